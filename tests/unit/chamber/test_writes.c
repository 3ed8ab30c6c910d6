/* The rules of writes, on a virtual clock. */
#include <stdio.h>

#include "tests/unit/rig/rig.h"

#define SETPOINT "loops/temperature/setpoint"
#define NO_ARGUMENT                                                                                \
    NULL, (struct value)                                                                           \
    {                                                                                              \
        0                                                                                          \
    }

/* One 570i whose busy flag was last read more than a second ago. */
static struct rig *start(struct rig *rig)
{
    rig_start(rig);
    rig_run(rig, SECONDS(2));
    return rig;
}

static struct rig *one_chamber(void)
{
    return start(rig_create("ezt-570i", 1));
}

static void assert_refused(const struct note *note, const char *code, const char *cause)
{
    assert_string_equal(note->code, code);
    assert_contains(note->error.message, cause);
}

static void ignore(struct controller *controller, uint16_t address, uint16_t word)
{
    (void)controller, (void)address, (void)word;
}

static void clamp(struct controller *controller, uint16_t address, uint16_t word)
{
    controller->registers[address] = word > 600 ? 600 : word;
}

static void tune(struct controller *controller, uint16_t address, uint16_t word)
{
    controller->registers[address] = word == 1 ? 2 : 0;
}

static const struct note *set_many(struct rig *rig, const struct assignment *all, size_t count)
{
    size_t before = rig->note_count;
    struct request request = rig_request(rig, rig);
    request_set(rig->controllers[0].chamber, &request, all, count, rig->now);
    return rig_await(rig, before + 1);
}

TEST(a_set_point_is_a_busy_check_a_write_and_a_read_back)
{
    struct rig *rig = one_chamber();
    const struct note *note = rig_set(rig, SETPOINT, "-40.5");
    assert_string_equal(note->code, "ok");
    assert_string_equal(note->values, SETPOINT "=-40.5 ");
    assert_string_equal(rig_job_trace(rig), "r180 w60=-405 r55-74");
    assert_string_equal(rig_value(rig, SETPOINT).text, "-40.5");
    rig_destroy(rig);
}

TEST(the_busy_flag_is_not_read_again_within_a_second)
{
    struct rig *rig = one_chamber();
    rig_set(rig, "light", "on");
    rig_set(rig, "light", "off");
    rig_set(rig, "light", "on");
    assert_string_equal(rig_job_trace(rig), "r180 w21=1 r21-53 w21=0 r21-53 r180 w21=1 r21-53");
    rig_destroy(rig);
}

TEST(a_busy_controller_gets_no_write_and_shows_as_loading_until_it_is_done)
{
    struct rig *rig = one_chamber();
    struct controller *controller = &rig->controllers[0];
    controller->registers[180] = 1;
    assert_refused(rig_set(rig, SETPOINT, "85"), "busy", "loading a profile");
    assert_int_equal(chamber_status(controller->chamber)->mode, MODE_LOADING);
    controller->registers[180] = 0;
    rig_run(rig, SECONDS(3));
    assert_int_equal(chamber_status(controller->chamber)->mode, MODE_READY);
    assert_string_equal(rig_write_trace(rig), "");
    rig_destroy(rig);
}

TEST(maintenance_is_named_and_a_command_works_as_soon_as_it_ends)
{
    struct rig *rig = one_chamber();
    uint16_t *registers = rig->controllers[0].registers;
    registers[0] = 0;
    registers[180] = 1;
    assert_refused(rig_set(rig, SETPOINT, "85"), "busy", "in maintenance");
    rig_run(rig, MILLISECONDS(1100));
    assert_string_equal(rig_write_trace(rig), "");
    registers[0] = 1;
    registers[180] = 0;
    rig_run(rig, MILLISECONDS(1100));
    assert_string_equal(rig_set(rig, SETPOINT, "85")->code, "ok");
    rig_destroy(rig);
}

