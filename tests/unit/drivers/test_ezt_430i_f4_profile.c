/* Profiles on the F4 interface, whose simulator judges every edit. */
#include <stdio.h>

#include "tests/unit/rig/profiles.h"

static const int scada = 0;
static const int other_scada = 0;

static struct plant *f4(void)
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

static const struct note *write_as(struct plant *plant, const void *client, uint16_t address,
                                   uint16_t word)
{
    size_t before = plant->note_count;
    plant_give_write(plant, 0, client, address, word);
    return plant_await(plant, before + 1);
}

static size_t count_writes(const struct plant *plant)
{
    size_t count = 0;
    for (size_t i = 0; i < plant->record_count; i++) {
        count += plant->records[i].exchange.function == FUNCTION_WRITE;
    }
    return count;
}

TEST(a_profile_becomes_ramp_soak_jump_and_end_steps)
{
    struct plant *plant = f4();
    const struct note *note = load(plant, cycle(), false);
    assert_ok(note);
    assert_string_equal(note->values, "profile/name=\"CYCLE 1\" profile/steps=3 ");
    assert_string_equal(plant_tell(plant, "1 profile"), cycle_on_controller);
    assert_string_equal(plant_tell(plant, "1 get 1205"), "25");
    assert_contains(plant_write_trace(plant), "w4000=1 w4001=1 w4002=3 w25=0 w4002=1 w3500=67 ");
    assert_string_equal(plant->controllers[0].transfers,
                        "sending:0! sending:1! sending:2! sending:3! installing:4! done:4 ");
    assert_in_range(plant_cadence(plant, 0, 100).longest, 0, SECONDS(15));
    plant_destroy(plant);
}

TEST(a_step_that_a_jump_reaches_from_other_set_points_stays_a_ramp)
{
    struct plant *plant = f4();
    struct profile *profile = test_profile("A", 3);
    profile->steps[1].setpoints[0] = 1;
    profile->steps[2].jump_to = 2;
    profile->steps[2].jump_count = 1;
    assert_ok(load(plant, profile, false));
    assert_null(strstr(plant_tell(plant, "1 profile"), "soak"));
    plant_destroy(plant);
}

TEST(steps_are_given_and_shown_as_the_users_profile_counts_them)
{
    struct plant *plant = f4();
    assert_ok(load(plant, cycle(), false));
    assert_outcome(plant_verb(plant, "profile/start", "step", value_scaled(4, 0)), "out_of_range",
                   "has 3 steps");
    const struct note *note = plant_verb(plant, "profile/start", "step", value_scaled(3, 0));
    assert_contains(note->values, "profile/start_step=3 ");
    assert_string_equal(plant_tell(plant, "1 get 4101"), "4");
    plant_run(plant, SECONDS(10));
    assert_string_equal(plant_value(plant, "profile/step").text, "3");
    assert_string_equal(plant_value(plant, "profile/steps").text, "3");
    assert_string_equal(plant_value(plant, "profile/state").text, "\"ramp\"");

    assert_ok(verb(plant, "profile/stop"));
    plant_tell(plant, "1 set 3500 88"); /* another profile, made at the panel */
    plant_run(plant, SECONDS(30));
    assert_string_equal(plant_value(plant, "profile/steps").text, "null");
    plant_destroy(plant);
}

TEST(the_working_set_points_replace_the_others_while_a_profile_runs)
{
    struct plant *plant = f4();
    assert_ok(load(plant, cycle(), true));
    plant_run(plant, SECONDS(110));
    assert_string_equal(plant_value(plant, "loops/temperature/setpoint").text, "-40.0");
    assert_string_equal(plant_value(plant, "profile/state").text, "\"soak\"");
    assert_string_equal(plant_value(plant, "profile/step_remaining_s").text, "7200");
    assert_outcome(plant_set(plant, "loops/temperature/setpoint", "5"), "wrong_state", "stop");
    assert_outcome(plant_write(plant, 4002, 3), "wrong_state", "stop it first");
    assert_ok(verb(plant, "profile/hold"));
    assert_string_equal(plant_value(plant, "profile/state").text, "\"hold\"");
    assert_ok(verb(plant, "profile/resume"));
    plant->record_count = 0;
    assert_ok(plant_verb(plant, "profile/stop", "all_off", value_bool(true)));
    assert_string_equal(plant_write_trace(plant), "w1217=1 w2000=0 w2010=0");
    assert_string_equal(plant_value(plant, "loops/temperature/setpoint").text, "25.0");
    assert_string_equal(plant_value(plant, "profile/step").text, "null");
    plant_destroy(plant);
}

