/* Profiles on the F4 interface, whose simulator judges every edit. */
#include <stdio.h>

#include "tests/unit/rig/profiles.h"

static const int scada = 0;
static const int other_scada = 0;

static struct rig *f4(void)
{
    return simulated("ezt-430i-f4", 1);
}

/* A ramp, a guaranteed soak that jumps back twice, and a ramp: five steps on the controller. */
static struct profile *cycle(void)
{
    struct profile *profile = test_profile("CYCLE 1", 3);
    profile->soak_bands[0] = 2.5;
    profile->steps[0] = (struct profile_step){{-40, 20}, .seconds = 90, .events = 1};
    profile->steps[1] =
        (struct profile_step){{-40, 20},    .seconds = 7200, .events = 3, .guaranteed_soak = 1,
                              .jump_to = 1, .jump_count = 2};
    profile->steps[2] = (struct profile_step){{85.5, 0}, .seconds = 600, .events = 1};
    return profile;
}

static const char cycle_on_controller[] =
    "{\"name\":\"CYCLE 1\",\"steps\":["
    "{\"type\":\"ramp\",\"seconds\":90,\"events\":[1,0,0,0,0,0],\"guaranteed\":[0,0],\"setpoints\":"
    "[-400,200]},"
    "{\"type\":\"soak\",\"seconds\":7200,\"events\":[1,1,0,0,0,0],\"guaranteed\":[1,0]},"
    "{\"type\":\"jump\",\"to\":1,\"repeats\":2},"
    "{\"type\":\"ramp\",\"seconds\":600,\"events\":[1,0,0,0,0,0],\"guaranteed\":[0,0],"
    "\"setpoints\":[855,0]},"
    "{\"type\":\"end\",\"setpoints\":[855,0]}]}";

static const struct note *write_as(struct rig *rig, const void *client, uint16_t address,
                                   uint16_t word)
{
    size_t before = rig->note_count;
    rig_give_write(rig, 0, client, address, word);
    return rig_await(rig, before + 1);
}

static size_t count_writes(const struct rig *rig)
{
    size_t count = 0;
    for (size_t i = 0; i < rig->record_count; i++) {
        count += rig->records[i].exchange.function == FUNCTION_WRITE;
    }
    return count;
}

TEST(a_profile_becomes_ramp_soak_jump_and_end_steps)
{
    struct rig *rig = f4();
    const struct note *note = load(rig, cycle(), false);
    assert_ok(note);
    assert_string_equal(note->values, "profile/name=\"CYCLE 1\" profile/steps=3 ");
    assert_string_equal(rig_tell(rig, "1 profile"), cycle_on_controller);
    assert_string_equal(rig_tell(rig, "1 get 1205"), "25");
    assert_contains(rig_write_trace(rig), "w4000=1 w4001=1 w4002=3 w25=0 w4002=1 w3500=67 ");
    assert_string_equal(rig->controllers[0].transfers,
                        "sending:0! sending:1! sending:2! sending:3! installing:4! done:4 ");
    assert_in_range(rig_cadence(rig, 0, 100).longest, 0, SECONDS(15));
    rig_destroy(rig);
}

TEST(a_step_that_a_jump_reaches_from_other_set_points_stays_a_ramp)
{
    struct rig *rig = f4();
    struct profile *profile = test_profile("A", 3);
    profile->steps[1].setpoints[0] = 1;
    profile->steps[2].jump_to = 2;
    profile->steps[2].jump_count = 1;
    assert_ok(load(rig, profile, false));
    assert_null(strstr(rig_tell(rig, "1 profile"), "soak"));
    rig_destroy(rig);
}

TEST(steps_are_given_and_shown_as_the_users_profile_counts_them)
{
    struct rig *rig = f4();
    assert_ok(load(rig, cycle(), false));
    assert_outcome(rig_command(rig, "profile/start", "step", value_scaled(4, 0)), "out_of_range",
                   "has 3 steps");
    const struct note *note = rig_command(rig, "profile/start", "step", value_scaled(3, 0));
    assert_contains(note->values, "profile/start_step=3 ");
    assert_string_equal(rig_tell(rig, "1 get 4101"), "4");
    rig_run(rig, SECONDS(10));
    assert_string_equal(rig_value(rig, "profile/step").text, "3");
    assert_string_equal(rig_value(rig, "profile/steps").text, "3");
    assert_string_equal(rig_value(rig, "profile/state").text, "\"ramp\"");

    assert_ok(command(rig, "profile/stop"));
    rig_tell(rig, "1 set 3500 88"); /* another profile, made at the panel */
    rig_run(rig, SECONDS(30));
    assert_string_equal(rig_value(rig, "profile/steps").text, "null");
    rig_destroy(rig);
}