TEST(only_listed_fitted_registers_take_listed_values)
{
    static const struct {
        uint16_t address;
        uint16_t word;
        const char *code;
        const char *cause;
    } cases[] = {
        {0, 1, "forbidden", "register 0"},
        {180, 0, "forbidden", "register 180"},
        {2, 1, "forbidden", "clock is read-only"},
        {61, 1, "forbidden", "loops/temperature/value is read-only"},
        {64, 2000, "forbidden", "allow_limit_changes"},
        {7, 1, "unknown_point", "not fitted"},
        {84, 1, "unknown_point", "not fitted"},
        {87, 1, "unknown_point", "not fitted"},
        {176, 1, "unknown_point", "unassigned"},
        {9000, 1, "unknown_point", "register 9000"},
        {22, 0x0009, "unknown_point", "bit 3"},
        {23, 1, "unknown_point", "not fitted"},
        {67, 0x0004, "unknown_point", "bit 2"},
        {21, 2, "out_of_range", "neither 0 nor 1"},
        {5, 3, "out_of_range", "continue, hold, terminate, reset, resume"},
        {6, 40000, "out_of_range", "0 to 32767"},
        {24, 8, "out_of_range", "4 (profile/run)"},
        {37, 100, "out_of_range", "1-99"},
        {54, 3, "out_of_range", "2 (pumpdown/reset)"},
        {60, 1901, "out_of_range", "190.1 is above the limit of 190.0"},
        {60, (uint16_t)-701, "out_of_range", "-70.1 is below the limit of -70.0"},
        {63, 2, "out_of_range", "autotune/start"},
        {66, 1, "out_of_range", "not this model's code"},
        {68, 1, "out_of_range", "none"},
        {71, (uint16_t)-1, "out_of_range", "0.0 to 3276.7"},
    };
    struct rig *rig = one_chamber();
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assert_refused(rig_write(rig, cases[i].address, cases[i].word), cases[i].code,
                       cases[i].cause);
    }
    assert_string_equal(rig_job_trace(rig), "");
    rig_destroy(rig);
}

TEST(a_read_only_chamber_takes_neither_values_nor_actions)
{
    struct rig *rig = rig_create("ezt-570i", 1);
    rig->controllers[0].config.read_only = true;
    start(rig);
    assert_refused(rig_set(rig, "light", "on"), "forbidden", "read_only");
    assert_refused(rig_write(rig, 22, 0), "forbidden", "read_only");
    assert_refused(rig_command(rig, "alarms/reset", NO_ARGUMENT), "forbidden", "read_only");
    assert_string_equal(rig_job_trace(rig), "");
    rig_destroy(rig);
}

TEST(configured_bounds_narrow_the_limits_also_for_product_control)
{
    struct rig *rig = rig_create("ezt-570i", 1);
    struct equipment *equipment = &rig->controllers[0].config.equipment;
    equipment->loops[0].min = -40;
    equipment->loops[0].max = 500;
    equipment->options = FEATURE_PRODUCT_CONTROL;
    start(rig);
    assert_refused(rig_set(rig, SETPOINT, "-40.1"), "out_of_range", "limit of -40.0");
    assert_refused(rig_set(rig, SETPOINT, "190.1"), "out_of_range", "limit of 190.0");
    assert_refused(rig_write(rig, 14, (uint16_t)-401), "out_of_range", "limit of -40.0");
    assert_refused(rig_write(rig, 13, 1901), "out_of_range", "limit of 190.0");
    assert_string_equal(rig_set(rig, SETPOINT, "-40")->code, "ok");
    assert_string_equal(rig_write_trace(rig), "w60=-400");
    rig_destroy(rig);
}

TEST(a_limit_lowered_while_a_command_waits_is_obeyed)
{
    struct rig *rig = one_chamber();
    rig_give_set(rig, 0, rig, "loops/humidity/setpoint", "20");
    rig_give_set(rig, 0, rig, SETPOINT, "150");
    rig->controllers[0].registers[64] = 1000;
    assert_refused(rig_await(rig, 2), "out_of_range", "limit of 100.0");
    assert_string_equal(rig_write_trace(rig), "w72=200");
    rig_destroy(rig);
}

TEST(an_unlocked_limit_is_written_before_the_set_point_that_needs_it)
{
    struct rig *rig = rig_create("ezt-570i", 1);
    rig->controllers[0].config.allow_limit_changes = true;
    start(rig);
    assert_refused(rig_set(rig, "loops/temperature/limit_low", "191"), "out_of_range",
                   "above the high limit 190.0");
    struct assignment both[] = {{SETPOINT, value_scaled(195, 0)},
                                {"loops/temperature/limit_high", value_scaled(200, 0)}};
    assert_string_equal(set_many(rig, both, 2)->code, "ok");
    assert_string_equal(rig_write_trace(rig), "w64=2000 w60=1950");
    rig_destroy(rig);
}

TEST(a_set_is_checked_whole_and_events_wait_for_the_set_points)
{
    struct rig *rig = one_chamber();
    struct assignment all[] = {{"events/chamber", value_bool(true)},
                               {"events/humidity", value_bool(true)},
                               {SETPOINT, value_scaled(85, 0)},
                               {"loops/humidity/setpoint", value_scaled(101, 0)}};
    assert_refused(set_many(rig, all, 4), "out_of_range", "loops/humidity/setpoint");
    all[3].value = value_scaled(50, 0);
    assert_string_equal(set_many(rig, all, 4)->code, "ok");
    assert_string_equal(rig_job_trace(rig), "r180 w60=850 w72=500 r55-74 r22 w22=3 r21-53");
    rig_destroy(rig);
}

