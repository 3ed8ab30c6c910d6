/*
 * How long a healthy chamber goes without a live read when its line is in trouble or in demand.
 * That must stay below the age at which a value is stale: four times the usual refresh and 18 s.
 */
#include <stdio.h>

#include "tests/unit/rig/profiles.h"

/* The worst gaps that are allowed, in seconds: a little more than was measured. */
static const struct line {
    const char *model;
    size_t chambers;
    int half_off;
    int flood;
    int loads; /* 0 if the model takes no profile of steps */
} lines[] = {
    {"ezt-570i", 2, 4, 6, 6}, {"ezt-570i", 8, 12, 21, 19},    {"ezt-570i", 31, 42, 46, 50},
    {"ezt-570s", 2, 4, 4, 6}, {"ezt-570s", 8, 10, 4, 7},      {"ezt-570s", 31, 27, 16, 15},
    {"ezt-430i", 8, 9, 9, 0}, {"ezt-430i-f4", 2, 11, 19, 21}, {"ezt-430i-f4", 8, 27, 41, 43},
};

/* The worst of the live points of the controllers that are on. */
static struct cadence worst_cadence(const struct rig *rig)
{
    struct cadence worst = {0};
    for (size_t i = 0; i < rig->count; i++) {
        const struct point_map *map = chamber_points(rig->controllers[i].chamber);
        for (size_t k = 0; !rig->controllers[i].off && k < map->point_count; k++) {
            const struct point *point = &map->points[k];
            if (point->row->point_class == CLASS_LIVE &&
                !span_holds(map->model->of_a_running_profile, point->address)) {
                struct cadence cadence = rig_cadence(rig, i, point->address);
                worst.mean = later(worst.mean, cadence.mean);
                worst.longest = later(worst.longest, cadence.longest);
            }
        }
    }
    return worst;
}

/* Lets a line settle, and returns the age at which its values are stale. */
static nanos settle(struct rig *rig)
{
    rig_run(rig, SECONDS(120));
    nanos stale_after = 4 * worst_cadence(rig).mean + SECONDS(18);
    rig->record_count = 0;
    rig_run(rig, SECONDS(20)); /* so that the first gap begins with a read */
    return stale_after;
}

static void judge(struct rig *rig, const char *trouble, int seconds, nanos stale_after)
{
    nanos gap = worst_cadence(rig).longest;
    printf("%2zu x %s, %s: %.1f s of %.1f s\n", rig->count, rig->controllers[0].config.model->name,
           trouble, (double)gap / 1e9, (double)stale_after / 1e9);
    assert_in_range(gap, 0, earlier(SECONDS(seconds), stale_after));
    assert_true(rig_silent_at(rig) == LONG_AGO);
    for (size_t i = 0; i < rig->count; i++) {
        assert_string_equal(rig->controllers[i].told,
                            rig->controllers[i].off ? "online offline " : "online ");
    }
    rig_destroy(rig);
}

TEST(with_half_of_the_controllers_switched_off)
{
    for (size_t i = 0; i < 2 * COUNT_OF(lines); i++) {
        const struct line *line = &lines[i / 2];
        struct rig *rig = rig_create(line->model, line->chambers);
        rig_start(rig);
        nanos stale_after = settle(rig);
        for (size_t k = 0; k < rig->count; k++) {
            rig->controllers[k].off = i % 2 == 0 ? k < rig->count / 2 : k % 2 != 0;
        }
        rig_run(rig, SECONDS(150));
        judge(rig, "half off", line->half_off, stale_after);
    }
}

TEST(under_a_flood_of_commands_to_one_chamber_or_to_all)
{
    for (size_t i = 0; i < 2 * COUNT_OF(lines); i++) {
        const struct line *line = &lines[i / 2];
        struct rig *rig = simulated(line->model, line->chambers);
        nanos stale_after = settle(rig);
        for (int round = 0; round < 600; round++) {
            for (size_t k = 0; k < (i % 2 == 0 ? 1 : rig->count); k++) {
                rig_give_set(rig, k, rig, "loops/temperature/setpoint", round % 2 ? "20" : "21");
            }
            rig_run(rig, MILLISECONDS(200));
        }
        judge(rig, "flood", line->flood, stale_after);
    }
}

TEST(while_every_chamber_is_given_a_profile)
{
    for (const struct line *line = lines; line < lines + COUNT_OF(lines); line++) {
        if (line->loads == 0) {
            continue;
        }
        struct rig *rig = simulated(line->model, line->chambers);
        nanos stale_after = settle(rig);
        for (size_t k = 0; k < rig->count; k++) {
            give_load(rig, k, test_profile("LONG", 30), false, NULL);
        }
        assert_ok(rig_await(rig, rig->count));
        judge(rig, "loads", line->loads, stale_after);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(with_half_of_the_controllers_switched_off),
        cmocka_unit_test(under_a_flood_of_commands_to_one_chamber_or_to_all),
        cmocka_unit_test(while_every_chamber_is_given_a_profile),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