TEST(what_the_interface_cannot_do_is_refused_by_name_before_any_write)
{
    struct plant *plant = f4();
    struct profile *profile = cycle();
    profile->steps[2].wait.kind = WAIT_LOOP;
    assert_outcome(load(plant, profile, false), "unsupported", "step 3: wait");
    cycle()->autostart.kind = AUTOSTART_WEEKDAY;
    assert_outcome(load(plant, profile, false), "unsupported", "autostart");
    cycle()->steps[2].seconds = 3600;
    assert_outcome(load(plant, profile, false), "unsupported", "step 1: time: its seconds");
    cycle()->steps[0].customer_events = 1;
    assert_outcome(load(plant, profile, false), "unknown_point", "customer_events");
    cycle()->steps[0].setpoints[0] = -70.1;
    assert_outcome(load(plant, profile, false), "out_of_range", "limit of -70.0");
    assert_outcome(load(plant, test_profile("damp-heat", 1), false), "invalid", "A-Z");
    test_profile("LONG", 63)->steps[0].jump_count = 1;
    profile->steps[0].jump_to = 1;
    assert_outcome(load(plant, profile, false), "out_of_range", "needs 65");
    struct order order = plant_order(plant, plant);
    order_load(plant->controllers[0].chamber, &order,
               &(struct load){.words = (uint16_t[]){0, 0}, .rows = 2, .words_in_row = 1}, NULL, 0,
               plant->now);
    assert_outcome(plant_await(plant, 8), "unsupported", "blocks");
    assert_string_equal(plant_write_trace(plant), "");
    give_load(plant, 0, test_profile("LONGEST", 63), false, NULL);
    nanos given_at = plant->now;
    plant_run(plant, SECONDS(900));
    assert_ok(plant_await(plant, 9));
    assert_in_range(plant_await(plant, 9)->at - given_at, 0, 63 * SECONDS(12));
    plant_destroy(plant);
}

TEST(whichever_write_loses_its_request_or_its_reply_the_right_profile_is_started)
{
    struct plant *plant = f4();
    assert_ok(load(plant, cycle(), false));
    size_t writes = count_writes(plant);
    plant_destroy(plant);
    for (size_t i = 0; i < 2 * writes; i++) {
        plant = f4();
        char fault[64];
        snprintf(fault, sizeof fault, "1 fault %s function=6 skip=%zu",
                 i % 2 == 0 ? "lose" : "drop", i / 2);
        plant_tell(plant, fault);
        assert_ok(load(plant, cycle(), true));
        assert_string_equal(plant_tell(plant, "1 profile"), cycle_on_controller);
        assert_string_equal(plant_tell(plant, "1 starts"), "1");
        plant_destroy(plant);
    }
}

TEST(half_of_a_profile_is_never_started)
{
    struct plant *plant = f4();
    give_load(plant, 0, cycle(), true, NULL);
    while (count_writes(plant) < 30) {
        plant_run(plant, MILLISECONDS(100));
    }
    verb(plant, "profile/cancel");
    assert_outcome(plant_await(plant, 1), "cancelled", "the one before may be gone");
    plant_run(plant, SECONDS(300));
    assert_outcome(verb(plant, "profile/start"), "wrong_state", "half of a profile");
    assert_ok(write_as(plant, &scada, 4001, 1));
    assert_ok(write_as(plant, &scada, 3500, 'X'));
    assert_ok(write_as(plant, &scada, 25, 0));
    plant_run(plant, SECONDS(10));
    assert_outcome(write_as(plant, &scada, 4002, 5), "wrong_state", "half of a profile");
    plant_run(plant, SECONDS(15));
    assert_ok(load(plant, cycle(), true));
    assert_string_equal(plant_tell(plant, "1 starts"), "1");
    plant_destroy(plant);
}

TEST(only_a_recorded_unfinished_load_bars_starts_after_a_restart)
{
    for (int assumed = 0; assumed <= 1; assumed++) {
        struct plant *plant = plant_create("ezt-430i-f4", 1);
        plant->controllers[0].past = (struct chamber_past){1, true, assumed};
        plant_start(plant);
        verb(plant, "profile/start");
        assert_string_equal(plant_write_trace(plant), assumed ? "w4000=1 w4001=1 w4002=5" : "");
        plant_destroy(plant);
    }
}

TEST(a_clients_sequence_is_never_interleaved_with_anothers)
{
    static const uint16_t edits[][2] = {{4000, 1}, {4001, 1},   {4002, 3},   {25, 0},
                                        {4002, 1}, {3500, 'X'}, {4001, 1},   {4002, 2},
                                        {4003, 1}, {4010, 5},   {4044, 300}, {25, 0}};
    struct plant *plant = f4();
    for (size_t i = 0; i < COUNT_OF(edits); i++) {
        assert_ok(write_as(plant, &scada, edits[i][0], edits[i][1]));
        if (i + 1 < COUNT_OF(edits)) {
            assert_outcome(write_as(plant, &other_scada, 4001, 2), "busy", "is editing");
            assert_outcome(verb(plant, "profile/start"), "busy", "is editing");
            assert_outcome(load(plant, cycle(), false), "busy", "is editing");
        }
    }
    assert_int_equal(count_writes(plant), COUNT_OF(edits));
    plant_run(plant, SECONDS(10));
    assert_ok(write_as(plant, &scada, 4001, 1));
    assert_outcome(write_as(plant, &scada, 4044, 1901), "out_of_range", "limit of 190.0");
    assert_ok(write_as(plant, &scada, 4002, 5));
    assert_string_equal(plant_tell(plant, "1 starts"), "1");
    plant_destroy(plant);
}

