/* The profile verbs against the simulator's controllers: their effects, and when they make sense.
 */
#include "tests/unit/rig/profiles.h"

#define STATE "profile/state"

static struct plant *running(const char *model)
{
    struct plant *plant = simulated(model, 1);
    assert_ok(load(plant, test_profile("CYCLE", 3), true));
    plant->record_count = 0;
    return plant;
}

static const struct note *with_number(struct plant *plant, const char *name, const char *argument,
                                      double number)
{
    return plant_verb(plant, name, argument, (struct value){VALUE_NUMBER, .number = number});
}

TEST(each_verb_is_confirmed_by_its_effect)
{
    struct plant *plant = running("ezt-570i");
    assert_ok(verb(plant, "profile/next_step"));
    assert_string_equal(plant_value(plant, "profile/step").text, "2");
    assert_ok(verb(plant, "profile/previous_step"));
    assert_string_equal(plant_value(plant, "profile/step").text, "1");
    assert_ok(verb(plant, "profile/hold"));
    assert_string_equal(plant_value(plant, STATE).text, "\"hold\"");
    assert_ok(with_number(plant, "profile/add_time", "minutes", 600));
    assert_ok(verb(plant, "profile/resume"));
    assert_ok(verb(plant, "profile/stop"));
    assert_string_equal(plant_value(plant, "events/chamber").text, "true");
    assert_ok(with_number(plant, "profile/start", "step", 3));
    assert_ok(plant_verb(plant, "profile/stop", "all_off", value_bool(true)));
    assert_string_equal(plant_value(plant, "events/chamber").text, "false");
    assert_string_equal(plant_write_trace(plant),
                        "w25=2 w25=1 w24=2 w179=600 w24=4 w24=0 w37=3 w24=4 w24=1");
    plant_destroy(plant);
}

TEST(a_verb_that_is_acknowledged_and_ignored_is_not_applied)
{
    struct plant *plant = running("ezt-570i");
    assert_ok(verb(plant, "profile/next_step"));
    plant_tell(plant, "1 fault ignore count=all");
    assert_outcome(verb(plant, "profile/next_step"), "not_applied", "profile/step is 2");
    assert_outcome(verb(plant, "profile/previous_step"), "not_applied", "profile/step is 2");
    assert_outcome(with_number(plant, "profile/add_time", "minutes", 1), "not_applied",
                   "profile/step_remaining_s is");
    assert_outcome(verb(plant, "profile/hold"), "not_applied", "profile/state is");
    assert_outcome(verb(plant, "profile/stop"), "not_applied", "profile/state is");
    plant_destroy(plant);
}

TEST(next_step_and_add_time_are_never_sent_again_after_a_lost_reply)
{
    struct plant *plant = running("ezt-570i");
    plant_tell(plant, "1 fault drop function=6 count=2");
    assert_ok(verb(plant, "profile/next_step"));
    assert_ok(with_number(plant, "profile/add_time", "minutes", 1));
    plant_tell(plant, "1 fault lose function=6");
    assert_outcome(verb(plant, "profile/next_step"), "unknown_outcome", "shows no effect");
    assert_string_equal(plant_write_trace(plant), "w25=2! w179=1! w25=2!");
    assert_string_equal(plant_value(plant, "profile/step").text, "2");
    plant_destroy(plant);
}

TEST(with_no_profile_running_only_stop_makes_sense)
{
    struct plant *plant = simulated("ezt-570i", 1);
    assert_outcome(verb(plant, "profile/start"), "wrong_state", "no profile is loaded");
    assert_outcome(verb(plant, "profile/hold"), "wrong_state", "no profile is running");
    assert_outcome(verb(plant, "profile/resume"), "wrong_state", "no profile is on hold");
    assert_outcome(verb(plant, "profile/next_step"), "wrong_state", "no profile is running");
    assert_outcome(verb(plant, "profile/previous_step"), "wrong_state", "no profile is running");
    assert_outcome(with_number(plant, "profile/add_time", "minutes", 1), "wrong_state", "running");
    assert_ok(verb(plant, "profile/stop"));
    assert_string_equal(plant_write_trace(plant), "w24=0");
    plant_destroy(plant);
}

TEST(a_running_profile_is_not_started_resumed_or_stepped_off_its_ends)
{
    struct plant *plant = running("ezt-570i");
    assert_outcome(verb(plant, "profile/start"), "wrong_state", "stop it first");
    assert_outcome(verb(plant, "profile/resume"), "wrong_state", "no profile is on hold");
    assert_outcome(plant_write(plant, 24, 4), "wrong_state", "running already");
    assert_outcome(verb(plant, "profile/previous_step"), "wrong_state", "first step");
    assert_ok(verb(plant, "profile/next_step"));
    assert_ok(verb(plant, "profile/next_step"));
    assert_outcome(verb(plant, "profile/next_step"), "wrong_state", "last step");
    assert_string_equal(plant_write_trace(plant), "w25=2 w25=2");
    plant_destroy(plant);
}

TEST(the_570s_changes_steps_only_on_hold)
{
    struct plant *plant = running("ezt-570s");
    assert_outcome(verb(plant, "profile/next_step"), "wrong_state", "only while");
    assert_ok(verb(plant, "profile/hold"));
    assert_ok(verb(plant, "profile/next_step"));
    assert_string_equal(plant_write_trace(plant), "w24=2 w25=2");
    plant_destroy(plant);
}

