/* The EZT-430i's F4 interface apart from its profiles, against the simulator's. */
#include <stdio.h>

#include "tests/unit/rig/profiles.h"

#define SETPOINT "loops/temperature/setpoint"

static struct rig *unstarted_f4(void)
{
    struct rig *rig = rig_create("ezt-430i-f4", 1);
    rig_simulate(rig);
    rig_tell(rig, "1 still on");
    return rig;
}

static struct rig *still_f4(void)
{
    struct rig *rig = unstarted_f4();
    rig_start(rig);
    return rig;
}

static const char *unit_of(const struct rig *rig, const char *path)
{
    return point_map_find(chamber_points(rig->controllers[0].chamber), path)->unit;
}

TEST(a_round_is_six_reads_and_every_class_keeps_its_period)
{
    struct rig *rig = still_f4();
    rig_run(rig, SECONDS(600));
    static const uint16_t live[] = {100, 107, 111, 115, 200, 300, 319};
    for (size_t i = 0; i < COUNT_OF(live); i++) {
        assert_in_range(rig_cadence(rig, 0, live[i]).mean, 0, MILLISECONDS(4200));
    }
    assert_int_equal(rig_cadence(rig, 0, 100).reads, rig_cadence(rig, 0, 107).reads);
    assert_in_range(rig_cadence(rig, 0, 2010).longest, 0, SECONDS(10));
    assert_in_range(rig_cadence(rig, 0, 616).longest, 0, SECONDS(30));
    assert_in_range(rig_cadence(rig, 0, 612).longest, 0, SECONDS(120));
    assert_int_equal(rig_cadence(rig, 0, 4101).reads + rig_cadence(rig, 0, 4122).reads, 0);
    rig_destroy(rig);
}

TEST(an_output_is_the_sum_of_heating_and_cooling)
{
    struct rig *rig = rig_create("ezt-430i-f4", 1);
    uint16_t *registers = rig->controllers[0].registers;
    registers[103] = 1250;
    registers[111] = 100;
    registers[115] = (uint16_t)-4025;
    rig_start(rig);
    assert_string_equal(rig_value(rig, "loops/temperature/output").text, "12.5");
    assert_string_equal(rig_value(rig, "loops/humidity/output").text, "-39.25");
    rig_destroy(rig);
}

TEST(a_refused_register_nulls_its_own_point_alone)
{
    static const struct {
        uint16_t address;
        const char *path;
    } cases[] = {
        {103, "loops/temperature/output"}, {115, "loops/humidity/output"}, {303, "alarm/1/high"},
        {2010, "events/humidity"},         {901, "temperature_unit"},      {3504, "profile/name"}};
    struct rig *sound = still_f4();
    const struct point_map *map = chamber_points(sound->controllers[0].chamber);
    for (size_t i = 0; i < 2 * COUNT_OF(cases); i++) {
        struct rig *rig = unstarted_f4();
        char fault[80];
        snprintf(fault, sizeof fault, "1 fault %s function=3 register=%u count=all",
                 i % 2 == 0 ? "exception 2" : "lose", cases[i / 2].address);
        rig_tell(rig, fault);
        rig_start(rig);
        rig_run(rig, SECONDS(300));
        for (const struct point *point = map->points; point < map->points + map->point_count;
             point++) {
            bool refused = strcmp(point->path, cases[i / 2].path) == 0;
            assert_string_equal(rig_value(rig, point->path).text,
                                refused ? "null" : rig_value(sound, point->path).text);
        }
        assert_string_equal(rig->controllers[0].told, "online ");
        assert_ok(rig_set(rig, SETPOINT, "30"));
        rig_destroy(rig);
    }
    rig_destroy(sound);
}

TEST(nothing_scaled_is_shown_or_written_while_the_decimals_are_not_known)
{
    struct rig *rig = unstarted_f4();
    rig_tell(rig, "1 fault exception 2 function=3 register=606 count=all");
    rig_start(rig);
    assert_string_equal(rig_value(rig, "loops/temperature/value").text, "null");
    assert_string_equal(rig_value(rig, "loops/humidity/value").text, "45.0");
    assert_outcome(rig_set(rig, SETPOINT, "30"), "offline", "decimal places");
    assert_outcome(rig_write(rig, 300, 300), "offline", "has not told");
    assert_outcome(load(rig, test_profile("A", 1), false), "offline", "has not told");
    assert_string_equal(rig_write_trace(rig), "");
    rig_destroy(rig);
}

TEST(decimals_units_and_limits_are_read_again_after_an_outage)
{
    struct rig *rig = still_f4();
    assert_string_equal(unit_of(rig, SETPOINT), "°C");
    rig_tell(rig, "1 off");
    rig_run(rig, SECONDS(10));
    rig_tell(rig, "1 set 606 0");
    rig_tell(rig, "1 set 901 0");
    rig_tell(rig, "1 set 603 300");
    rig_tell(rig, "1 on");
    while (!chamber_is_online(rig->controllers[0].chamber)) {
        rig_run(rig, MILLISECONDS(10));
    }
    assert_string_equal(rig_value(rig, SETPOINT).text, "77");
    assert_string_equal(unit_of(rig, SETPOINT), "°F");
    assert_string_equal(unit_of(rig, "loops/humidity/value"), "%RH");
    assert_outcome(rig_set(rig, SETPOINT, "301"), "out_of_range", "limit of 300");
    struct profile *profile = test_profile("A", 1);
    profile->temperature_unit = 'C';
    assert_outcome(load(rig, profile, false), "invalid", "the chamber in F");
    rig_destroy(rig);
}

