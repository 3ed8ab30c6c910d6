/* How a simulated EZT-570 runs a profile. */
#include "tests/unit/simulator/sim_ezt570.h"

static int seconds_left(void)
{
    return get(40) * HOUR + (get(41) >> 8) * MINUTE + (get(41) & 0xFF);
}

TEST(each_start_needs_its_start_step)
{
    new_chamber("ezt-570i");
    LOAD(HEADER(2), STEP_OF(1, 250), STEP_OF(1, 250));
    start(2);
    expect(STEP, 2);
    expect(START_STEP, 2);
    put(STATUS, STOP);
    assert_string_equal(try_write(STATUS, RUN), "start_without_step");
    pass(1);
    assert_int_equal(command("starts"), 1);
}

TEST(a_profile_ramps_soaks_and_ends)
{
    new_chamber("ezt-570i");
    LOAD(HEADER(2), STEP_OF(10, 450), STEP_OF(30, 450, [3] = 64));
    put(START_STEP, 1);
    put(STATUS, RUN);
    expect(STATUS, RUN);
    pass(0.3);
    expect(33, 0x0A1D);
    expect(36, 0x0B09);
    pass(5 * MINUTE);
    expect(STATUS, RAMP);
    expect(SETPOINT, 350);
    expect(46, 450);
    expect(41, 0x0500);
    pass(6 * MINUTE);
    expect(STATUS, SOAK);
    expect(STEP, 2);
    expect(23, 64);
    pass(29 * MINUTE);
    expect(STATUS, STOP);
    expect(TEMPERATURE, 450);
}

TEST(a_running_profile_overrides_set_points_and_events_until_it_is_stopped)
{
    new_chamber("ezt-570i");
    RUN_PROFILE(HEADER(1), STEP_OF(10, 250));
    put(SETPOINT, 900);
    put(EVENTS, 0);
    pass(1);
    expect(SETPOINT, 250);
    expect(EVENTS, 1);
    put(STATUS, ALL_OFF);
    pass(MINUTE);
    expect(STATUS, ALL_OFF);
    expect(EVENTS, 0);
    expect(STEP, 1);
    assert_int_equal(seconds_left(), 599);
}

TEST(a_guaranteed_soak_counts_only_time_within_the_band)
{
    new_chamber("ezt-570i");
    RUN_PROFILE(HEADER(2, 20), STEP_OF(0, 850), STEP_OF(10, 850, [4] = 1));
    pass(11 * MINUTE);
    expect(STATUS, GUARANTEED_SOAK);
    assert_int_equal(seconds_left(), 600);
    pass(2 * MINUTE);
    expect(STATUS, SOAK);
    assert_in_range(seconds_left(), 500, 599);
}

TEST(a_step_waits_for_a_loop_and_for_a_digital_input)
{
    new_chamber("ezt-570i");
    RUN_PROFILE(HEADER(2), STEP_OF(1, -50, [5] = 1, [7] = -50), STEP_OF(1, -50, [4] = 1 << 7));
    pass(5 * MINUTE);
    expect(STATUS, WAIT);
    expect(42, 1);
    expect(43, -50);
    command("input 2 on");
    pass(HOUR);
    expect(STEP, 2);
    expect(42, 8192);
    expect(43, 3);
    command("input 3 on");
    pass(1);
    expect(STATUS, SOAK);
    expect(42, 0);
}

TEST(jumps_nest_and_the_estimated_end_allows_for_them)
{
    new_chamber("ezt-570i");
    RUN_PROFILE(HEADER(3), STEP_OF(1, 250), JUMP(1, 250, 2, 2), JUMP(1, 250, 1, 1));
    expect(36, 0x0A27);
    pass(2.5 * MINUTE);
    expect(44, 2);
    expect(45, 1);
    pass(3 * MINUTE);
    expect(STEP, 1);
    expect(51, 3);
    expect(52, 1);
    pass(4.5 * MINUTE - 1);
    expect(STATUS, SOAK);
    pass(1);
    expect(STATUS, STOP);
    expect(53, 5);
}

TEST(hold_stops_the_step_and_added_time_lengthens_it)
{
    new_chamber("ezt-570i");
    RUN_PROFILE(HEADER(1), STEP_OF(10, 450));
    put(STATUS, HOLD);
    pass(HOUR);
    expect(STATUS, HOLD);
    put(179, 90);
    expect(179, 0);
    assert_int_equal(seconds_left(), 100 * MINUTE);
    put(STATUS, RUN);
    pass(0.3);
    pass(50 * MINUTE);
    expect(SETPOINT, 350);
    assert_int_equal(command("starts"), 1);
}

TEST(a_570i_changes_step_at_any_time)
{
    new_chamber("ezt-570i");
    RUN_PROFILE(HEADER(2), STEP_OF(10, 250), STEP_OF(10, 250));
    put(ADVANCE, 2);
    expect(STEP, 2);
    expect(ADVANCE, 0);
    put(ADVANCE, 1);
    expect(STEP, 1);
}

TEST(a_570s_changes_step_only_in_hold)
{
    new_chamber("ezt-570s");
    RUN_PROFILE(HEADER(2), STEP_OF(10, 250), STEP_OF(10, 250));
    put(ADVANCE, 2);
    expect(STEP, 1);
    put(STATUS, HOLD);
    put(ADVANCE, 2);
    expect(STEP, 2);
    expect(STATUS, HOLD);
}

static void expect_autostart_in(int seconds)
{
    pass(seconds - MINUTE);
    expect(STATUS, AUTOSTART);
    expect(EVENTS, 0);
    pass(MINUTE);
    expect(STATUS, SOAK);
    expect(EVENTS, 1);
}

TEST(autostart_waits_for_a_date)
{
    new_chamber("ezt-570i");
    RUN_PROFILE(HEADER(1, [0] = 1, 0x0A0B, 0x0400, 0x0C1E), STEP_OF(10, 250, 500));
    expect_autostart_in(2 * HOUR + 30);
}

TEST(autostart_waits_for_a_weekday)
{
    new_chamber("ezt-570i");
    RUN_PROFILE(HEADER(1, [0] = 2, 0x0001, 0x0105, 0x011E), STEP_OF(10, 250, 500));
    expect_autostart_in(15 * HOUR + 30);
}

TEST(a_run_set_at_the_panel_goes_on_from_its_registers)
{
    new_chamber("ezt-570i");
    command("set 39 10");
    command("set 38 4");
    command("set 41 0x110B");
    command("set 24 64");
    pass(31);
    expect(STATUS, SOAK);
    assert_int_equal(seconds_left(), 1000);
    pass(1000);
    expect(STEP, 5);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_start_needs_its_start_step),
        cmocka_unit_test(a_profile_ramps_soaks_and_ends),
        cmocka_unit_test(a_running_profile_overrides_set_points_and_events_until_it_is_stopped),
        cmocka_unit_test(a_guaranteed_soak_counts_only_time_within_the_band),
        cmocka_unit_test(a_step_waits_for_a_loop_and_for_a_digital_input),
        cmocka_unit_test(jumps_nest_and_the_estimated_end_allows_for_them),
        cmocka_unit_test(hold_stops_the_step_and_added_time_lengthens_it),
        cmocka_unit_test(a_570i_changes_step_at_any_time),
        cmocka_unit_test(a_570s_changes_step_only_in_hold),
        cmocka_unit_test(autostart_waits_for_a_date),
        cmocka_unit_test(autostart_waits_for_a_weekday),
        cmocka_unit_test(a_run_set_at_the_panel_goes_on_from_its_registers),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