TEST(the_working_set_points_replace_the_others_while_a_profile_runs)
{
    struct rig *rig = f4();
    assert_ok(load(rig, cycle(), true));
    rig_run(rig, SECONDS(110));
    assert_string_equal(rig_value(rig, "loops/temperature/setpoint").text, "-40.0");
    assert_string_equal(rig_value(rig, "profile/state").text, "\"soak\"");
    assert_string_equal(rig_value(rig, "profile/step_remaining_s").text, "7200");
    assert_outcome(rig_set(rig, "loops/temperature/setpoint", "5"), "wrong_state", "stop");
    assert_outcome(rig_write(rig, 4002, 3), "wrong_state", "stop it first");
    assert_ok(command(rig, "profile/hold"));
    assert_string_equal(rig_value(rig, "profile/state").text, "\"hold\"");
    assert_ok(command(rig, "profile/resume"));
    rig->record_count = 0;
    assert_ok(rig_command(rig, "profile/stop", "all_off", value_bool(true)));
    assert_string_equal(rig_write_trace(rig), "w1217=1 w2000=0 w2010=0");
    assert_string_equal(rig_value(rig, "loops/temperature/setpoint").text, "25.0");
    assert_string_equal(rig_value(rig, "profile/step").text, "null");
    rig_destroy(rig);
}

TEST(what_the_interface_cannot_do_is_refused_by_name_before_any_write)
{
    struct rig *rig = f4();
    struct profile *profile = cycle();
    profile->steps[2].wait.kind = WAIT_LOOP;
    assert_outcome(load(rig, profile, false), "unsupported", "step 3: wait");
    cycle()->autostart.kind = AUTOSTART_WEEKDAY;
    assert_outcome(load(rig, profile, false), "unsupported", "autostart");
    cycle()->steps[2].seconds = 3600;
    assert_outcome(load(rig, profile, false), "unsupported", "step 1: time: its seconds");
    cycle()->steps[0].customer_events = 1;
    assert_outcome(load(rig, profile, false), "unknown_point", "customer_events");
    cycle()->steps[0].setpoints[0] = -70.1;
    assert_outcome(load(rig, profile, false), "out_of_range", "limit of -70.0");
    assert_outcome(load(rig, test_profile("damp-heat", 1), false), "invalid", "A-Z");
    test_profile("LONG", 63)->steps[0].jump_count = 1;
    profile->steps[0].jump_to = 1;
    assert_outcome(load(rig, profile, false), "out_of_range", "needs 65");
    struct request request = rig_request(rig, rig);
    request_load(rig->controllers[0].chamber, &request,
                 &(struct load){.words = (uint16_t[]){0, 0}, .rows = 2, .words_in_row = 1}, NULL, 0,
                 rig->now);
    assert_outcome(rig_await(rig, 8), "unsupported", "blocks");
    assert_string_equal(rig_write_trace(rig), "");
    give_load(rig, 0, test_profile("LONGEST", 63), false, NULL);
    nanos given_at = rig->now;
    rig_run(rig, SECONDS(900));
    assert_ok(rig_await(rig, 9));
    assert_in_range(rig_await(rig, 9)->at - given_at, 0, 63 * SECONDS(12));
    rig_destroy(rig);
}

TEST(whichever_write_loses_its_request_or_its_reply_the_right_profile_is_started)
{
    struct rig *rig = f4();
    assert_ok(load(rig, cycle(), false));
    size_t writes = count_writes(rig);
    rig_destroy(rig);
    for (size_t i = 0; i < 2 * writes; i++) {
        rig = f4();
        char fault[64];
        snprintf(fault, sizeof fault, "1 fault %s function=6 skip=%zu",
                 i % 2 == 0 ? "lose" : "drop", i / 2);
        rig_tell(rig, fault);
        assert_ok(load(rig, cycle(), true));
        assert_string_equal(rig_tell(rig, "1 profile"), cycle_on_controller);
        assert_string_equal(rig_tell(rig, "1 starts"), "1");
        rig_destroy(rig);
    }
}

