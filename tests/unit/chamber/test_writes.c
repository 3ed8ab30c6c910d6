/* The rules of writes, on a virtual clock. */
#include <stdio.h>

#include "tests/unit/rig/plant.h"

#define SETPOINT "loops/temperature/setpoint"
#define NO_ARGUMENT                                                                                \
    NULL, (struct value)                                                                           \
    {                                                                                              \
        0                                                                                          \
    }

/* One 570i whose busy flag was last read more than a second ago. */
static struct plant *start(struct plant *plant)
{
    plant_start(plant);
    plant_run(plant, SECONDS(2));
    return plant;
}

static struct plant *one_chamber(void)
{
    return start(plant_create("ezt-570i", 1));
}

static void assert_refused(const struct note *note, const char *code, const char *cause)
{
    assert_string_equal(note->code, code);
    assert_contains(note->problem.message, cause);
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

static const struct note *set_many(struct plant *plant, const struct assignment *all, size_t count)
{
    size_t before = plant->note_count;
    struct order order = plant_order(plant, plant);
    order_set(plant->controllers[0].chamber, &order, all, count, plant->now);
    return plant_await(plant, before + 1);
}

TEST(a_set_point_is_a_busy_check_a_write_and_a_read_back)
{
    struct plant *plant = one_chamber();
    const struct note *note = plant_set(plant, SETPOINT, "-40.5");
    assert_string_equal(note->code, "ok");
    assert_string_equal(note->values, SETPOINT "=-40.5 ");
    assert_string_equal(plant_job_trace(plant), "r180 w60=-405 r55-74");
    assert_string_equal(plant_value(plant, SETPOINT).text, "-40.5");
    plant_destroy(plant);
}

TEST(the_busy_flag_is_not_read_again_within_a_second)
{
    struct plant *plant = one_chamber();
    plant_set(plant, "light", "on");
    plant_set(plant, "light", "off");
    plant_set(plant, "light", "on");
    assert_string_equal(plant_job_trace(plant), "r180 w21=1 r21-53 w21=0 r21-53 r180 w21=1 r21-53");
    plant_destroy(plant);
}

TEST(a_busy_controller_gets_no_write_and_shows_as_loading_until_it_is_done)
{
    struct plant *plant = one_chamber();
    struct controller *controller = &plant->controllers[0];
    controller->registers[180] = 1;
    assert_refused(plant_set(plant, SETPOINT, "85"), "busy", "loading a profile");
    assert_int_equal(chamber_mode(controller->chamber), MODE_LOADING);
    controller->registers[180] = 0;
    plant_run(plant, SECONDS(3));
    assert_int_equal(chamber_mode(controller->chamber), MODE_READY);
    assert_string_equal(plant_write_trace(plant), "");
    plant_destroy(plant);
}

TEST(maintenance_is_named_and_a_command_works_as_soon_as_it_ends)
{
    struct plant *plant = one_chamber();
    uint16_t *registers = plant->controllers[0].registers;
    registers[0] = 0;
    registers[180] = 1;
    assert_refused(plant_set(plant, SETPOINT, "85"), "busy", "in maintenance");
    plant_run(plant, MILLISECONDS(1100));
    assert_string_equal(plant_write_trace(plant), "");
    registers[0] = 1;
    registers[180] = 0;
    plant_run(plant, MILLISECONDS(1100));
    assert_string_equal(plant_set(plant, SETPOINT, "85")->code, "ok");
    plant_destroy(plant);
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
    struct plant *plant = one_chamber();
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assert_refused(plant_write(plant, cases[i].address, cases[i].word), cases[i].code,
                       cases[i].cause);
    }
    assert_string_equal(plant_job_trace(plant), "");
    plant_destroy(plant);
}

TEST(a_read_only_chamber_takes_neither_values_nor_actions)
{
    struct plant *plant = plant_create("ezt-570i", 1);
    plant->controllers[0].config.read_only = true;
    start(plant);
    assert_refused(plant_set(plant, "light", "on"), "forbidden", "read_only");
    assert_refused(plant_write(plant, 22, 0), "forbidden", "read_only");
    assert_refused(plant_verb(plant, "alarms/reset", NO_ARGUMENT), "forbidden", "read_only");
    assert_string_equal(plant_job_trace(plant), "");
    plant_destroy(plant);
}