TEST(a_resume_just_after_a_stop_at_the_panel_does_not_start_the_profile_anew)
{
    struct plant *plant = running("ezt-570s");
    assert_ok(verb(plant, "profile/hold"));
    plant_tell(plant, "1 set 24 0");
    assert_outcome(verb(plant, "profile/resume"), "wrong_state", "no profile is on hold");
    assert_string_equal(plant_tell(plant, "1 starts"), "1");
    plant_destroy(plant);
}

TEST(a_start_checks_the_name_the_step_and_its_arguments)
{
    struct plant *plant = simulated("ezt-570s", 1);
    assert_ok(load(plant, test_profile("CYCLE", 3), false));
    plant->record_count = 0;
    assert_outcome(plant_verb(plant, "profile/start", "name", value_text("SOAK")), "wrong_state",
                   "the loaded profile is \"CYCLE\", not \"SOAK\"");
    assert_outcome(with_number(plant, "profile/start", "step", 4), "out_of_range", "has 3 steps");
    assert_outcome(with_number(plant, "profile/start", "step", 0), "out_of_range", "from 1 to 99");
    assert_outcome(with_number(plant, "profile/start", "step", 1.5), "invalid", "whole number");
    assert_outcome(with_number(plant, "profile/start", "name", 1), "invalid", "expected text");
    assert_outcome(with_number(plant, "profile/stop", "all_off", 1), "invalid", "true or false");
    assert_outcome(with_number(plant, "profile/hold", "step", 1), "invalid", "no argument");
    assert_outcome(verb(plant, "profile/add_time"), "invalid", "\"minutes\"");
    assert_ok(plant_verb(plant, "profile/start", "name", value_text("CYCLE")));
    assert_string_equal(plant_write_trace(plant), "w37=1 w24=4");
    plant_destroy(plant);
}

TEST(a_running_profile_keeps_its_set_points_and_events_but_they_can_be_switched_off)
{
    struct plant *plant = running("ezt-570i");
    assert_outcome(plant_set(plant, "loops/temperature/setpoint", "85"), "wrong_state",
                   "stop the profile first");
    assert_outcome(plant_set(plant, "events/humidity", "on"), "wrong_state", "events/humidity");
    assert_outcome(plant_write(plant, 22, 3), "wrong_state", "events/humidity");
    assert_ok(plant_write(plant, 22, 1));
    assert_ok(plant_set(plant, "light", "on"));
    /* It is written; the simulated profile then puts its own events back. */
    assert_outcome(plant_set(plant, "events/chamber", "off"), "not_applied", "is true");
    assert_string_equal(plant_write_trace(plant), "w22=1 w21=1 w22=0");

    plant_tell(plant, "1 set 24 0");
    assert_ok(plant_set(plant, "loops/temperature/setpoint", "85"));
    plant_destroy(plant);
}

TEST(a_start_that_a_stop_overtook_is_cancelled)
{
    struct plant *plant = simulated("ezt-570i", 1);
    assert_ok(load(plant, test_profile("CYCLE", 1), false));
    plant->record_count = 0;
    plant_give_write(plant, 0, "scada", 24, 4);
    plant_give_write(plant, 0, "operator", 24, 0);
    assert_string_equal(plant_await(plant, 3)->code, "cancelled");
    assert_string_equal(plant_write_trace(plant), "w24=0");
    plant_destroy(plant);
}

TEST(a_stop_with_all_off_cancels_the_switching_on_that_it_overtakes)
{
    static const char *const names[] = {"ezt-570i", "ezt-430i-f4"};
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        struct plant *plant = simulated(names[i], 1);
        plant_give_set(plant, 0, plant, "events/chamber", "on");
        assert_ok(plant_verb(plant, "profile/stop", "all_off", value_bool(true)));
        assert_outcome(plant_await(plant, 2), "cancelled", "a stop overtook it");
        assert_string_equal(plant_tell(plant, i == 0 ? "1 get 22" : "1 get 2000"), "0");
        plant_destroy(plant);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_verb_is_confirmed_by_its_effect),
        cmocka_unit_test(a_verb_that_is_acknowledged_and_ignored_is_not_applied),
        cmocka_unit_test(next_step_and_add_time_are_never_sent_again_after_a_lost_reply),
        cmocka_unit_test(with_no_profile_running_only_stop_makes_sense),
        cmocka_unit_test(a_running_profile_is_not_started_resumed_or_stepped_off_its_ends),
        cmocka_unit_test(the_570s_changes_steps_only_on_hold),
        cmocka_unit_test(a_resume_just_after_a_stop_at_the_panel_does_not_start_the_profile_anew),
        cmocka_unit_test(a_start_checks_the_name_the_step_and_its_arguments),
        cmocka_unit_test(
            a_running_profile_keeps_its_set_points_and_events_but_they_can_be_switched_off),
        cmocka_unit_test(a_start_that_a_stop_overtook_is_cancelled),
        cmocka_unit_test(a_stop_with_all_off_cancels_the_switching_on_that_it_overtakes),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
