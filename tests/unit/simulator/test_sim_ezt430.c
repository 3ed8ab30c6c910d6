/* A simulated EZT-430i on its standard interface. Register numbers are spelled out, to check the
 * simulator's own. */
#include "tests/unit/simulator/sim_chamber.h"

enum {
    OFFLINE = 0,
    RESET = 1,
    ALARMS = 5,
    MANUAL = 9,
    AUTOTUNE = 10,
    EVENTS = 12,
    START_STEP = 14,
    STATUS = 15,
    STEP = 23,
    STEP_COUNT = 24,
    TIME_LEFT = 26,
    VALUE = 35,
    SETPOINT = 36,
    OUTPUT = 37,
};

enum {
    RUN = 0,
    HOLD = 7,
    STOP = 8
};

#define WITH_CODES "ezt-430i,hold_code=7,stop_code=8"

static const char *try_header(int steps)
{
    const int header[14] = {[6] = steps, 0x4554, 0x5453, 0x2020, 0x2020, 0x2020, 0x2020, 0x2020};
    return try_words(100, header, 14);
}

static const char *try_step(int number)
{
    const int step[14] = {number, [13] = -number};
    return try_words(100 + 14 * number, step, 14);
}

static void send_program(int steps)
{
    assert_string_equal(try_header(steps), "done");
    for (int number = 1; number <= steps; number++) {
        pass(1);
        assert_string_equal(try_step(number), "done");
    }
}

TEST(each_loop_has_its_own_decimals_and_saturates)
{
    new_chamber("ezt-430i,decimals=0+2");
    expect(VALUE, 23);
    expect(40, 4500);
    new_chamber("ezt-430i,decimals=3");
    expect(VALUE, 23000);
    expect(40, 32767);
    put(SETPOINT, -12345);
    put(EVENTS, 1);
    pass(HOUR);
    expect(VALUE, -12345);
}

TEST(event_1_switches_the_chamber_on_and_event_2_humidity)
{
    new_chamber("ezt-430i");
    pass(HOUR);
    expect(VALUE, 230);
    put(EVENTS, 0x21);
    pass(HOUR);
    expect(VALUE, 250);
    expect(40, 450);
    expect(38, 1 << 13);
    expect(43, INT16_MIN);
    put(EVENTS, 3);
    pass(HOUR);
    expect(40, 500);
    expect(43, 0);
}

TEST(in_manual_mode_the_output_sets_the_temperature)
{
    new_chamber("ezt-430i");
    put(EVENTS, 1);
    assert_string_equal(try_write(OUTPUT, 1000), "not_writable");
    put(MANUAL, 1);
    assert_string_equal(try_write(OUTPUT, 10001), "out_of_range");
    put(OUTPUT, -1000);
    pass(HOUR);
    expect(OUTPUT, -1000);
    expect(VALUE, -20);
    put(MANUAL, 0);
    pass(HOUR);
    expect(VALUE, 250);
}

TEST(autotune_ends_by_itself_and_falls_back_in_manual_mode)
{
    new_chamber("ezt-430i");
    put(MANUAL, 2);
    put(AUTOTUNE, 3);
    pass(1);
    expect(AUTOTUNE, 1);
    pass(10 * MINUTE);
    expect(AUTOTUNE, 0);
}

TEST(alarms_latch_until_a_reset_finds_their_cause_gone)
{
    new_chamber("ezt-430i,alarms=high+low+deviation");
    put(51, 220);
    put(52, 240);
    put(53, -10);
    put(54, 0);
    command("alarm alarm_6 on");
    pass(1);
    expect(ALARMS, 0x27);
    put(51, 300);
    put(53, 10);
    pass(1);
    put(RESET, 0);
    expect(ALARMS, 0x27);
    put(RESET, 1);
    expect(ALARMS, 0x22);
    expect(RESET, 0);
}

TEST(each_named_alarm_has_its_bit)
{
    new_chamber("ezt-430i");
    command("alarm program_out_of_sync on");
    command("alarm loop_2_communications_failure on");
    command("alarm loop_1_control_error on");
    command("alarm loop_2_control_error on");
    command("alarm loop_2_control_error off");
    expect(2, 1);
    expect(3, 2);
    expect(4, 1);
}