TEST(configured_bounds_narrow_the_limits_also_for_product_control)
{
    struct plant *plant = plant_create("ezt-570i", 1);
    struct fitting *fitting = &plant->controllers[0].config.fitting;
    fitting->loops[0].min = -40;
    fitting->loops[0].max = 500;
    fitting->options = FEATURE_PRODUCT_CONTROL;
    start(plant);
    assert_refused(plant_set(plant, SETPOINT, "-40.1"), "out_of_range", "limit of -40.0");
    assert_refused(plant_set(plant, SETPOINT, "190.1"), "out_of_range", "limit of 190.0");
    assert_refused(plant_write(plant, 14, (uint16_t)-401), "out_of_range", "limit of -40.0");
    assert_refused(plant_write(plant, 13, 1901), "out_of_range", "limit of 190.0");
    assert_string_equal(plant_set(plant, SETPOINT, "-40")->code, "ok");
    assert_string_equal(plant_write_trace(plant), "w60=-400");
    plant_destroy(plant);
}

TEST(a_limit_lowered_while_a_command_waits_is_obeyed)
{
    struct plant *plant = one_chamber();
    plant_give_set(plant, 0, plant, SETPOINT, "20");
    plant_give_set(plant, 0, plant, SETPOINT, "150");
    plant->controllers[0].registers[64] = 1000;
    assert_refused(plant_await(plant, 2), "out_of_range", "limit of 100.0");
    assert_string_equal(plant_write_trace(plant), "w60=200");
    plant_destroy(plant);
}

TEST(an_unlocked_limit_is_written_before_the_set_point_that_needs_it)
{
    struct plant *plant = plant_create("ezt-570i", 1);
    plant->controllers[0].config.allow_limit_changes = true;
    start(plant);
    assert_refused(plant_set(plant, "loops/temperature/limit_low", "191"), "out_of_range",
                   "above the high limit 190.0");
    struct assignment both[] = {{SETPOINT, value_scaled(195, 0)},
                                {"loops/temperature/limit_high", value_scaled(200, 0)}};
    assert_string_equal(set_many(plant, both, 2)->code, "ok");
    assert_string_equal(plant_write_trace(plant), "w64=2000 w60=1950");
    plant_destroy(plant);
}

TEST(a_set_is_checked_whole_and_events_wait_for_the_set_points)
{
    struct plant *plant = one_chamber();
    struct assignment all[] = {{"events/chamber", value_bool(true)},
                               {"events/humidity", value_bool(true)},
                               {SETPOINT, value_scaled(85, 0)},
                               {"loops/humidity/setpoint", value_scaled(101, 0)}};
    assert_refused(set_many(plant, all, 4), "out_of_range", "loops/humidity/setpoint");
    all[3].value = value_scaled(50, 0);
    assert_string_equal(set_many(plant, all, 4)->code, "ok");
    assert_string_equal(plant_job_trace(plant), "r180 w60=850 w72=500 r55-74 r22 w22=3 r21-53");
    plant_destroy(plant);
}

TEST(a_chamber_is_not_switched_on_after_a_set_point_failed)
{
    struct plant *plant = one_chamber();
    plant->controllers[0].on_write = clamp;
    struct assignment all[] = {{"events/chamber", value_bool(true)},
                               {"loops/humidity/setpoint", value_scaled(50, 0)},
                               {SETPOINT, value_scaled(85, 0)}};
    const struct note *note = set_many(plant, all, 3);
    assert_refused(note, "not_applied", SETPOINT " is 60.0");
    assert_string_equal(note->values, "loops/humidity/setpoint=50.0 ");
    assert_string_equal(plant_write_trace(plant), "w72=500 w60=850");
    plant_destroy(plant);
}

TEST(a_bit_is_changed_over_a_fresh_read_and_keeps_one_that_is_not_fitted)
{
    struct plant *plant = one_chamber();
    plant_give_set(plant, 0, plant, "events/chamber", "on");
    plant->controllers[0].registers[22] = 0x000A;
    assert_string_equal(plant_await(plant, 1)->values, "events/chamber=true ");
    assert_string_equal(plant_job_trace(plant), "r180 r22 w22=11 r21-53");
    plant_destroy(plant);
}

TEST(a_whole_word_may_keep_an_unfitted_bit_but_not_raise_it_again)
{
    struct plant *plant = plant_create("ezt-570i", 1);
    plant->controllers[0].registers[22] = 0x0008;
    start(plant);
    assert_string_equal(plant_write(plant, 22, 0x0009)->code, "ok");
    plant_give_write(plant, 0, plant, 22, 0x000B);
    plant->controllers[0].registers[22] = 0x0001;
    assert_refused(plant_await(plant, 2), "unknown_point", "bit 3");
    assert_string_equal(plant_write_trace(plant), "w22=9");
    plant_destroy(plant);
}

TEST(a_write_that_takes_effect_late_is_waited_for)
{
    struct plant *plant = one_chamber();
    plant->controllers[0].on_write = ignore;
    plant_give_set(plant, 0, plant, SETPOINT, "85");
    plant_run(plant, MILLISECONDS(2900));
    plant->controllers[0].registers[60] = 850;
    assert_string_equal(plant_await(plant, 1)->code, "ok");
    assert_string_equal(plant_write_trace(plant), "w60=850");
    plant_destroy(plant);
}

