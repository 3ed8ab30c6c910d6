/* How a simulated EZT-430i's F4 interface edits and runs a profile. */
#include <stdio.h>

#include "tests/unit/simulator/sim_chamber.h"

enum {
    SAVE = 25,
    STATUS = 200,
    NAME = 3500,
    STEP = 4001,
    ACTION = 4002,
    TYPE = 4003,
    HOURS = 4009,
    MINUTES = 4010,
    SECONDS = 4011,
    RUNNING_STEP = 4101,
    WORKING_SETPOINT = 4122,
};

enum {
    CREATE = 1,
    INSERT = 2,
    DELETE = 3,
    START = 5
};

enum {
    RAMP = 1,
    SOAK = 3,
    JUMP = 4
};

static void create(void)
{
    put(4000, 1);
    put(STEP, 1);
    put(ACTION, DELETE);
    put(SAVE, 0);
    put(ACTION, CREATE);
}

static void new_draft(void)
{
    new_chamber("ezt-430i-f4,loops=temperature");
    create();
}

static void insert(int step, int type)
{
    put(STEP, step);
    put(ACTION, INSERT);
    put(TYPE, type);
}

static void soak(int step, int minutes)
{
    insert(step, SOAK);
    put(MINUTES, minutes);
    put(4030, 1);
}

static void ramp(int step, int minutes, int target)
{
    insert(step, RAMP);
    put(MINUTES, minutes);
    put(4030, 1);
    put(4044, target);
}

static void jump(int step, int to, int repeats)
{
    insert(step, JUMP);
    put(4051, to);
    put(4052, repeats);
}

static void save(void)
{
    put(SAVE, 0);
    pass(9);
}

static void start(int step)
{
    put(4000, 1);
    put(STEP, step);
    put(ACTION, START);
}

TEST(a_profile_is_stored_once_the_save_is_over)
{
    new_draft();
    put(NAME, 'A');
    put(NAME + 2, '9');
    ramp(1, 2, -400);
    jump(2, 1, 3);
    soak(2, 1);
    put(SECONDS, 30);
    put(4048, 1);
    put(STEP, 4);
    put(4061, 200);
    put(SAVE, 0);
    pass(2);
    expect(STATUS, 1);
    assert_string_equal(answer_to("profile"), "ok {\"name\":\"\",\"steps\":[]}");
    assert_string_equal(try_write(STEP, 1), "write_while_busy");
    pass(1);
    expect(STATUS, 0);
    expect(NAME + 2, '9');
    assert_string_equal(
        answer_to("profile"),
        "ok {\"name\":\"A 9\",\"steps\":["
        "{\"type\":\"ramp\",\"seconds\":120,\"events\":[1,0,0,0,0,0],\"guaranteed\":[0],"
        "\"setpoints\":[-400]},"
        "{\"type\":\"soak\",\"seconds\":90,\"events\":[1,0,0,0,0,0],\"guaranteed\":[1]},"
        "{\"type\":\"jump\",\"to\":1,\"repeats\":3},{\"type\":\"end\",\"setpoints\":[200]}]}");
}

TEST(edits_out_of_order_are_reported)
{
    new_chamber("ezt-430i-f4");
    assert_string_equal(try_write(NAME, 'A'), "edit_order");
    assert_string_equal(try_write(ACTION, INSERT), "edit_order");
    create();
    assert_string_equal(try_write(ACTION, CREATE), "edit_order");
    assert_string_equal(try_write(TYPE, SOAK), "edit_order");
    put(ACTION, INSERT);
    assert_string_equal(try_write(MINUTES, 1), "edit_order");
    assert_string_equal(try_write(SAVE, 0), "edit_order");
    put(TYPE, JUMP);
    assert_string_equal(try_write(4044, 250), "edit_order");
    put(4051, 3);
    put(4052, 1);
    assert_string_equal(try_write(SAVE, 0), "edit_order");
    put(STEP, 3);
    assert_string_equal(try_write(ACTION, INSERT), "edit_order");
}