TEST(half_of_a_profile_is_never_started)
{
    struct rig *rig = f4();
    give_load(rig, 0, cycle(), true, NULL);
    while (count_writes(rig) < 30) {
        rig_run(rig, MILLISECONDS(100));
    }
    command(rig, "profile/cancel");
    assert_outcome(rig_await(rig, 1), "cancelled", "the one before may be gone");
    rig_run(rig, SECONDS(300));
    assert_outcome(command(rig, "profile/start"), "wrong_state", "half of a profile");
    assert_ok(write_as(rig, &scada, 4001, 1));
    assert_ok(write_as(rig, &scada, 3500, 'X'));
    assert_ok(write_as(rig, &scada, 25, 0));
    rig_run(rig, SECONDS(10));
    assert_outcome(write_as(rig, &scada, 4002, 5), "wrong_state", "half of a profile");
    rig_run(rig, SECONDS(15));
    assert_ok(load(rig, cycle(), true));
    assert_string_equal(rig_tell(rig, "1 starts"), "1");
    rig_destroy(rig);
}

TEST(only_a_recorded_unfinished_load_bars_starts_after_a_restart)
{
    for (int assumed = 0; assumed <= 1; assumed++) {
        struct rig *rig = rig_create("ezt-430i-f4", 1);
        rig->controllers[0].past = (struct chamber_past){1, true, assumed};
        rig_start(rig);
        command(rig, "profile/start");
        assert_string_equal(rig_write_trace(rig), assumed ? "w4000=1 w4001=1 w4002=5" : "");
        rig_destroy(rig);
    }
}

TEST(a_clients_sequence_is_never_interleaved_with_anothers)
{
    static const uint16_t edits[][2] = {{4000, 1}, {4001, 1},   {4002, 3},   {25, 0},
                                        {4002, 1}, {3500, 'X'}, {4001, 1},   {4002, 2},
                                        {4003, 1}, {4010, 5},   {4044, 300}, {25, 0}};
    struct rig *rig = f4();
    for (size_t i = 0; i < COUNT_OF(edits); i++) {
        assert_ok(write_as(rig, &scada, edits[i][0], edits[i][1]));
        if (i + 1 < COUNT_OF(edits)) {
            assert_outcome(write_as(rig, &other_scada, 4001, 2), "busy", "is editing");
            assert_outcome(command(rig, "profile/start"), "busy", "is editing");
            assert_outcome(load(rig, cycle(), false), "busy", "is editing");
        }
    }
    assert_int_equal(count_writes(rig), COUNT_OF(edits));
    rig_run(rig, SECONDS(10));
    assert_ok(write_as(rig, &scada, 4001, 1));
    assert_outcome(write_as(rig, &scada, 4044, 1901), "out_of_range", "limit of 190.0");
    assert_ok(write_as(rig, &scada, 4002, 5));
    assert_string_equal(rig_tell(rig, "1 starts"), "1");
    rig_destroy(rig);
}

TEST(the_busy_flag_is_read_again_after_a_save)
{
    struct rig *rig = f4();
    assert_ok(write_as(rig, &scada, 25, 0));
    write_as(rig, &scada, 4000, 1);
    assert_contains(rig_job_trace(rig), "w25=0 r");
    rig_destroy(rig);
}

TEST(a_client_that_fell_silent_must_select_again_once_another_has)
{
    struct rig *rig = f4();
    assert_ok(load(rig, cycle(), false));
    assert_ok(write_as(rig, &scada, 4001, 1));
    rig_run(rig, SECONDS(15));
    assert_ok(write_as(rig, &other_scada, 4001, 4));
    rig_run(rig, SECONDS(15));
    assert_outcome(write_as(rig, &scada, 4002, 5), "wrong_state", "select yours again");
    assert_string_equal(rig_tell(rig, "1 starts"), "0");
    rig_destroy(rig);
}

TEST(a_sequence_outlasts_its_connection_for_the_same_host_alone)
{
    struct rig *rig = f4();
    struct chamber *chamber = rig->controllers[0].chamber;
    assert_ok(load(rig, cycle(), false));
    assert_ok(write_as(rig, &scada, 4001, 1));
    chamber_forget_client(chamber, &scada, rig->now);
    struct request stranger = {{"elsewhere", rig}, .deadline = NEVER};
    request_command(chamber, &stranger, "profile/start", NULL, 0, rig->now);
    assert_outcome(rig_await(rig, 3), "busy", "is editing");
    assert_ok(write_as(rig, &other_scada, 4002, 5));
    rig_destroy(rig);
}