TEST(a_write_that_is_ignored_is_reported_with_the_value_found)
{
    struct plant *plant = one_chamber();
    plant->controllers[0].on_write = ignore;
    nanos given_at = plant->now;
    const struct note *note = plant_set(plant, "events/chamber", "on");
    assert_refused(note, "not_applied", "events/chamber is false");
    assert_string_equal(note->values, "");
    assert_in_range(note->at - given_at, SECONDS(3), SECONDS(5));
    plant_destroy(plant);
}

TEST(a_value_is_sent_again_after_a_lost_reply_and_a_bit_after_another_read)
{
    struct plant *plant = one_chamber();
    plant->controllers[0].lost_requests = 1;
    assert_string_equal(plant_set(plant, SETPOINT, "85")->code, "ok");
    plant->controllers[0].lost_requests = 1;
    assert_string_equal(plant_set(plant, "events/chamber", "on")->code, "ok");
    assert_contains(plant_job_trace(plant), "r180 w60=850! w60=850 r55-74");
    assert_contains(plant_job_trace(plant), "r22 w22=1! r22 r180 w22=1 r21-53");

    plant->record_count = 0;
    plant->controllers[0].lost_replies = 1;
    assert_string_equal(plant_set(plant, "events/humidity", "on")->code, "ok");
    assert_string_equal(plant_write_trace(plant), "w22=3!");
    plant_destroy(plant);
}

TEST(an_action_is_never_sent_twice)
{
    struct plant *plant = one_chamber();
    struct controller *controller = &plant->controllers[0];
    controller->on_write = tune;
    controller->lost_replies = 2;
    assert_refused(plant_verb(plant, "alarms/reset", NO_ARGUMENT), "unknown_outcome",
                   "alarms/reset may or may not");
    assert_string_equal(plant_verb(plant, "autotune/start", "loop", value_text("humidity"))->code,
                        "ok");
    controller->lost_requests = 1;
    assert_refused(plant_verb(plant, "autotune/cancel", "loop", value_text("humidity")),
                   "unknown_outcome", "shows no effect");
    assert_string_equal(plant_write_trace(plant), "w54=1! w75=1! w75=4!");
    plant_destroy(plant);
}

TEST(a_verbs_arguments_are_checked)
{
    struct plant *plant = one_chamber();
    assert_refused(plant_verb(plant, "explode", NO_ARGUMENT), "unsupported", "alarms/reset");
    assert_refused(plant_verb(plant, "autotune/start", NO_ARGUMENT), "invalid",
                   "temperature, humidity");
    assert_refused(plant_verb(plant, "autotune/start", "loop", value_text("product")),
                   "unknown_point", "temperature, humidity");
    assert_refused(plant_verb(plant, "alarms/reset", "loop", value_text("humidity")), "invalid",
                   "no argument \"loop\"");
    assert_string_equal(plant_job_trace(plant), "");
    plant_destroy(plant);
}

TEST(the_controllers_exception_is_passed_on)
{
    struct plant *plant = one_chamber();
    plant->controllers[0].write_exception = 3;
    const struct note *note = plant_set(plant, SETPOINT, "85");
    assert_refused(note, "refused", "exception 3");
    assert_int_equal(note->problem.exception, 3);
    assert_string_equal(plant_write_trace(plant), "w60=850!");
    plant_destroy(plant);
}

TEST(a_command_that_has_not_begun_by_its_deadline_is_dropped)
{
    struct plant *plant = one_chamber();
    plant->controllers[0].on_write = ignore;
    for (uint16_t word = 1; word <= 6; word++) {
        plant_give_write(plant, 0, plant, 60, word);
    }
    plant_run(plant, SECONDS(60));
    assert_int_equal(plant->note_count, 6);
    assert_string_equal(plant_write_trace(plant), "w60=1 w60=2 w60=3");
    assert_refused(&plant->notes[2], "expired", "nothing was written");
    plant_destroy(plant);
}

TEST(a_controller_that_has_not_been_asked_yet_is_not_called_silent)
{
    struct plant *plant = plant_create("ezt-570i", 1);
    plant->controllers[0].off = true;
    plant_start(plant);
    assert_refused(plant_set(plant, SETPOINT, "85"), "offline", "have not all been read yet");
    plant_run(plant, SECONDS(10));
    assert_refused(plant_set(plant, SETPOINT, "85"), "offline", "does not answer");
    plant_destroy(plant);
}

