/* A simulated EZT-430i on its F4 interface, without a profile. Register numbers are spelled out, to
 * check the simulator's own. */
#include "tests/unit/simulator/sim_chamber.h"

TEST(a_read_that_touches_an_unlisted_register_is_refused_unless_the_key_says_otherwise)
{
    new_chamber("ezt-430i-f4");
    assert_string_equal(try_read(100, 8), "done");
    assert_string_equal(try_read(3100, 60), "done");
    assert_string_equal(try_read(100, 9), "bad_read");
    assert_string_equal(try_read(300, 3), "bad_read");
    new_chamber("ezt-430i-f4,unlisted=answer");
    assert_string_equal(try_read(100, 16), "done");
    expect(301, 0);
}

TEST(wrong_writes_are_refused)
{
    new_chamber("ezt-430i-f4,loops=temperature");
    assert_string_equal(try_write(603, 2000), "not_writable");
    assert_string_equal(try_write(301, 0), "not_writable");
    assert_string_equal(try_write(319, 0), "not_fitted");
    assert_string_equal(try_write(2050, 2), "out_of_range");
    assert_string_equal(try_write(300, -701), "beyond_limits");
    assert_string_equal(try_words(300, (const int[]){400}, 1), "multiple_write");
    expect(300, 250);
}

TEST(output_a_heats_and_output_b_cools)
{
    new_chamber("ezt-430i-f4");
    put(300, -400);
    put(319, 900);
    put(2000, 1);
    put(2010, 1);
    pass(2 * MINUTE);
    expect(100, 160);
    expect(103, 0);
    expect(107, -10000);
    expect(104, 570);
    expect(111, 10000);
    expect(115, 0);
}

TEST(values_keep_their_meaning_when_the_panel_changes_the_scale)
{
    new_chamber("ezt-430i-f4,decimals=1+0");
    expect(616, 0);
    expect(618, 3);
    put(300, -125);
    command("set 606 3");
    expect(300, -12500);
    expect(603, 32767);
    command("set 606 1");
    command("set 901 0");
    expect(100, 734);
    expect(300, 95);
    expect(603, 3740);
    expect(104, 45);
    put(2000, 1);
    pass(HOUR);
    expect(100, 95);
    expect(102, 0);
}

TEST(a_limit_that_the_panel_has_moved_clamps_without_blame)
{
    new_chamber("ezt-430i-f4");
    command("set 603 600");
    put(300, 1000);
    expect(300, 600);
    command("set 603 2500");
    put(300, 2500);
    expect(300, 2500);
}

TEST(an_alarm_can_be_silenced_and_clears_once_its_cause_is_gone)
{
    new_chamber("ezt-430i-f4");
    put(321, 460);
    pass(1);
    expect(102, 0);
    put(332, 7);
    put(331, 7);
    expect(106, 1);
    assert_int_equal(command("silenced 2"), 1);
    put(321, 0);
    pass(1);
    expect(106, 1);
    put(331, 0);
    expect(106, 0);
    assert_int_equal(command("silenced 2"), 0);
}

TEST(a_named_alarm_stays_until_it_is_switched_off)
{
    new_chamber("ezt-430i-f4");
    command("alarm alarm_1 on");
    command("alarm input_2_error on");
    put(312, 1);
    expect(102, 1);
    expect(105, 1);
    command("alarm alarm_1 off");
    expect(102, 0);
}

TEST(autotune_runs_to_its_end_or_is_cancelled)
{
    new_chamber("ezt-430i-f4");
    put(305, 1);
    put(324, 1);
    pass(9 * MINUTE);
    put(324, 0);
    expect(305, 1);
    expect(324, 0);
    pass(MINUTE);
    expect(305, 0);
}

TEST(a_busy_controller_shows_1_and_does_not_act)
{
    new_chamber("ezt-430i-f4");
    command("busy 10");
    pass(2);
    expect(200, 1);
    assert_string_equal(try_write(300, 400), "write_while_busy");
    pass(8);
    expect(200, 0);
    expect(300, 250);
}

TEST(preset_registers_are_read_in_their_own_scale)
{
    const uint16_t values[902] = {[100] = 5000, [300] = 5000, [303] = 9000, [606] = 2, [901] = 1};
    struct sim_text error = {0};
    new_chamber("ezt-430i-f4");
    assert_true(sim_controller_preset(controller(), values, SIM_COUNT(values), &error));
    command("set 606 0");
    expect(100, 50);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(
            a_read_that_touches_an_unlisted_register_is_refused_unless_the_key_says_otherwise),
        cmocka_unit_test(wrong_writes_are_refused),
        cmocka_unit_test(output_a_heats_and_output_b_cools),
        cmocka_unit_test(values_keep_their_meaning_when_the_panel_changes_the_scale),
        cmocka_unit_test(a_limit_that_the_panel_has_moved_clamps_without_blame),
        cmocka_unit_test(an_alarm_can_be_silenced_and_clears_once_its_cause_is_gone),
        cmocka_unit_test(a_named_alarm_stays_until_it_is_switched_off),
        cmocka_unit_test(autotune_runs_to_its_end_or_is_cancelled),
        cmocka_unit_test(a_busy_controller_shows_1_and_does_not_act),
        cmocka_unit_test(preset_registers_are_read_in_their_own_scale),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
