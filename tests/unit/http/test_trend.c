/* The trends, alone and as the site records and serves them, on the virtual clock. */
#include <jansson.h>
#include <math.h>
#include <stdlib.h>

#include "gateway/frontends/http/metrics.h"
#include "gateway/frontends/http/status.h"
#include "tests/unit/rig/rig.h"

enum {
    SHORT,
    MIDDLE,
    LONG,
    VALUE_REGISTER = 61,
};

static void assert_slot(struct trend_slot slot, float low, float high, float setpoint)
{
    assert_true(slot.low == low && slot.high == high && slot.setpoint == setpoint);
}

static bool is_empty(struct trend_slot slot)
{
    return isnan(slot.low) && isnan(slot.high) && isnan(slot.setpoint);
}

TEST(a_spike_of_one_second_shows_in_every_span)
{
    struct trend trend = {0};
    for (int second = 0; second < 600; second++) {
        trend_record(&trend, SECONDS(second), second == 61 ? 90 : -40, second < 62 ? -40 : 25);
    }
    assert_slot(trend_slot(&trend, SHORT, 11), -40, -40, -40);
    assert_slot(trend_slot(&trend, SHORT, 12), -40, 90, 25);
    assert_slot(trend_slot(&trend, MIDDLE, 1), -40, 90, 25);
    assert_slot(trend_slot(&trend, LONG, 0), -40, 90, 25);
    assert_slot(trend_slot(&trend, LONG, 1), -40, -40, 25);
}

TEST(after_days_each_span_holds_its_last_slots_and_no_others)
{
    struct trend trend = {0};
    const int end = 3 * 24 * 3600;
    for (int second = 0; second < end; second++) {
        trend_record(&trend, SECONDS(second), second, 0);
    }
    for (size_t span = 0; span < TREND_SPANS; span++) {
        size_t step = (size_t)(trend_spans[span].step / SECONDS(1));
        struct trend_window window = trend_window(span, SECONDS(end - 1));
        assert_int_equal(window.end - window.first, TREND_SLOTS);
        for (size_t n = window.first; n < window.end; n++) {
            assert_slot(trend_slot(&trend, span, n), (float)(n * step), (float)((n + 1) * step - 1),
                        0);
        }
        assert_true(is_empty(trend_slot(&trend, span, window.first - 1)));
        assert_true(is_empty(trend_slot(&trend, span, window.end)));
    }
}

TEST(time_in_which_the_gateway_stood_still_is_a_gap_not_an_older_round)
{
    static const int stalls[] = {10, 895, 900, 905, 100000};
    for (size_t i = 0; i < COUNT_OF(stalls); i++) {
        struct trend trend = {0};
        for (int second = 0; second <= 900; second++) {
            trend_record(&trend, SECONDS(second), 1, 1);
        }
        nanos later_on = SECONDS(900 + stalls[i]);
        trend_record(&trend, later_on, 2, 2);
        struct trend_window window = trend_window(SHORT, later_on);
        for (size_t n = window.first; n < window.end - 1; n++) {
            assert_int_equal(is_empty(trend_slot(&trend, SHORT, n)), n > 180);
        }
        assert_slot(trend_slot(&trend, SHORT, window.end - 1), 2, 2, 2);
    }
}

static void record_for(struct rig *rig, struct site *site, int seconds)
{
    for (int i = 0; i < seconds; i++) {
        site_record(site, rig->now);
        rig_run(rig, SECONDS(1));
    }
}

/* The temperature's lows as served, with each run of equal ones given once. */
static void assert_lows(const struct site *site, nanos now, const char *expected)
{
    char *text = NULL;
    size_t size = 0;
    FILE *out = open_memstream(&text, &size);
    struct document document = {status_write_trend, site, &site->chambers[0], SHORT};
    assert_false(document.write_part(&document, 0, now, out));
    fclose(out);

    json_t *trend = json_loads(text, 0, NULL);
    json_t *lows = NULL;
    assert_int_equal(json_unpack(trend, "{s{s{so}}}", "loops", "temperature", "low", &lows), 0);
    for (size_t i = json_array_size(lows) - 1; i > 0; i--) {
        if (json_equal(json_array_get(lows, i), json_array_get(lows, i - 1))) {
            json_array_remove(lows, i);
        }
    }
    char *runs = json_dumps(lows, JSON_COMPACT | JSON_REAL_PRECISION(15));
    assert_string_equal(runs, expected);
    free(runs);
    json_decref(trend);
    free(text);
}