TEST(nothing_is_kept_for_a_dead_controller)
{
    struct plant *plant = one_chamber();
    plant->controllers[0].off = true;
    plant_give_set(plant, 0, plant, SETPOINT, "85");
    plant_give_set(plant, 0, plant, "light", "on");
    assert_refused(plant_await(plant, 2), "offline", "nothing was written");
    assert_refused(plant_set(plant, SETPOINT, "85"), "offline", "does not answer");
    plant->controllers[0].off = false;
    plant_run(plant, SECONDS(60));
    assert_true(chamber_is_online(plant->controllers[0].chamber));
    assert_int_equal(plant->note_count, 3);
    assert_string_equal(plant_write_trace(plant), "");
    plant_destroy(plant);
}

static void die(struct controller *controller, uint16_t address, uint16_t word)
{
    controller->registers[address] = word;
    controller->off = true;
}

TEST(a_controller_that_dies_after_acknowledging_leaves_the_outcome_unknown)
{
    struct plant *plant = one_chamber();
    plant->controllers[0].on_write = die;
    assert_refused(plant_set(plant, SETPOINT, "85"), "unknown_outcome", SETPOINT);
    plant_destroy(plant);
}

static const struct note *reset_as(struct plant *plant, const char *fingerprint, size_t times)
{
    size_t before = plant->note_count;
    struct order order = plant_order(plant, plant);
    order.fingerprint = fingerprint;
    for (size_t i = 0; i < times; i++) {
        order_verb(plant->controllers[0].chamber, &order, "alarms/reset", NULL, 0, plant->now);
    }
    return plant_await(plant, before + times);
}

TEST(a_repeated_verb_runs_once_until_a_minute_or_another_write_has_passed)
{
    struct plant *plant = one_chamber();
    assert_true(reset_as(plant, "a", 2)->repeated);
    plant_run(plant, SECONDS(58));
    assert_true(reset_as(plant, "a", 1)->repeated);
    assert_string_equal(plant_write_trace(plant), "w54=1");
    plant_run(plant, SECONDS(3));
    assert_false(reset_as(plant, "a", 1)->repeated);
    plant_set(plant, "light", "on");
    assert_false(reset_as(plant, "a", 1)->repeated);
    assert_false(reset_as(plant, "b", 1)->repeated);
    assert_false(reset_as(plant, NULL, 2)->repeated);
    assert_string_equal(plant_write_trace(plant), "w54=1 w54=1 w21=1 w54=1 w54=1 w54=1 w54=1");
    plant_destroy(plant);
}

TEST(every_tenth_from_minus_80_to_200_is_written_and_shown_exactly)
{
    struct plant *plant = plant_create("ezt-570s", 1);
    uint16_t *registers = plant->controllers[0].registers;
    registers[64] = INT16_MAX;
    registers[65] = (uint16_t)INT16_MIN;
    start(plant);
    for (int tenths = -800; tenths <= 2000; tenths++) {
        int size = tenths < 0 ? -tenths : tenths;
        char text[16];
        snprintf(text, sizeof text, "%s%d.%d", tenths < 0 ? "-" : "", size / 10, size % 10);
        assert_string_equal(plant_set(plant, SETPOINT, text)->code, "ok");
        assert_int_equal((int16_t)registers[60], tenths);
        assert_string_equal(plant_value(plant, SETPOINT).text, text);
    }
    assert_refused(plant_set(plant, SETPOINT, "3276.8"), "out_of_range", "3276.8 is outside");
    assert_string_equal(plant_set(plant, SETPOINT, "3276.7")->code, "ok");
    plant_destroy(plant);
}

TEST(a_write_long_after_the_first_looks_at_the_busy_flag_again)
{
    struct plant *plant = plant_create("ezt-570i", 1);
    struct controller *controller = &plant->controllers[0];
    plant->line.timeout = SECONDS(4);
    plant_start(plant);
    controller->lost_requests = 1;
    plant_give_set(plant, 0, plant, "loops/temperature/setpoint", "85");
    plant_run(plant, SECONDS(2));
    controller->registers[180] = 1;
    assert_contains(plant_await(plant, 1)->problem.message, "became busy");
    assert_string_equal(plant_write_trace(plant), "w60=850!");
    plant_destroy(plant);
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
        cmocka_unit_test(a_verbs_arguments_are_checked),
        cmocka_unit_test(the_controllers_exception_is_passed_on),
        cmocka_unit_test(a_command_that_has_not_begun_by_its_deadline_is_dropped),
        cmocka_unit_test(a_controller_that_has_not_been_asked_yet_is_not_called_silent),
        cmocka_unit_test(nothing_is_kept_for_a_dead_controller),
        cmocka_unit_test(a_controller_that_dies_after_acknowledging_leaves_the_outcome_unknown),
        cmocka_unit_test(a_repeated_verb_runs_once_until_a_minute_or_another_write_has_passed),
        cmocka_unit_test(every_tenth_from_minus_80_to_200_is_written_and_shown_exactly),
        cmocka_unit_test(a_write_long_after_the_first_looks_at_the_busy_flag_again),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
