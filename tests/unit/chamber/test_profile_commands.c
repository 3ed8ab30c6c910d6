/* The profile commands against the simulator's controllers: their effects, and when they make
 * sense.
 */
#include "tests/unit/rig/profiles.h"

#define STATE "profile/state"

static struct rig *running(const char *model)
{
    struct rig *rig = simulated(model, 1);
    assert_ok(load(rig, test_profile("CYCLE", 3), true));
    rig->record_count = 0;
    return rig;
}

static const struct note *with_number(struct rig *rig, const char *name, const char *argument,
                                      double number)
{
    return rig_command(rig, name, argument, (struct value){VALUE_NUMBER, .number = number});
}

TEST(each_command_is_confirmed_by_its_effect)
{
    struct rig *rig = running("ezt-570i");
    assert_ok(command(rig, "profile/next_step"));
    assert_string_equal(rig_value(rig, "profile/step").text, "2");
    assert_ok(command(rig, "profile/previous_step"));
    assert_string_equal(rig_value(rig, "profile/step").text, "1");
    assert_ok(command(rig, "profile/hold"));
    assert_string_equal(rig_value(rig, STATE).text, "\"hold\"");
    assert_ok(with_number(rig, "profile/add_time", "minutes", 600));
    assert_ok(command(rig, "profile/resume"));
    assert_ok(command(rig, "profile/stop"));
    assert_string_equal(rig_value(rig, "events/chamber").text, "true");
    assert_ok(with_number(rig, "profile/start", "step", 3));
    assert_ok(rig_command(rig, "profile/stop", "all_off", value_bool(true)));
    assert_string_equal(rig_value(rig, "events/chamber").text, "false");
    assert_string_equal(rig_write_trace(rig),
                        "w25=2 w25=1 w24=2 w179=600 w24=4 w24=0 w37=3 w24=4 w24=1");
    rig_destroy(rig);
}

TEST(a_command_that_is_acknowledged_and_ignored_is_not_applied)
{
    struct rig *rig = running("ezt-570i");
    assert_ok(command(rig, "profile/next_step"));
    rig_tell(rig, "1 fault ignore count=all");
    assert_outcome(command(rig, "profile/next_step"), "not_applied", "profile/step is 2");
    assert_outcome(command(rig, "profile/previous_step"), "not_applied", "profile/step is 2");
    assert_outcome(with_number(rig, "profile/add_time", "minutes", 1), "not_applied",
                   "profile/step_remaining_s is");
    assert_outcome(command(rig, "profile/hold"), "not_applied", "profile/state is");
    assert_outcome(command(rig, "profile/stop"), "not_applied", "profile/state is");
    rig_destroy(rig);
}

TEST(next_step_and_add_time_are_never_sent_again_after_a_lost_reply)
{
    struct rig *rig = running("ezt-570i");
    rig_tell(rig, "1 fault drop function=6 count=2");
    assert_ok(command(rig, "profile/next_step"));
    assert_ok(with_number(rig, "profile/add_time", "minutes", 1));
    rig_tell(rig, "1 fault lose function=6");
    assert_outcome(command(rig, "profile/next_step"), "unknown_outcome", "shows no effect");
    assert_string_equal(rig_write_trace(rig), "w25=2! w179=1! w25=2!");
    assert_string_equal(rig_value(rig, "profile/step").text, "2");
    rig_destroy(rig);
}

TEST(with_no_profile_running_only_stop_makes_sense)
{
    struct rig *rig = simulated("ezt-570i", 1);
    assert_outcome(command(rig, "profile/start"), "wrong_state", "no profile is loaded");
    assert_outcome(command(rig, "profile/hold"), "wrong_state", "no profile is running");
    assert_outcome(command(rig, "profile/resume"), "wrong_state", "no profile is on hold");
    assert_outcome(command(rig, "profile/next_step"), "wrong_state", "no profile is running");
    assert_outcome(command(rig, "profile/previous_step"), "wrong_state", "no profile is running");
    assert_outcome(with_number(rig, "profile/add_time", "minutes", 1), "wrong_state", "running");
    assert_ok(command(rig, "profile/stop"));
    assert_string_equal(rig_write_trace(rig), "w24=0");
    rig_destroy(rig);
}

TEST(a_running_profile_is_not_started_resumed_or_stepped_off_its_ends)
{
    struct rig *rig = running("ezt-570i");
    assert_outcome(command(rig, "profile/start"), "wrong_state", "stop it first");
    assert_outcome(command(rig, "profile/resume"), "wrong_state", "no profile is on hold");
    assert_outcome(rig_write(rig, 24, 4), "wrong_state", "running already");
    assert_outcome(command(rig, "profile/previous_step"), "wrong_state", "first step");
    assert_ok(command(rig, "profile/next_step"));
    assert_ok(command(rig, "profile/next_step"));
    assert_outcome(command(rig, "profile/next_step"), "wrong_state", "last step");
    assert_string_equal(rig_write_trace(rig), "w25=2 w25=2");
    rig_destroy(rig);
}

