/* The trends of a real chamber as they are served, on the virtual clock. */
#include <stdio.h>
#include <stdlib.h>

#include "gateway/frontends/http/trend.h"
#include "tests/unit/rig/lab.h"

enum {
    SHORT,
    MIDDLE,
    LONG,
};

static struct lab lab;
static const struct chamber *oven;

/* The trends begin when it returns, at 23 degrees and a set point of 25. */
static void open_lab(void)
{
    lab_open(&lab, NULL, NULL);
    oven = lab_add(&lab, "oven", 1);
    plant_subscribe(lab.plant, &trend_subscriber, NULL);
}

static void record_for(int seconds)
{
    for (int i = 0; i < seconds; i++) {
        trend_record_all(lab.plant, clock_now());
        lab_run(&lab, SECONDS(1));
    }
}

/* As "23x4 -x2": each number, or "-" for a gap, and how many slots in a row have it. */
static const char *series(size_t span, const char *name)
{
    char *text = trend_text(oven, span, clock_now());
    json_t *trend = json_loads(text, 0, NULL);
    json_t *slots = NULL;
    assert_int_equal(json_unpack(trend, "{s{s{so}}}", "loops", "temperature", name, &slots), 0);
    static char runs[4096];
    FILE *out = fmemopen(runs, sizeof runs, "w");
    for (size_t i = 0, count = 1; i < json_array_size(slots); i++, count++) {
        json_t *slot = json_array_get(slots, i);
        if (json_equal(slot, json_array_get(slots, i + 1))) {
            continue;
        }
        if (json_is_null(slot)) {
            fprintf(out, "-x%zu ", count);
        } else {
            fprintf(out, "%.15gx%zu ", json_number_value(slot), count);
        }
        count = 0;
    }
    fclose(out);
    json_decref(trend);
    free(text);
    return runs;
}

TEST(a_short_spike_shows_in_every_span_and_values_keep_their_digits)
{
    open_lab();
    record_for(61);
    lab_tell("1 set 61 -1236");
    record_for(2);
    lab_tell("1 set 61 230");
    lab_tell("1 set 60 400");
    record_for(536);
    assert_string_equal(series(SHORT, "low"), "23x12 -123.6x1 23x107 ");
    assert_string_equal(series(SHORT, "high"), "23x120 ");
    assert_string_equal(series(SHORT, "setpoint"), "25x12 40x108 ");
    assert_string_equal(series(MIDDLE, "low"), "23x1 -123.6x1 23x8 ");
    assert_string_equal(series(LONG, "low"), "-123.6x1 23x1 ");
    lab_close(&lab);
}

TEST(a_span_holds_its_last_slots_and_no_others)
{
    open_lab();
    lab_tell("1 set 61 900");
    record_for(101);
    lab_tell("1 set 61 100");
    record_for(1900);
    assert_string_equal(series(SHORT, "high"), "10x180 ");
    assert_string_equal(series(MIDDLE, "high"), "90x2 10x32 ");
    lab_close(&lab);
}

TEST(time_in_which_the_gateway_stood_still_is_a_gap_not_an_older_round)
{
    static const struct {
        int seconds;
        const char *lows;
    } stalls[] = {{100, "23x160 -x20 "}, {895, "23x1 -x179 "}, {900, "-x180 "}, {100000, "-x180 "}};
    for (size_t i = 0; i < COUNT_OF(stalls); i++) {
        open_lab();
        record_for(903);
        lab_stall(SECONDS(stalls[i].seconds));
        trend_record_all(lab.plant, clock_now());
        assert_string_equal(series(SHORT, "low"), stalls[i].lows);
        lab_close(&lab);
    }
}

TEST(a_gap_begins_at_the_last_good_read_and_ends_with_the_next)
{
    open_lab();
    record_for(63);
    lab_tell("1 off");
    record_for(3);
    assert_string_equal(series(SHORT, "low"), "23x14 ");
    record_for(33);
    assert_string_equal(series(SHORT, "low"), "23x13 -x7 ");
    assert_string_equal(series(SHORT, "setpoint"), "25x13 -x7 ");
    lab_tell("1 on");
    record_for(60);
    assert_contains(series(SHORT, "low"), "23x13 -x");
    assert_contains(series(SHORT, "low"), " 23x");
    lab_close(&lab);
}

TEST(a_line_that_is_slower_than_a_slot_leaves_no_holes)
{
    open_lab();
    for (uint8_t address = 2; address <= 31; address++) {
        char name[8];
        snprintf(name, sizeof name, "c%u", address);
        lab_add(&lab, name, address);
    }
    record_for(901);
    assert_true(chamber_status(oven)->stale_after > SECONDS(18 + 4 * 6));
    assert_string_equal(series(SHORT, "low"), "23x180 ");
    lab_close(&lab);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_short_spike_shows_in_every_span_and_values_keep_their_digits),
        cmocka_unit_test(a_span_holds_its_last_slots_and_no_others),
        cmocka_unit_test(time_in_which_the_gateway_stood_still_is_a_gap_not_an_older_round),
        cmocka_unit_test(a_gap_begins_at_the_last_good_read_and_ends_with_the_next),
        cmocka_unit_test(a_line_that_is_slower_than_a_slot_leaves_no_holes),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