TEST(a_chamber_is_not_switched_on_after_a_set_point_failed)
{
    struct rig *rig = one_chamber();
    rig->controllers[0].on_write = clamp;
    struct assignment all[] = {{"events/chamber", value_bool(true)},
                               {"loops/humidity/setpoint", value_scaled(50, 0)},
                               {SETPOINT, value_scaled(85, 0)}};
    const struct note *note = set_many(rig, all, 3);
    assert_refused(note, "not_applied", SETPOINT " is 60.0");
    assert_string_equal(note->values, "loops/humidity/setpoint=50.0 ");
    assert_string_equal(rig_write_trace(rig), "w72=500 w60=850");
    rig_destroy(rig);
}

TEST(a_bit_is_changed_over_a_fresh_read_and_keeps_one_that_is_not_fitted)
{
    struct rig *rig = one_chamber();
    rig_give_set(rig, 0, rig, "events/chamber", "on");
    rig->controllers[0].registers[22] = 0x000A;
    assert_string_equal(rig_await(rig, 1)->values, "events/chamber=true ");
    assert_string_equal(rig_job_trace(rig), "r180 r22 w22=11 r21-53");
    rig_destroy(rig);
}

TEST(a_whole_word_may_keep_an_unfitted_bit_but_not_raise_it_again)
{
    struct rig *rig = rig_create("ezt-570i", 1);
    rig->controllers[0].registers[22] = 0x0008;
    start(rig);
    assert_string_equal(rig_write(rig, 22, 0x0009)->code, "ok");
    rig_give_write(rig, 0, rig, 22, 0x000B);
    rig->controllers[0].registers[22] = 0x0001;
    assert_refused(rig_await(rig, 2), "unknown_point", "bit 3");
    assert_string_equal(rig_write_trace(rig), "w22=9");
    rig_destroy(rig);
}

TEST(a_write_that_takes_effect_late_is_waited_for)
{
    struct rig *rig = one_chamber();
    rig->controllers[0].on_write = ignore;
    rig_give_set(rig, 0, rig, SETPOINT, "85");
    rig_run(rig, MILLISECONDS(2900));
    rig->controllers[0].registers[60] = 850;
    assert_string_equal(rig_await(rig, 1)->code, "ok");
    assert_string_equal(rig_write_trace(rig), "w60=850");
    rig_destroy(rig);
}

TEST(a_write_that_is_ignored_is_reported_with_the_value_found)
{
    struct rig *rig = one_chamber();
    rig->controllers[0].on_write = ignore;
    nanos given_at = rig->now;
    const struct note *note = rig_set(rig, "events/chamber", "on");
    assert_refused(note, "not_applied", "events/chamber is false");
    assert_string_equal(note->values, "");
    assert_in_range(note->at - given_at, SECONDS(3), SECONDS(5));
    rig_destroy(rig);
}

TEST(a_value_is_sent_again_after_a_lost_reply_and_a_bit_after_another_read)
{
    struct rig *rig = one_chamber();
    rig->controllers[0].lost_requests = 1;
    assert_string_equal(rig_set(rig, SETPOINT, "85")->code, "ok");
    rig->controllers[0].lost_requests = 1;
    assert_string_equal(rig_set(rig, "events/chamber", "on")->code, "ok");
    assert_contains(rig_job_trace(rig), "r180 w60=850! w60=850 r55-74");
    assert_contains(rig_job_trace(rig), "r22 w22=1! r22 r180 w22=1 r21-53");

    rig->record_count = 0;
    rig->controllers[0].lost_replies = 1;
    assert_string_equal(rig_set(rig, "events/humidity", "on")->code, "ok");
    assert_string_equal(rig_write_trace(rig), "w22=3!");
    rig_destroy(rig);
}

TEST(an_action_is_never_sent_twice)
{
    struct rig *rig = one_chamber();
    struct controller *controller = &rig->controllers[0];
    controller->on_write = tune;
    controller->lost_replies = 2;
    assert_refused(rig_command(rig, "alarms/reset", NO_ARGUMENT), "unknown_outcome",
                   "alarms/reset may or may not");
    assert_string_equal(rig_command(rig, "autotune/start", "loop", value_text("humidity"))->code,
                        "ok");
    controller->lost_requests = 1;
    assert_refused(rig_command(rig, "autotune/cancel", "loop", value_text("humidity")),
                   "unknown_outcome", "shows no effect");
    assert_string_equal(rig_write_trace(rig), "w54=1! w75=1! w75=4!");
    rig_destroy(rig);
}