TEST(a_chamber_that_is_away_leaves_a_gap_and_values_keep_their_digits)
{
    struct rig *rig = rig_create("ezt-570i", 1);
    struct controller *controller = &rig->controllers[0];
    controller->registers[VALUE_REGISTER] = 236;
    rig_start(rig);
    struct site *site = site_create("lab", 1, 1, rig->now);
    site_add_bus(site, &rig->line, &(struct bus_health){0});
    site_add_chamber(site, controller->chamber);

    record_for(rig, site, 60);
    controller->off = true;
    record_for(rig, site, 60);
    controller->off = false;
    controller->registers[VALUE_REGISTER] = (uint16_t)-32767;
    record_for(rig, site, 62);
    assert_lows(site, rig->now, "[23.6,null,-3276.7]");

    site_destroy(site);
    rig_destroy(rig);
}

/* The slots of the short span that hold a temperature, counted. */
static size_t filled_slots(const struct site *site, nanos now)
{
    struct trend_window window = trend_window(SHORT, now - site->started);
    size_t count = 0;
    for (size_t n = window.first; n < window.end; n++) {
        count += isnan(trend_slot(&site->chambers[0].loops[0].trend, SHORT, n).low) ? 0 : 1;
    }
    return count;
}

TEST(a_slow_line_leaves_no_holes_and_a_gap_begins_at_the_last_good_read)
{
    struct rig *rig = rig_create("ezt-570i", 1);
    struct controller *controller = &rig->controllers[0];
    rig_start(rig);
    rig->line.gap = SECONDS(7); /* longer than a slot */
    rig->record_count = 0;
    chamber_expect_refresh(controller->chamber, SECONDS(30), rig->now);
    struct site *site = site_create("lab", 1, 1, rig->now);
    site_add_bus(site, &rig->line, &(struct bus_health){0});
    site_add_chamber(site, controller->chamber);
    record_for(rig, site, 205);
    assert_int_equal(filled_slots(site, rig->now), 41);

    const struct point *point = site->chambers[0].loops[0].points[TREND_VALUE];
    const struct sample *sample = chamber_sample(controller->chamber, point);
    controller->off = true;
    record_for(rig, site, 200);
    assert_int_equal(sample->quality, QUALITY_OFFLINE);
    assert_int_equal(filled_slots(site, rig->now),
                     (sample->read_at - site->started) / SECONDS(5) + 1);
    site_destroy(site);
    rig_destroy(rig);
}

static char *written(struct document document, nanos now)
{
    char *text = NULL;
    size_t size = 0;
    FILE *out = open_memstream(&text, &size);
    for (size_t part = 0; document.write_part(&document, part, now, out); part++) {
    }
    status_write_troubles(document.site, now, out);
    fclose(out);
    return text;
}

TEST(after_a_stall_values_are_stale_at_once_and_an_alarm_stays)
{
    struct rig *rig = rig_create("ezt-570i", 2);
    rig->controllers[0].registers[57] = 1;
    rig_start(rig);
    struct site *site = site_create("lab", 1, 2, rig->now);
    struct bus_health health = {.port_open = true};
    rig->line.port = "/dev/null";
    site_add_bus(site, &rig->line, &health);
    site_add_chamber(site, rig->controllers[0].chamber);
    site_add_chamber(site, rig->controllers[1].chamber);
    char *text = written((struct document){metrics_write, .site = site}, rig->now);
    assert_contains(text, "chamberd_chamber_alarms{chamber=\"oven2\"} 0");
    assert_contains(text, "chamberd_point_value{");
    free(text);

    nanos after_stall = rig->now + SECONDS(60);
    text = written((struct document){metrics_write, .site = site}, after_stall);
    assert_contains(text, "chamberd_chamber_alarms{chamber=\"oven1\"} 1");
    assert_contains(text, "chamberd_point_flag{chamber=\"oven1\",path=\"alarms\"");
    assert_null(strstr(text, "chamberd_chamber_alarms{chamber=\"oven2\"}"));
    assert_null(strstr(text, "chamberd_point_value{"));
    assert_null(strstr(text, "chamberd_point_choice{"));
    assert_contains(text, "oven2 is stale: its live values could not be read in time\n");
    free(text);
    text = written((struct document){status_write, .site = site}, after_stall);
    assert_contains(text, "\"quality\":\"stale\",\"active_alarms\":[\"");
    assert_contains(text, "\"quality\":\"stale\",\"active_alarms\":[]");
    free(text);
    site_destroy(site);
    rig_destroy(rig);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_spike_of_one_second_shows_in_every_span),
        cmocka_unit_test(after_days_each_span_holds_its_last_slots_and_no_others),
        cmocka_unit_test(time_in_which_the_gateway_stood_still_is_a_gap_not_an_older_round),
        cmocka_unit_test(a_chamber_that_is_away_leaves_a_gap_and_values_keep_their_digits),
        cmocka_unit_test(a_slow_line_leaves_no_holes_and_a_gap_begins_at_the_last_good_read),
        cmocka_unit_test(after_a_stall_values_are_stale_at_once_and_an_alarm_stays),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