TEST(the_busy_flag_is_read_again_after_a_save)
{
    struct plant *plant = f4();
    assert_ok(write_as(plant, &scada, 25, 0));
    write_as(plant, &scada, 4000, 1);
    assert_contains(plant_job_trace(plant), "w25=0 r");
    plant_destroy(plant);
}

TEST(a_client_that_fell_silent_must_select_again_once_another_has)
{
    struct plant *plant = f4();
    assert_ok(load(plant, cycle(), false));
    assert_ok(write_as(plant, &scada, 4001, 1));
    plant_run(plant, SECONDS(15));
    assert_ok(write_as(plant, &other_scada, 4001, 4));
    plant_run(plant, SECONDS(15));
    assert_outcome(write_as(plant, &scada, 4002, 5), "wrong_state", "select yours again");
    assert_string_equal(plant_tell(plant, "1 starts"), "0");
    plant_destroy(plant);
}

TEST(a_sequence_outlasts_its_connection_for_the_same_host_alone)
{
    struct plant *plant = f4();
    struct chamber *chamber = plant->controllers[0].chamber;
    assert_ok(load(plant, cycle(), false));
    assert_ok(write_as(plant, &scada, 4001, 1));
    order_forget_client(chamber, &scada, plant->now);
    struct order stranger = {"elsewhere", plant, .deadline = NEVER};
    order_verb(chamber, &stranger, "profile/start", NULL, 0, plant->now);
    assert_outcome(plant_await(plant, 3), "busy", "is editing");
    assert_ok(write_as(plant, &other_scada, 4002, 5));
    plant_destroy(plant);
}

TEST(a_controller_that_is_busy_for_a_moment_of_a_load_gets_it_all_again)
{
    for (size_t writes = 1; writes < 53; writes++) {
        struct plant *plant = f4();
        give_load(plant, 0, cycle(), true, NULL);
        while (count_writes(plant) < writes) {
            plant_run(plant, MILLISECONDS(10));
        }
        plant_tell(plant, "1 busy 2");
        assert_ok(plant_await(plant, 1));
        assert_string_equal(plant_tell(plant, "1 profile"), cycle_on_controller);
        plant_destroy(plant);
    }
}

TEST(a_run_cannot_begin_at_a_soak)
{
    struct plant *plant = f4();
    struct assignment arguments[] = {{"start", value_bool(true)}, {"step", value_scaled(2, 0)}};
    struct order order = plant_order(plant, plant);
    order_load(plant->controllers[0].chamber, &order, &(struct load){.profile = cycle()}, arguments,
               2, plant->now);
    assert_outcome(plant_await(plant, 1), "unsupported", "2 is a soak");
    assert_string_equal(plant_write_trace(plant), "");
    assert_ok(load(plant, cycle(), false));
    assert_outcome(plant_verb(plant, "profile/start", "step", value_scaled(2, 0)), "unsupported",
                   "2 is a soak");
    plant_destroy(plant);
}

TEST(an_edit_whose_save_was_lost_is_not_started)
{
    struct plant *plant = f4();
    assert_ok(load(plant, cycle(), false));
    assert_ok(write_as(plant, &scada, 4001, 1));
    assert_ok(write_as(plant, &scada, 4044, 0));
    plant_tell(plant, "1 fault lose function=6 register=25");
    assert_outcome(write_as(plant, &scada, 25, 0), "unknown_outcome", "save");
    assert_outcome(write_as(plant, &scada, 4002, 5), "wrong_state", "half of a profile");
    plant_destroy(plant);
}

TEST(a_client_that_hangs_up_before_its_write_leaves_the_selectors_to_its_host)
{
    struct plant *plant = f4();
    plant_give_write(plant, 0, &scada, 4001, 1);
    order_forget_client(plant->controllers[0].chamber, &scada, plant->now);
    assert_ok(plant_await(plant, 1));
    assert_ok(write_as(plant, &other_scada, 4001, 1));
    plant_destroy(plant);
}

static void count_answer(struct register_read *read, const struct problem *problem)
{
    assert_null(problem);
    read->count = 0;
}

TEST(a_read_that_waits_when_the_profile_stops_is_answered)
{
    struct plant *plant = f4();
    assert_ok(load(plant, cycle(), true));
    struct register_read read = {4126, 1, .done = count_answer};
    chamber_read(plant->controllers[0].chamber, &read, plant->now);
    assert_int_equal(read.count, 1);
    assert_ok(verb(plant, "profile/stop"));
    plant_run(plant, SECONDS(10));
    assert_int_equal(read.count, 0);
    plant_destroy(plant);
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