TEST(a_commands_arguments_are_checked)
{
    struct rig *rig = one_chamber();
    assert_refused(rig_command(rig, "explode", NO_ARGUMENT), "unsupported", "alarms/reset");
    assert_refused(rig_command(rig, "autotune/start", NO_ARGUMENT), "invalid",
                   "temperature, humidity");
    assert_refused(rig_command(rig, "autotune/start", "loop", value_text("product")),
                   "unknown_point", "temperature, humidity");
    assert_refused(rig_command(rig, "alarms/reset", "loop", value_text("humidity")), "invalid",
                   "no argument \"loop\"");
    assert_string_equal(rig_job_trace(rig), "");
    rig_destroy(rig);
}

TEST(the_controllers_exception_is_passed_on)
{
    struct rig *rig = one_chamber();
    rig->controllers[0].write_exception = 3;
    const struct note *note = rig_set(rig, SETPOINT, "85");
    assert_refused(note, "refused", "exception 3");
    assert_int_equal(note->error.exception, 3);
    assert_string_equal(rig_write_trace(rig), "w60=850!");
    rig_destroy(rig);
}

TEST(a_command_that_has_not_begun_by_its_deadline_is_dropped)
{
    struct rig *rig = one_chamber();
    rig->controllers[0].on_write = ignore;
    for (uint16_t word = 1; word <= 6; word++) {
        rig_give_write(rig, 0, rig, 21, 1);
    }
    rig_run(rig, SECONDS(60));
    assert_int_equal(rig->note_count, 6);
    assert_string_equal(rig_write_trace(rig), "w21=1 w21=1 w21=1");
    assert_refused(&rig->notes[2], "expired", "nothing was written");
    rig_destroy(rig);
}

TEST(a_controller_that_has_not_been_asked_yet_is_not_called_silent)
{
    struct rig *rig = rig_create("ezt-570i", 1);
    rig->controllers[0].off = true;
    rig_start(rig);
    assert_refused(rig_set(rig, SETPOINT, "85"), "offline", "have not all been read yet");
    rig_run(rig, SECONDS(10));
    assert_refused(rig_set(rig, SETPOINT, "85"), "offline", "does not answer");
    rig_destroy(rig);
}

TEST(nothing_is_kept_for_a_dead_controller)
{
    struct rig *rig = one_chamber();
    rig->controllers[0].off = true;
    rig_give_set(rig, 0, rig, SETPOINT, "85");
    rig_give_set(rig, 0, rig, "light", "on");
    assert_refused(rig_await(rig, 2), "offline", "nothing was written");
    assert_refused(rig_set(rig, SETPOINT, "85"), "offline", "does not answer");
    rig->controllers[0].off = false;
    rig_run(rig, SECONDS(60));
    assert_true(chamber_is_online(rig->controllers[0].chamber));
    assert_int_equal(rig->note_count, 3);
    assert_string_equal(rig_write_trace(rig), "");
    rig_destroy(rig);
}

static void die(struct controller *controller, uint16_t address, uint16_t word)
{
    controller->registers[address] = word;
    controller->off = true;
}

TEST(a_controller_that_dies_after_acknowledging_leaves_the_outcome_unknown)
{
    struct rig *rig = one_chamber();
    rig->controllers[0].on_write = die;
    assert_refused(rig_set(rig, SETPOINT, "85"), "unknown_outcome", SETPOINT);
    rig_destroy(rig);
}

static const struct note *reset_as(struct rig *rig, const char *dedup_key, size_t times)
{
    size_t before = rig->note_count;
    struct request request = rig_request(rig, rig);
    request.dedup_key = dedup_key;
    for (size_t i = 0; i < times; i++) {
        request_command(rig->controllers[0].chamber, &request, "alarms/reset", NULL, 0, rig->now);
    }
    return rig_await(rig, before + times);
}

TEST(a_repeated_command_runs_once_until_a_minute_or_another_write_has_passed)
{
    struct rig *rig = one_chamber();
    assert_true(reset_as(rig, "a", 2)->repeated);
    rig_run(rig, SECONDS(58));
    assert_true(reset_as(rig, "a", 1)->repeated);
    assert_string_equal(rig_write_trace(rig), "w54=1");
    rig_run(rig, SECONDS(3));
    assert_false(reset_as(rig, "a", 1)->repeated);
    rig_set(rig, "light", "on");
    assert_false(reset_as(rig, "a", 1)->repeated);
    assert_false(reset_as(rig, "b", 1)->repeated);
    assert_false(reset_as(rig, NULL, 2)->repeated);
    assert_string_equal(rig_write_trace(rig), "w54=1 w54=1 w21=1 w54=1 w54=1 w54=1 w54=1");
    rig_destroy(rig);
}