TEST(wrong_requests_are_refused)
{
    static const struct {
        int address;
        int value;
        const char *verdict;
    } cases[] = {
        {0, 0, "not_writable"},   {11, 0, "not_writable"},  {35, 0, "not_writable"},
        {39, 0, "not_writable"},  {57, 0, "not_writable"},  {100, 0, "not_writable"},
        {41, 0, "not_fitted"},    {9, 2, "not_fitted"},     {10, 4, "out_of_range"},
        {1, 2, "out_of_range"},   {12, 64, "out_of_range"}, {14, 0, "out_of_range"},
        {14, 65, "out_of_range"}, {15, 1, "out_of_range"},  {36, 1901, "failed"},
        {51, 18001, "failed"},    {52, 18001, "done"},
    };
    new_chamber("ezt-430i,loops=temperature,alarms=deviation");
    for (size_t i = 0; i < SIM_COUNT(cases); i++) {
        assert_string_equal(try_write(cases[i].address, cases[i].value), cases[i].verdict);
    }
    assert_string_equal(try_read(0, 60), "done");
    assert_string_equal(try_read(1, 60), "bad_read");
    assert_string_equal(try_words(SETPOINT, (const int[]){400}, 1), "multiple_write");
    expect(SETPOINT, 250);
}

TEST(a_program_shows_once_register_0_has_cleared)
{
    new_chamber("ezt-430i");
    send_program(1);
    pass(2);
    expect(OFFLINE, 1);
    expect(STEP_COUNT, 0);
    assert_string_equal(try_write(STATUS, RUN), "write_while_busy");
    pass(1);
    expect(OFFLINE, 0);
    expect(16, 0x4554);
    expect(STEP_COUNT, 1);
    assert_int_equal(command("starts"), 0);
    assert_string_equal(answer_to("profile"),
                        "ok [[0,0,0,0,0,0,1,17748,21587,8224,8224,8224,8224,8224],"
                        "[1,0,0,0,0,0,0,0,0,0,0,0,0,-1]]");
}

TEST(the_transfer_has_the_rules_of_a_570_and_64_steps)
{
    new_chamber("ezt-430i");
    assert_string_equal(try_header(65), "out_of_range");
    assert_string_equal(try_header(2), "done");
    assert_string_equal(try_step(1), "block_too_soon");
    assert_string_equal(try_header(2), "header_too_soon");
    pass(20);
    send_program(64);
    pass(9);
    expect(STEP_COUNT, 64);
    assert_string_equal(try_step(65), "multiple_write");
}

TEST(a_program_runs_holds_resumes_and_ends)
{
    new_chamber(WITH_CODES);
    send_program(3);
    pass(3);
    put(STATUS, HOLD);
    expect(STATUS, STOP);
    put(START_STEP, 2);
    put(STATUS, RUN);
    pass(90);
    expect(STEP, 2);
    expect(TIME_LEFT, 830);
    assert_string_equal(try_header(1), "load_while_running");
    put(STATUS, HOLD);
    pass(HOUR);
    expect(TIME_LEFT, 830);
    put(STATUS, RUN);
    pass(9 * MINUTE);
    expect(STEP, 3);
    pass(10 * MINUTE);
    expect(STATUS, STOP);
    assert_int_equal(command("starts"), 1);
}

TEST(a_stray_0_is_reported_and_runs_the_program_all_the_same)
{
    new_chamber(WITH_CODES);
    assert_string_equal(try_write(STATUS, 0), "start_without_step");
    expect(STATUS, RUN);
    put(STATUS, STOP);
    expect(STATUS, STOP);
    assert_int_equal(command("starts"), 1);
}

TEST(the_panel_sets_a_run_a_value_and_an_error_code)
{
    new_chamber(WITH_CODES);
    command("set 24 5");
    command("set 23 4");
    command("set 26 10");
    command("set 15 0");
    command("set 35 -300");
    command("set 39 39");
    pass(10);
    expect(STEP, 5);
    expect(VALUE, -299);
    expect(39, 39);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_loop_has_its_own_decimals_and_saturates),
        cmocka_unit_test(event_1_switches_the_chamber_on_and_event_2_humidity),
        cmocka_unit_test(in_manual_mode_the_output_sets_the_temperature),
        cmocka_unit_test(autotune_ends_by_itself_and_falls_back_in_manual_mode),
        cmocka_unit_test(alarms_latch_until_a_reset_finds_their_cause_gone),
        cmocka_unit_test(each_named_alarm_has_its_bit),
        cmocka_unit_test(wrong_requests_are_refused),
        cmocka_unit_test(a_program_shows_once_register_0_has_cleared),
        cmocka_unit_test(the_transfer_has_the_rules_of_a_570_and_64_steps),
        cmocka_unit_test(a_program_runs_holds_resumes_and_ends),
        cmocka_unit_test(a_stray_0_is_reported_and_runs_the_program_all_the_same),
        cmocka_unit_test(the_panel_sets_a_run_a_value_and_an_error_code),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