TEST(a_value_scaled_before_a_change_at_the_panel_is_not_written)
{
    struct rig *rig = still_f4();
    rig_tell(rig, "1 set 606 0");
    assert_outcome(rig_set(rig, SETPOINT, "15"), "wrong_state", "changed at its panel");
    rig_run(rig, SECONDS(15));
    assert_string_equal(rig_value(rig, "loops/temperature/limit_high").text, "190");
    rig_tell(rig, "1 set 616 2");
    assert_outcome(load(rig, test_profile("A", 1), false), "wrong_state", "changed at its panel");
    rig_run(rig, SECONDS(15));
    assert_ok(rig_set(rig, SETPOINT, "15"));
    assert_string_equal(rig_write_trace(rig), "w300=15");
    rig_destroy(rig);
}

TEST(bounds_that_were_configured_in_the_other_unit_bar_set_points)
{
    struct rig *rig = unstarted_f4();
    struct equipment *equipment = &rig->controllers[0].config.equipment;
    equipment->temperature_unit = 'F';
    equipment->loops[0] = channel_named("temperature", 'F');
    equipment->loops[0].max = 180;
    rig_start(rig);
    assert_outcome(rig_set(rig, SETPOINT, "170"), "wrong_state", "temperature_unit");
    assert_outcome(load(rig, test_profile("A", 1), false), "wrong_state", "temperature_unit");
    assert_ok(rig_set(rig, "loops/humidity/setpoint", "40"));
    rig_destroy(rig);
}

TEST(alarms_are_silenced_and_cleared_and_autotune_is_steered)
{
    struct rig *rig = still_f4();
    rig_tell(rig, "1 set 106 1");
    rig_tell(rig, "1 alarm input_1_error on");
    rig_run(rig, SECONDS(5));
    assert_ok(command(rig, "alarms/silence"));
    assert_string_equal(rig_tell(rig, "1 silenced 2"), "1");
    assert_ok(command(rig, "alarms/reset"));
    rig_run(rig, SECONDS(5));
    assert_string_equal(rig->controllers[0].told, "online +input_1_error +alarm_2 -alarm_2 ");
    assert_ok(rig_command(rig, "autotune/start", "loop", value_text("humidity")));
    assert_string_equal(rig_value(rig, "loops/humidity/autotune").text, "\"in_progress\"");
    assert_ok(rig_command(rig, "autotune/cancel", "loop", value_text("humidity")));
    assert_outcome(rig_set(rig, "loops/temperature/limit_high", "200"), "forbidden", "read-only");
    assert_outcome(command(rig, "profile/next_step"), "unsupported", "profile/next_step");
    assert_string_equal(rig_write_trace(rig), "w313=1 w332=1 w312=1 w331=1 w324=1 w324=0");
    rig_destroy(rig);
}

TEST(a_set_point_is_not_written_after_the_panel_has_changed_the_unit)
{
    struct rig *rig = still_f4();
    rig_tell(rig, "1 set 901 0");
    assert_outcome(rig_set(rig, SETPOINT, "85"), "wrong_state", "changed at its panel");
    assert_string_equal(unit_of(rig, SETPOINT), "°F");
    assert_string_equal(rig_write_trace(rig), "");
    rig_destroy(rig);
}

TEST(without_the_status_no_set_point_is_shown_and_only_a_stop_is_sent)
{
    struct rig *rig = unstarted_f4();
    rig_tell(rig, "1 fault exception 2 function=3 register=200 count=all");
    rig_start(rig);
    assert_string_equal(rig_value(rig, SETPOINT).text, "null");
    assert_outcome(rig_set(rig, SETPOINT, "30"), "refused", "register 200");
    assert_outcome(command(rig, "profile/stop"), "unknown_outcome", "profile/stop");
    assert_string_equal(rig_write_trace(rig), "w1217=1");
    rig_destroy(rig);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_round_is_six_reads_and_every_class_keeps_its_period),
        cmocka_unit_test(an_output_is_the_sum_of_heating_and_cooling),
        cmocka_unit_test(a_refused_register_nulls_its_own_point_alone),
        cmocka_unit_test(nothing_scaled_is_shown_or_written_while_the_decimals_are_not_known),
        cmocka_unit_test(decimals_units_and_limits_are_read_again_after_an_outage),
        cmocka_unit_test(a_value_scaled_before_a_change_at_the_panel_is_not_written),
        cmocka_unit_test(bounds_that_were_configured_in_the_other_unit_bar_set_points),
        cmocka_unit_test(alarms_are_silenced_and_cleared_and_autotune_is_steered),
        cmocka_unit_test(a_set_point_is_not_written_after_the_panel_has_changed_the_unit),
        cmocka_unit_test(without_the_status_no_set_point_is_shown_and_only_a_stop_is_sent),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