TEST(a_controller_that_is_busy_for_a_moment_of_a_load_gets_it_all_again)
{
    for (size_t writes = 1; writes < 53; writes++) {
        struct rig *rig = f4();
        give_load(rig, 0, cycle(), true, NULL);
        while (count_writes(rig) < writes) {
            rig_run(rig, MILLISECONDS(10));
        }
        rig_tell(rig, "1 busy 2");
        assert_ok(rig_await(rig, 1));
        assert_string_equal(rig_tell(rig, "1 profile"), cycle_on_controller);
        rig_destroy(rig);
    }
}

TEST(a_run_cannot_begin_at_a_soak)
{
    struct rig *rig = f4();
    struct assignment arguments[] = {{"start", value_bool(true)}, {"step", value_scaled(2, 0)}};
    struct request request = rig_request(rig, rig);
    request_load(rig->controllers[0].chamber, &request, &(struct load){.profile = cycle()},
                 arguments, 2, rig->now);
    assert_outcome(rig_await(rig, 1), "unsupported", "2 is a soak");
    assert_string_equal(rig_write_trace(rig), "");
    assert_ok(load(rig, cycle(), false));
    assert_outcome(rig_command(rig, "profile/start", "step", value_scaled(2, 0)), "unsupported",
                   "2 is a soak");
    rig_destroy(rig);
}

TEST(an_edit_whose_save_was_lost_is_not_started)
{
    struct rig *rig = f4();
    assert_ok(load(rig, cycle(), false));
    assert_ok(write_as(rig, &scada, 4001, 1));
    assert_ok(write_as(rig, &scada, 4044, 0));
    rig_tell(rig, "1 fault lose function=6 register=25");
    assert_outcome(write_as(rig, &scada, 25, 0), "unknown_outcome", "save");
    assert_outcome(write_as(rig, &scada, 4002, 5), "wrong_state", "half of a profile");
    rig_destroy(rig);
}

TEST(a_client_that_hangs_up_before_its_write_leaves_the_selectors_to_its_host)
{
    struct rig *rig = f4();
    rig_give_write(rig, 0, &scada, 4001, 1);
    chamber_forget_client(rig->controllers[0].chamber, &scada, rig->now);
    assert_ok(rig_await(rig, 1));
    assert_ok(write_as(rig, &other_scada, 4001, 1));
    rig_destroy(rig);
}

static void count_answer(struct register_read *read, const struct error *error)
{
    assert_null(error);
    read->count = 0;
}

TEST(a_read_that_waits_when_the_profile_stops_is_answered)
{
    struct rig *rig = f4();
    assert_ok(load(rig, cycle(), true));
    struct register_read read = {4126, 1, .done = count_answer};
    chamber_read(rig->controllers[0].chamber, &read, rig->now);
    assert_int_equal(read.count, 1);
    assert_ok(command(rig, "profile/stop"));
    rig_run(rig, SECONDS(10));
    assert_int_equal(read.count, 0);
    rig_destroy(rig);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_profile_becomes_ramp_soak_jump_and_end_steps),
        cmocka_unit_test(a_step_that_a_jump_reaches_from_other_set_points_stays_a_ramp),
        cmocka_unit_test(steps_are_given_and_shown_as_the_users_profile_counts_them),
        cmocka_unit_test(the_working_set_points_replace_the_others_while_a_profile_runs),
        cmocka_unit_test(what_the_interface_cannot_do_is_refused_by_name_before_any_write),
        cmocka_unit_test(
            whichever_write_loses_its_request_or_its_reply_the_right_profile_is_started),
        cmocka_unit_test(half_of_a_profile_is_never_started),
        cmocka_unit_test(only_a_recorded_unfinished_load_bars_starts_after_a_restart),
        cmocka_unit_test(a_clients_sequence_is_never_interleaved_with_anothers),
        cmocka_unit_test(the_busy_flag_is_read_again_after_a_save),
        cmocka_unit_test(a_client_that_fell_silent_must_select_again_once_another_has),
        cmocka_unit_test(a_sequence_outlasts_its_connection_for_the_same_host_alone),
        cmocka_unit_test(a_controller_that_is_busy_for_a_moment_of_a_load_gets_it_all_again),
        cmocka_unit_test(a_run_cannot_begin_at_a_soak),
        cmocka_unit_test(an_edit_whose_save_was_lost_is_not_started),
        cmocka_unit_test(a_client_that_hangs_up_before_its_write_leaves_the_selectors_to_its_host),
        cmocka_unit_test(a_read_that_waits_when_the_profile_stops_is_answered),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