TEST(the_570s_changes_steps_only_on_hold)
{
    struct rig *rig = running("ezt-570s");
    assert_outcome(command(rig, "profile/next_step"), "wrong_state", "only while");
    assert_ok(command(rig, "profile/hold"));
    assert_ok(command(rig, "profile/next_step"));
    assert_string_equal(rig_write_trace(rig), "w24=2 w25=2");
    rig_destroy(rig);
}

TEST(a_resume_just_after_a_stop_at_the_panel_does_not_start_the_profile_anew)
{
    struct rig *rig = running("ezt-570s");
    assert_ok(command(rig, "profile/hold"));
    rig_tell(rig, "1 set 24 0");
    assert_outcome(command(rig, "profile/resume"), "wrong_state", "no profile is on hold");
    assert_string_equal(rig_tell(rig, "1 starts"), "1");
    rig_destroy(rig);
}

TEST(a_start_checks_the_name_the_step_and_its_arguments)
{
    struct rig *rig = simulated("ezt-570s", 1);
    assert_ok(load(rig, test_profile("CYCLE", 3), false));
    rig->record_count = 0;
    assert_outcome(rig_command(rig, "profile/start", "name", value_text("SOAK")), "wrong_state",
                   "the loaded profile is \"CYCLE\", not \"SOAK\"");
    assert_outcome(with_number(rig, "profile/start", "step", 4), "out_of_range", "has 3 steps");
    assert_outcome(with_number(rig, "profile/start", "step", 0), "out_of_range", "from 1 to 99");
    assert_outcome(with_number(rig, "profile/start", "step", 1.5), "invalid", "whole number");
    assert_outcome(with_number(rig, "profile/start", "name", 1), "invalid", "expected text");
    assert_outcome(with_number(rig, "profile/stop", "all_off", 1), "invalid", "true or false");
    assert_outcome(with_number(rig, "profile/hold", "step", 1), "invalid", "no argument");
    assert_outcome(command(rig, "profile/add_time"), "invalid", "\"minutes\"");
    assert_ok(rig_command(rig, "profile/start", "name", value_text("CYCLE")));
    assert_string_equal(rig_write_trace(rig), "w37=1 w24=4");
    rig_destroy(rig);
}

TEST(a_running_profile_keeps_its_set_points_and_events_but_they_can_be_switched_off)
{
    struct rig *rig = running("ezt-570i");
    assert_outcome(rig_set(rig, "loops/temperature/setpoint", "85"), "wrong_state",
                   "stop the profile first");
    assert_outcome(rig_set(rig, "events/humidity", "on"), "wrong_state", "events/humidity");
    assert_outcome(rig_write(rig, 22, 3), "wrong_state", "events/humidity");
    assert_ok(rig_write(rig, 22, 1));
    assert_ok(rig_set(rig, "light", "on"));
    /* It is written; the simulated profile then puts its own events back. */
    assert_outcome(rig_set(rig, "events/chamber", "off"), "not_applied", "is true");
    assert_string_equal(rig_write_trace(rig), "w22=1 w21=1 w22=0");

    rig_tell(rig, "1 set 24 0");
    assert_ok(rig_set(rig, "loops/temperature/setpoint", "85"));
    rig_destroy(rig);
}

TEST(a_start_that_a_stop_overtook_is_cancelled)
{
    struct rig *rig = simulated("ezt-570i", 1);
    assert_ok(load(rig, test_profile("CYCLE", 1), false));
    rig->record_count = 0;
    rig_give_write(rig, 0, "scada", 24, 4);
    rig_give_write(rig, 0, "operator", 24, 0);
    assert_string_equal(rig_await(rig, 3)->code, "cancelled");
    assert_string_equal(rig_write_trace(rig), "w24=0");
    rig_destroy(rig);
}

TEST(a_stop_with_all_off_cancels_the_switching_on_that_it_overtakes)
{
    static const char *const names[] = {"ezt-570i", "ezt-430i-f4"};
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        struct rig *rig = simulated(names[i], 1);
        rig_give_set(rig, 0, rig, "events/chamber", "on");
        assert_ok(rig_command(rig, "profile/stop", "all_off", value_bool(true)));
        assert_outcome(rig_await(rig, 2), "cancelled", "a stop overtook it");
        assert_string_equal(rig_tell(rig, i == 0 ? "1 get 22" : "1 get 2000"), "0");
        rig_destroy(rig);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_command_is_confirmed_by_its_effect),
        cmocka_unit_test(a_command_that_is_acknowledged_and_ignored_is_not_applied),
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
