/* The stale ages that the quick forecast gives, against the full one and against a line in trouble.
 */
#include <stdio.h>
#include <stdlib.h>

#include "gateway/base/memory.h"
#include "gateway/plant/forecast.h"
#include "tests/unit/rig/rig.h"

static struct rig *start(const char *model, size_t count, nanos first_period, nanos other_period)
{
    struct rig *rig = rig_create(model, count);
    for (size_t i = 0; i < count; i++) {
        rig->controllers[i].config.poll_period = i == 0 ? first_period : other_period;
    }
    rig_start(rig);
    struct chamber *chambers[RIG_MAX_CHAMBERS];
    for (size_t i = 0; i < count; i++) {
        chambers[i] = rig->controllers[i].chamber;
    }
    forecast_set_stale_ages(&rig->line, chambers, count, rig->now);
    return rig;
}

static nanos stale_after(const struct rig *rig, size_t chamber)
{
    return chamber_status(rig->controllers[chamber].chamber)->stale_after;
}

TEST(the_stale_age_is_close_to_four_times_the_full_forecast_and_18_s)
{
    static const char *const names[] = {"ezt-570i", "ezt-570s", "ezt-430i", "ezt-430i-f4"};
    static const size_t counts[] = {1, 6, 31};
    struct chamber_config *configs = allocate(RIG_MAX_CHAMBERS, sizeof *configs);
    for (size_t n = 0; n < COUNT_OF(names) * COUNT_OF(counts); n++) {
        size_t count = counts[n % COUNT_OF(counts)];
        struct rig *rig = start(names[n / COUNT_OF(counts)], count, SECONDS(1), SECONDS(1));
        for (size_t i = 0; i < count; i++) {
            configs[i] = rig->controllers[i].config;
        }
        nanos full[RIG_MAX_CHAMBERS];
        forecast_refresh(&(struct bus_config){rig->line, configs, count}, full);
        printf("%2zu x %s: refresh %.1f s, stale after %.1f s\n", count, configs[0].model->name,
               (double)full[0] / 1e9, (double)stale_after(rig, 0) / 1e9);
        for (size_t i = 0; i < count; i++) {
            nanos expected = 4 * full[i] + SECONDS(18);
            assert_in_range(stale_after(rig, i), expected * 9 / 10, expected * 11 / 10);
            assert_true(full[i] >= SECONDS(3) || stale_after(rig, i) <= SECONDS(30));
        }
        rig_destroy(rig);
    }
    free(configs);
}

TEST(a_long_poll_period_is_added_once_to_the_allowance_of_the_line)
{
    struct rig *rig = start("ezt-570i", 1, SECONDS(3600), 0);
    assert_in_range(stale_after(rig, 0), SECONDS(3618), SECONDS(3625));
    rig_destroy(rig);
    rig = start("ezt-570i", 8, SECONDS(1), SECONDS(60));
    assert_in_range(stale_after(rig, 0), SECONDS(26), SECONDS(30));
    assert_in_range(stale_after(rig, 1), SECONDS(80), SECONDS(95));
    rig_destroy(rig);
}

TEST(with_long_poll_periods_no_chamber_goes_stale_under_a_flood_of_commands)
{
    static const struct {
        const char *model;
        size_t count;
        int first_s;
        int other_s;
    } lines[] = {{"ezt-570i", 1, 60, 60},
                 {"ezt-570i", 8, 1, 60},
                 {"ezt-570i", 8, 5, 5},
                 {"ezt-570i", 31, 1, 20},
                 {"ezt-430i", 8, 30, 30}};
    for (size_t n = 0; n < COUNT_OF(lines); n++) {
        struct rig *rig = start(lines[n].model, lines[n].count, SECONDS(lines[n].first_s),
                                SECONDS(lines[n].other_s));
        for (int round = 0; round < 600; round++) {
            for (size_t i = 0; i < rig->count; i++) {
                assert_int_equal(chamber_status(rig->controllers[i].chamber)->quality,
                                 QUALITY_GOOD);
                rig_give_set(rig, i, rig, "events/chamber", round % 2 ? "on" : "off");
            }
            rig_run(rig, MILLISECONDS(400));
        }
        rig_destroy(rig);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_stale_age_is_close_to_four_times_the_full_forecast_and_18_s),
        cmocka_unit_test(a_long_poll_period_is_added_once_to_the_allowance_of_the_line),
        cmocka_unit_test(with_long_poll_periods_no_chamber_goes_stale_under_a_flood_of_commands),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