TEST(values_that_the_editor_does_not_take_are_reported)
{
    static const int cases[][2] = {{NAME, 'a'}, {NAME, '-'}, {NAME, 0},     {STEP, 65}, {4000, 2},
                                   {ACTION, 4}, {TYPE, 2},   {MINUTES, 60}, {SAVE, 1}};
    new_draft();
    ramp(1, 1, 250);
    for (size_t i = 0; i < SIM_COUNT(cases); i++) {
        assert_string_equal(try_write(cases[i][0], cases[i][1]), "out_of_range");
    }
    assert_string_equal(try_write(4044, 1901), "beyond_limits");
    assert_string_equal(try_write(4045, 0), "not_fitted");
}

TEST(the_end_is_one_of_64_steps)
{
    new_draft();
    for (int step = 1; step <= 63; step++) {
        ramp(step, 1, 250);
    }
    assert_string_equal(try_write(ACTION, INSERT), "out_of_range");
    save();
    assert_contains(answer_to("profile"), "{\"type\":\"end\",\"setpoints\":[0]}]}");
}

TEST(a_missing_save_is_reported)
{
    new_draft();
    soak(1, 1);
    put(STEP, 1);
    assert_string_equal(try_write(ACTION, START), "missing_save");
    put(ACTION, DELETE);
    assert_string_equal(try_write(ACTION, CREATE), "missing_save");
}

TEST(hours_in_one_soak_cost_all_soaks_their_seconds)
{
    new_draft();
    soak(1, 1);
    put(SECONDS, 30);
    ramp(2, 0, 250);
    put(SECONDS, 45);
    soak(3, 0);
    put(HOURS, 1);
    assert_string_equal(try_write(SAVE, 0), "out_of_range");
    pass(3);
    assert_contains(answer_to("profile"), "\"soak\",\"seconds\":60,");
    assert_contains(answer_to("profile"), "\"ramp\",\"seconds\":45,");
}

TEST(a_master_is_not_blamed_for_edits_that_were_lost_behind_its_back)
{
    new_draft();
    put(NAME, 'A');
    command("off");
    command("on");
    expect(NAME, ' ');
    assert_string_equal(try_write(ACTION, INSERT), "failed");
    create();
    command("fault ignore");
    assert_string_equal(try_write(ACTION, INSERT), "ignored");
    assert_string_equal(try_write(TYPE, SOAK), "failed");
    create();
    assert_string_equal(try_write(TYPE, SOAK), "edit_order");
}

TEST(each_start_needs_its_step_and_a_running_profile_is_not_edited)
{
    new_draft();
    soak(1, 1);
    save();
    assert_string_equal(try_write(ACTION, START), "start_without_step");
    expect(STATUS, 0);
    start(1);
    assert_string_equal(try_write(ACTION, DELETE), "load_while_running");
    assert_string_equal(try_write(MINUTES, 2), "load_while_running");
    assert_int_equal(command("starts"), 1);
}

TEST(a_profile_ramps_soaks_and_ends_at_its_final_set_point)
{
    new_draft();
    ramp(1, 10, 450);
    soak(2, 30);
    put(HOURS, 1);
    put(4035, 1);
    put(STEP, 3);
    put(4061, 200);
    save();
    start(1);
    pass(5 * MINUTE);
    expect(STATUS, 2);
    expect(4102, RAMP);
    expect(WORKING_SETPOINT, 350);
    expect(300, 250);
    pass(20 * MINUTE - 7);
    expect(RUNNING_STEP, 2);
    expect(100, 450);
    expect(4116, 1);
    expect(2050, 1);
    expect(4119, 1);
    expect(4120, 15);
    expect(4121, 7);
    pass(2 * HOUR);
    expect(STATUS, 0);
    expect(300, 200);
    expect(100, 200);
}