TEST(every_tenth_from_minus_80_to_200_is_written_and_shown_exactly)
{
    struct rig *rig = rig_create("ezt-570s", 1);
    uint16_t *registers = rig->controllers[0].registers;
    registers[64] = INT16_MAX;
    registers[65] = (uint16_t)INT16_MIN;
    start(rig);
    for (int tenths = -800; tenths <= 2000; tenths++) {
        int size = tenths < 0 ? -tenths : tenths;
        char text[16];
        snprintf(text, sizeof text, "%s%d.%d", tenths < 0 ? "-" : "", size / 10, size % 10);
        assert_string_equal(rig_set(rig, SETPOINT, text)->code, "ok");
        assert_int_equal((int16_t)registers[60], tenths);
        assert_string_equal(rig_value(rig, SETPOINT).text, text);
    }
    assert_refused(rig_set(rig, SETPOINT, "3276.8"), "out_of_range", "3276.8 is outside");
    assert_string_equal(rig_set(rig, SETPOINT, "3276.7")->code, "ok");
    rig_destroy(rig);
}

TEST(a_write_long_after_the_first_looks_at_the_busy_flag_again)
{
    struct rig *rig = rig_create("ezt-570i", 1);
    struct controller *controller = &rig->controllers[0];
    rig->line.timeout = SECONDS(4);
    rig_start(rig);
    controller->lost_requests = 1;
    rig_give_set(rig, 0, rig, "loops/temperature/setpoint", "85");
    rig_run(rig, SECONDS(2));
    controller->registers[180] = 1;
    assert_contains(rig_await(rig, 1)->error.message, "became busy");
    assert_string_equal(rig_write_trace(rig), "w60=850!");
    rig_destroy(rig);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_set_point_is_a_busy_check_a_write_and_a_read_back),
        cmocka_unit_test(the_busy_flag_is_not_read_again_within_a_second),
        cmocka_unit_test(a_busy_controller_gets_no_write_and_shows_as_loading_until_it_is_done),
        cmocka_unit_test(maintenance_is_named_and_a_command_works_as_soon_as_it_ends),
        cmocka_unit_test(only_listed_fitted_registers_take_listed_values),
        cmocka_unit_test(a_read_only_chamber_takes_neither_values_nor_actions),
        cmocka_unit_test(configured_bounds_narrow_the_limits_also_for_product_control),
        cmocka_unit_test(a_limit_lowered_while_a_command_waits_is_obeyed),
        cmocka_unit_test(an_unlocked_limit_is_written_before_the_set_point_that_needs_it),
        cmocka_unit_test(a_set_is_checked_whole_and_events_wait_for_the_set_points),
        cmocka_unit_test(a_chamber_is_not_switched_on_after_a_set_point_failed),
        cmocka_unit_test(a_bit_is_changed_over_a_fresh_read_and_keeps_one_that_is_not_fitted),
        cmocka_unit_test(a_whole_word_may_keep_an_unfitted_bit_but_not_raise_it_again),
        cmocka_unit_test(a_write_that_takes_effect_late_is_waited_for),
        cmocka_unit_test(a_write_that_is_ignored_is_reported_with_the_value_found),
        cmocka_unit_test(a_value_is_sent_again_after_a_lost_reply_and_a_bit_after_another_read),
        cmocka_unit_test(an_action_is_never_sent_twice),
        cmocka_unit_test(a_commands_arguments_are_checked),
        cmocka_unit_test(the_controllers_exception_is_passed_on),
        cmocka_unit_test(a_command_that_has_not_begun_by_its_deadline_is_dropped),
        cmocka_unit_test(a_controller_that_has_not_been_asked_yet_is_not_called_silent),
        cmocka_unit_test(nothing_is_kept_for_a_dead_controller),
        cmocka_unit_test(a_controller_that_dies_after_acknowledging_leaves_the_outcome_unknown),
        cmocka_unit_test(a_repeated_command_runs_once_until_a_minute_or_another_write_has_passed),
        cmocka_unit_test(every_tenth_from_minus_80_to_200_is_written_and_shown_exactly),
        cmocka_unit_test(a_write_long_after_the_first_looks_at_the_busy_flag_again),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
