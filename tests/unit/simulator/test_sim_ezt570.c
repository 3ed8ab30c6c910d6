/* A simulated EZT-570 without a profile: the chamber, its alarms and its busy flag. */
#include "tests/unit/simulator/sim_ezt570.h"

TEST(the_clock_reads_as_in_the_manual_and_follows_the_time_scale)
{
    new_chamber("ezt-570s");
    expect(1, 0x0A0B);
    expect(2, 0x0404);
    expect(3, 0x0A1D);
    expect(4, 0x0020);
    controller()->time_scale = 24 * HOUR;
    pass(1);
    expect(2, 0x0505);
}

TEST(the_chamber_follows_its_set_point_only_while_it_is_on)
{
    new_chamber("ezt-570i");
    put(SETPOINT, -400);
    pass(MINUTE);
    expect(TEMPERATURE, 230);
    put(EVENTS, 1);
    pass(2 * MINUTE);
    expect(TEMPERATURE, 160);
    expect(62, -10000);
    pass(HOUR);
    expect(TEMPERATURE, -400);
    expect(73, 450);
    put(EVENTS, 3);
    pass(HOUR);
    expect(73, 500);
}

TEST(nothing_moves_while_still_or_in_maintenance)
{
    new_chamber("ezt-570i");
    put(EVENTS, 1);
    command("still on");
    pass(5);
    command("maintenance on");
    command("still off");
    pass(5);
    assert_string_equal(try_write(SETPOINT, 400), "write_while_busy");
    expect(0, 0);
    expect(BUSY, 1);
    expect(4, 32);
    expect(SETPOINT, 250);
    expect(TEMPERATURE, 230);
}

TEST(an_alarm_clears_past_its_hysteresis_and_a_latched_one_on_reset)
{
    new_chamber("ezt-570i");
    put(69, 220);
    put(66, 3);
    pass(1);
    expect(56, 1);
    put(69, 235);
    pass(1);
    expect(56, 1);
    put(69, 240);
    pass(1);
    expect(56, 0);

    put(67, 1);
    put(69, 220);
    pass(1);
    put(54, 1);
    put(69, 300);
    pass(1);
    expect(56, 1);
    put(54, 1);
    expect(56, 0);
    expect(54, 0);
}

TEST(a_deviation_alarm_can_shut_the_chamber_down)
{
    new_chamber("ezt-570s");
    put(EVENTS, 3);
    put(82, -100);
    put(79, 0x20);
    put(78, 40);
    pass(1);
    expect(56, 0);
    put(72, 900);
    pass(1);
    expect(56, 2);
    expect(EVENTS, 0);
}

TEST(autotune_runs_to_its_end_or_is_cancelled)
{
    new_chamber("ezt-570i");
    put(63, 1);
    put(75, 1);
    expect(63, 1);
    pass(1);
    put(75, 4);
    pass(1);
    expect(63, 2);
    expect(75, 0);
    pass(10 * MINUTE);
    expect(63, 0);
}

TEST(a_busy_controller_reads_a_write_back_and_does_not_act)
{
    new_chamber("ezt-570i");
    command("busy 10");
    pass(2);
    assert_string_equal(try_write(SETPOINT, 400), "write_while_busy");
    expect(SETPOINT, 400);
    pass(8);
    expect(SETPOINT, 250);
}

TEST(a_master_that_could_not_know_of_the_busy_flag_is_not_blamed)
{
    new_chamber("ezt-570i");
    command("busy on");
    pass(1.4);
    assert_string_equal(try_write(SETPOINT, 400), "ignored");
    pass(3);
    assert_string_equal(try_write(EVENTS, 1), "ignored");
    pass(5);
    assert_string_equal(try_write(EVENTS, 1), "write_while_busy");
}

TEST(nor_is_one_whose_limit_the_panel_has_moved)
{
    new_chamber("ezt-570i");
    command("set 64 600");
    put(SETPOINT, 1000);
    expect(SETPOINT, 600);
    assert_string_equal(try_write(SETPOINT, 1901), "beyond_limits");
}

TEST(a_write_can_be_applied_late)
{
    new_chamber("ezt-570i");
    command("fault apply_late 300");
    put(SETPOINT, 400);
    pass(0.29);
    expect(SETPOINT, 250);
    pass(0.02);
    expect(SETPOINT, 400);
}

TEST(an_open_door_is_an_alarm_and_a_notice_under_one_name)
{
    new_chamber("ezt-570i");
    command("alarm door_open on");
    expect(57, 1 << 9);
    expect(59, 0);
    command("notice door_open on");
    command("alarm humidity_disabled on");
    expect(59, 1 << 4 | 1 << 1);
    assert_contains(answer_to("notice emergency_stop on"), "unknown notice");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_clock_reads_as_in_the_manual_and_follows_the_time_scale),
        cmocka_unit_test(the_chamber_follows_its_set_point_only_while_it_is_on),
        cmocka_unit_test(nothing_moves_while_still_or_in_maintenance),
        cmocka_unit_test(an_alarm_clears_past_its_hysteresis_and_a_latched_one_on_reset),
        cmocka_unit_test(a_deviation_alarm_can_shut_the_chamber_down),
        cmocka_unit_test(autotune_runs_to_its_end_or_is_cancelled),
        cmocka_unit_test(a_busy_controller_reads_a_write_back_and_does_not_act),
        cmocka_unit_test(a_master_that_could_not_know_of_the_busy_flag_is_not_blamed),
        cmocka_unit_test(nor_is_one_whose_limit_the_panel_has_moved),
        cmocka_unit_test(a_write_can_be_applied_late),
        cmocka_unit_test(an_open_door_is_an_alarm_and_a_notice_under_one_name),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