TEST(a_guaranteed_soak_counts_only_time_within_the_band)
{
    new_draft();
    ramp(1, 0, 850);
    soak(2, 10);
    put(4048, 1);
    save();
    put(1205, 20);
    start(1);
    pass(11 * MINUTE);
    expect(4120, 10);
    pass(2 * MINUTE);
    assert_in_range(get(4120), 8, 9);
}

TEST(jumps_nest)
{
    new_draft();
    soak(1, 1);
    soak(2, 1);
    jump(3, 2, 2);
    jump(4, 1, 1);
    save();
    start(1);
    expect(4126, 3);
    pass(2.5 * MINUTE);
    expect(4126, 2);
    pass(2 * MINUTE);
    expect(RUNNING_STEP, 1);
    pass(3.5 * MINUTE - 1);
    expect(STATUS, 2);
    pass(1);
    expect(STATUS, 0);
}

TEST(hold_stops_the_ramp_and_terminate_returns_to_the_static_set_point)
{
    new_draft();
    ramp(1, 10, 450);
    save();
    put(1210, 1);
    expect(STATUS, 0);
    start(1);
    pass(5 * MINUTE);
    put(1210, 1);
    pass(HOUR);
    expect(STATUS, 3);
    expect(100, 350);
    put(1209, 1);
    pass(MINUTE);
    expect(WORKING_SETPOINT, 370);
    put(1217, 1);
    pass(HOUR);
    expect(STATUS, 0);
    expect(100, 250);
}

TEST(a_run_set_at_the_panel_goes_on_from_its_registers)
{
    new_chamber("ezt-430i-f4");
    command("set 4101 4");
    command("set 4121 30");
    command("set 200 2");
    assert_string_equal(try_write(ACTION, DELETE), "failed");
    pass(29);
    expect(RUNNING_STEP, 4);
    pass(1);
    expect(STATUS, 0);
}

TEST(random_edits_never_leave_a_profile_that_cannot_run)
{
    static const int addresses[] = {SAVE, STEP, STEP, ACTION, ACTION, TYPE,   TYPE,
                                    TYPE, 4011, 4051, 4052,   1217,   STATUS, 4101};
    uint32_t seed = 1;
    new_draft();
    for (int i = 0; i < 20000; i++) {
        seed = seed * 1664525 + 1013904223;
        int address = addresses[(seed >> 8) % SIM_COUNT(addresses)];
        int value = (int)(seed >> 24) % 6;
        char text[32];
        snprintf(text, sizeof text, "set %d %d", address, value);
        if (i % 7 == 0) {
            command(text);
        } else {
            try_write(address, value);
        }
        pass(1);
    }
    assert_contains(answer_to("profile"), "]}");
    assert_true(command("starts") > 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_profile_is_stored_once_the_save_is_over),
        cmocka_unit_test(edits_out_of_order_are_reported),
        cmocka_unit_test(values_that_the_editor_does_not_take_are_reported),
        cmocka_unit_test(the_end_is_one_of_64_steps),
        cmocka_unit_test(a_missing_save_is_reported),
        cmocka_unit_test(hours_in_one_soak_cost_all_soaks_their_seconds),
        cmocka_unit_test(a_master_is_not_blamed_for_edits_that_were_lost_behind_its_back),
        cmocka_unit_test(each_start_needs_its_step_and_a_running_profile_is_not_edited),
        cmocka_unit_test(a_profile_ramps_soaks_and_ends_at_its_final_set_point),
        cmocka_unit_test(a_guaranteed_soak_counts_only_time_within_the_band),
        cmocka_unit_test(jumps_nest),
        cmocka_unit_test(hold_stops_the_ramp_and_terminate_returns_to_the_static_set_point),
        cmocka_unit_test(a_run_set_at_the_panel_goes_on_from_its_registers),
        cmocka_unit_test(random_edits_never_leave_a_profile_that_cannot_run),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
