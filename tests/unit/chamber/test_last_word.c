/* The chamber ends where its user last said: bursts, stops, switching off, and write-backs. */
#include <stdio.h>

#include "tests/unit/rig/profiles.h"

#define SETPOINT "loops/temperature/setpoint"

static const struct model_case {
    const char *name;
    uint16_t setpoint;
    uint16_t stop; /* the register that stops a profile; 0 if the model has none without codes */
    uint16_t events;
    nanos newest_within;
    nanos stop_within;
} models_under_test[] = {
    {"ezt-570i", 60, 24, 22, SECONDS(3), MILLISECONDS(1500)},
    {"ezt-570s", 60, 24, 22, SECONDS(3), SECONDS(1)},
    {"ezt-430i", 36, 0, 12, SECONDS(3), SECONDS(1)},
    {"ezt-430i-f4", 300, 1217, 2000, SECONDS(6), SECONDS(2)},
};

static struct rig *one_chamber(void)
{
    struct rig *rig = rig_create("ezt-570i", 1);
    rig_start(rig);
    rig_run(rig, SECONDS(2));
    return rig;
}

/* Set points 0.1 s apart. */
static void burst(struct rig *rig, unsigned count)
{
    for (unsigned i = 0; i < count; i++) {
        char text[16];
        snprintf(text, sizeof text, "%u", 30 + i % 80);
        rig_give_set(rig, 0, rig, SETPOINT, text);
        rig_run(rig, MILLISECONDS(100));
    }
}

/* Runs until everything has been answered, and returns how long the last write there waited. */
static nanos wait_of_last_write(struct rig *rig, uint16_t address, size_t results)
{
    nanos given_at = rig->now;
    rig_await(rig, results);
    size_t i = rig->record_count - 1;
    while (rig->records[i].exchange.function != FUNCTION_WRITE ||
           rig->records[i].exchange.range.address != address) {
        assert_true(i-- > 0);
    }
    return rig->records[i].exchange.ended - given_at;
}

static size_t count_results(const struct rig *rig, const char *code)
{
    size_t count = 0;
    for (size_t i = 0; i < rig->note_count && i < RIG_MAX_NOTES; i++) {
        count += strcmp(rig->notes[i].code, code) == 0;
    }
    return count;
}

TEST(the_newest_set_point_wins_soon_however_long_the_burst)
{
    for (size_t m = 0; m < COUNT_OF(models_under_test); m++) {
        const struct model_case *model = &models_under_test[m];
        nanos worst = 0;
        for (unsigned count = 1; count < 400; count += 1 + count / 25) {
            struct rig *rig = simulated(model->name, 1);
            rig_run(rig, SECONDS(12));
            burst(rig, count);
            rig_give_set(rig, 0, rig, SETPOINT, "25");
            worst = later(worst, wait_of_last_write(rig, model->setpoint, count + 1));
            assert_true(strncmp(rig_value(rig, SETPOINT).text, "25", 2) == 0);
            assert_int_equal(count_results(rig, "ok") + count_results(rig, "superseded"),
                             count < RIG_MAX_NOTES ? count + 1 : RIG_MAX_NOTES);
            rig_destroy(rig);
        }
        printf("%s: the newest set point is written within %.2f s\n", model->name,
               (double)worst / 1e9);
        assert_in_range(worst, 0, model->newest_within);
    }
}

static void give_stop(struct rig *rig, bool all_off)
{
    struct request request = rig_request(rig, rig);
    request_command(rig->controllers[0].chamber, &request, "profile/stop",
                    &(struct assignment){"all_off", value_bool(all_off)}, 1, rig->now);
}

/* Returns how long it takes until that register is written with the `off` bits clear. */
static nanos run_until_written(struct rig *rig, uint16_t address, unsigned off)
{
    nanos given_at = rig->now;
    for (size_t i = rig->record_count;; i++) {
        while (i == rig->record_count) {
            assert_in_range(rig->now - given_at, 0, SECONDS(10));
            rig_run(rig, MILLISECONDS(5));
        }
        const struct exchange *exchange = &rig->records[i].exchange;
        if (exchange->function == FUNCTION_WRITE && exchange->range.address == address &&
            (exchange->words[0] & off) == 0) {
            return rig->records[i].began - given_at;
        }
    }
}

TEST(a_stop_or_a_switch_off_never_waits_for_a_burst)
{
    for (size_t m = 0; m < 2 * COUNT_OF(models_under_test); m++) {
        const struct model_case *model = &models_under_test[m / 2];
        bool stops = m % 2 == 0 && model->stop != 0;
        nanos worst = 0;
        for (unsigned count = 1; count < 200; count += 1 + count / 15) {
            struct rig *rig = simulated(model->name, 1);
            assert_ok(rig_set(rig, "events/chamber", "on"));
            rig_run(rig, SECONDS(12));
            burst(rig, count);
            /* Every third time, behind switches too, which are not merged. */
            for (unsigned i = 0; count % 3 == 0 && i < 10; i++) {
                rig_give_set(rig, 0, rig, "events/humidity", "on");
                rig_run(rig, MILLISECONDS(20) * count);
            }
            if (stops) {
                give_stop(rig, false);
            } else {
                rig_give_set(rig, 0, rig, "events/chamber", "off");
            }
            worst = later(
                worst, run_until_written(rig, stops ? model->stop : model->events, stops ? 0 : 1));
            rig_destroy(rig);
        }
        printf("%s: a %s is on the wire within %.2f s\n", model->name,
               stops ? "stop" : "switch-off", (double)worst / 1e9);
        assert_in_range(worst, 0, model->stop_within);
    }
}

TEST(a_number_is_superseded_by_any_client_and_past_other_numbers)
{
    struct rig *rig = one_chamber();
    rig_give_write(rig, 0, "scada", 60, 300);
    rig_give_write(rig, 0, "scada", 72, 500);
    rig_give_set(rig, 0, rig, SETPOINT, "25");
    assert_outcome(&rig->notes[0], "superseded", "nothing was written");
    assert_int_equal(rig->notes[0].error.exception, 0x06);
    rig_await(rig, 3);
    assert_string_equal(rig_write_trace(rig), "w72=500 w60=250");
    rig_destroy(rig);
}

TEST(switches_are_never_merged_and_no_number_is_merged_across_one)
{
    struct rig *rig = one_chamber();
    rig_give_set(rig, 0, rig, SETPOINT, "30");
    rig_give_set(rig, 0, rig, "events/chamber", "on");
    rig_give_set(rig, 0, rig, SETPOINT, "110");
    rig_give_set(rig, 0, rig, "light", "on");
    rig_give_set(rig, 0, rig, "light", "off");
    rig_await(rig, 5);
    assert_string_equal(rig_write_trace(rig), "w60=300 w22=1 w60=1100 w21=1 w21=0");
    rig_destroy(rig);
}

TEST(a_limit_is_kept_for_the_set_point_that_follows_it)
{
    struct rig *rig = rig_create("ezt-570i", 1);
    rig->controllers[0].config.allow_limit_changes = true;
    rig_start(rig);
    rig_give_write(rig, 0, rig, 64, 1950);
    rig_give_write(rig, 0, rig, 60, 1000);
    rig_give_write(rig, 0, rig, 64, 1960);
    rig_give_write(rig, 0, rig, 64, 1970);
    rig_await(rig, 4);
    assert_string_equal(rig_write_trace(rig), "w64=1950 w60=1000 w64=1970");
    rig_destroy(rig);
}

TEST(an_older_request_whose_turn_comes_later_does_not_have_the_last_word)
{
    struct rig *rig = one_chamber();
    rig_give_set(rig, 0, "first", "light", "on");
    rig_give_set(rig, 0, "first", SETPOINT, "110");
    rig_give_set(rig, 0, "first", "light", "off");
    rig_give_set(rig, 0, "second", SETPOINT, "25");
    rig_await(rig, 4);
    assert_string_equal(rig_write_trace(rig), "w21=1 w60=250 w21=0");
    assert_outcome(&rig->notes[2], "cancelled", "a newer write");
    rig_destroy(rig);
}

TEST(a_full_queue_drops_its_oldest_and_takes_the_newest)
{
    struct rig *rig = one_chamber();
    rig_give_set(rig, 0, "other", "light", "on");
    rig_give_set(rig, 0, rig, SETPOINT, "110");
    for (unsigned i = 0; i < 31; i++) {
        rig_give_set(rig, 0, rig, "light", "on");
    }
    struct request request = rig_request(rig, rig);
    request.deadline = NEVER;
    request_write(rig->controllers[0].chamber, &request,
                  &(struct register_write){60, UINT16_MAX, 250}, 1, rig->now);
    assert_int_equal(rig->note_count, 1);
    assert_outcome(&rig->notes[0], "busy", "the oldest was dropped");
    rig_await(rig, 34);
    assert_int_equal(rig->controllers[0].registers[60], 250);
    assert_null(strstr(rig_write_trace(rig), "w60=1100"));
    rig_destroy(rig);
}

TEST(a_flooded_line_gives_every_chamber_its_turn)
{
    struct rig *rig = rig_create("ezt-570i", 16);
    rig_start(rig);
    for (unsigned round = 0; round < 300; round++) {
        for (size_t i = 0; i < rig->count; i++) {
            rig_give_set(rig, i, rig, SETPOINT, "25");
        }
        rig_run(rig, MILLISECONDS(200));
    }
    for (size_t i = 0; i < rig->count; i++) {
        assert_int_equal(rig->controllers[i].registers[60], 250);
    }
    rig_destroy(rig);
}

TEST(a_switch_off_cancels_what_would_switch_it_on_again)
{
    struct rig *rig = one_chamber();
    rig_give_set(rig, 0, rig, SETPOINT, "110");
    rig_give_set(rig, 0, rig, "events/chamber", "on");
    rig_give_set(rig, 0, rig, "events/humidity", "on");
    rig_give_set(rig, 0, rig, "events/chamber", "off");
    rig_await(rig, 4);
    assert_string_equal(rig_write_trace(rig), "w22=0 w60=1100 w22=2");
    assert_outcome(&rig->notes[2], "cancelled", "a switch-off overtook it");
    rig_destroy(rig);
}

TEST(a_cancelled_request_still_switches_off)
{
    for (size_t m = 0; m < COUNT_OF(models_under_test); m++) {
        struct rig *rig = simulated(models_under_test[m].name, 1);
        assert_ok(rig_set(rig, "events/chamber", "on"));
        rig_give_set(rig, 0, rig, "events/humidity", "on");
        const struct assignment shutdown[] = {{SETPOINT, value_scaled(25, 0)},
                                              {"events/chamber", value_bool(false)}};
        struct request request = rig_request(rig, rig);
        request_set(rig->controllers[0].chamber, &request, shutdown, 2, rig->now);
        rig_give_set(rig, 0, "other", SETPOINT, "110");
        assert_outcome(rig_await(rig, 4), "cancelled", "only switched events off");
        assert_string_equal(rig->notes[3].values, "events/chamber=false ");
        assert_string_equal(rig_value(rig, "events/chamber").text, "false");
        assert_true(strncmp(rig_value(rig, SETPOINT).text, "110", 3) == 0);
        rig_destroy(rig);
    }
}

TEST(but_not_what_a_newer_request_has_switched_on)
{
    for (size_t m = 0; m < COUNT_OF(models_under_test); m++) {
        struct rig *rig = simulated(models_under_test[m].name, 1);
        rig_give_set(rig, 0, rig, "events/humidity", "on");
        rig_give_set(rig, 0, rig, "events/chamber", "off");
        rig_give_set(rig, 0, "other", "events/chamber", "on");
        assert_outcome(rig_await(rig, 3), "cancelled", "a newer write");
        assert_string_equal(rig_value(rig, "events/chamber").text, "true");
        rig_destroy(rig);
    }
}

TEST(switching_the_chamber_off_ends_a_load_and_its_start_but_another_event_does_not)
{
    struct rig *rig = simulated("ezt-570i", 1);
    assert_ok(rig_set(rig, "events/chamber", "on"));
    assert_ok(rig_set(rig, "events/humidity", "on"));
    give_load(rig, 0, test_profile("LONG", 30), true, NULL);
    rig_run(rig, SECONDS(5));
    assert_outcome(rig_set(rig, "events/humidity", "off"), "busy", "is loading");
    rig_give_set(rig, 0, rig, "events/chamber", "off");
    assert_ok(rig_await(rig, 5));
    assert_outcome(&rig->notes[3], "cancelled", "nothing was started");
    rig_run(rig, SECONDS(120));
    assert_string_equal(rig_value(rig, "events/chamber").text, "false");
    rig_destroy(rig);
}

TEST(switching_off_what_is_off_waits_for_its_turn)
{
    struct rig *rig = one_chamber();
    rig_give_set(rig, 0, rig, SETPOINT, "110");
    rig_give_write(rig, 0, rig, 22, 0);
    assert_ok(rig_await(rig, 2));
    assert_string_equal(rig_write_trace(rig), "w60=1100 w22=0");
    rig_destroy(rig);
}

TEST(a_word_that_is_written_back_never_undoes_a_change_at_the_panel)
{
    struct rig *rig = one_chamber();
    uint16_t *registers = rig->controllers[0].registers;
    assert_ok(rig_write(rig, 22, 0x0001));
    registers[22] = 0;
    const struct note *note = rig_write(rig, 22, 0x0003);
    assert_outcome(note, "busy", "changed from 1 to 0, which this write would undo");
    assert_int_equal(note->error.exception, 0x06);
    assert_int_equal(registers[22], 0);
    /* The image has shown the change now, so the client means it. */
    assert_ok(rig_write(rig, 22, 0x0003));
    /* A change that the write agrees with is no obstacle. */
    registers[22] = 0x0002;
    assert_ok(rig_write(rig, 22, 0x0000));
    rig_destroy(rig);
}

TEST(nor_does_a_block_that_is_written_back)
{
    struct rig *rig = one_chamber();
    rig->controllers[0].registers[70] = 55;
    struct request request = rig_request(rig, rig);
    const struct register_write writes[] = {{69, UINT16_MAX, 900}, {70, UINT16_MAX, 0}};
    request_write(rig->controllers[0].chamber, &request, writes, 2, rig->now);
    assert_outcome(rig_await(rig, 1), "busy", "register 70");
    assert_string_equal(rig_write_trace(rig), "");
    rig_destroy(rig);
}

static void acknowledge_only(struct controller *controller, uint16_t address, uint16_t word)
{
    (void)controller, (void)address, (void)word;
}

TEST(a_limit_that_takes_effect_late_soon_governs_set_points)
{
    struct rig *rig = rig_create("ezt-570i", 8);
    struct controller *controller = &rig->controllers[0];
    controller->config.allow_limit_changes = true;
    controller->config.equipment.loop_count = 1;
    rig_start(rig);
    controller->on_write = acknowledge_only;
    assert_outcome(rig_write(rig, 64, 1000), "not_applied", "limit_high");
    controller->registers[64] = 1000;
    rig_run(rig, SECONDS(6));
    assert_outcome(rig_set(rig, SETPOINT, "150"), "out_of_range", "limit of 100.0");
    rig_destroy(rig);
}

static void keep_before(void *context, const struct result *result)
{
    *(struct value *)context = value_spelled(&result->values[0].before);
}

TEST(what_a_write_replaced_is_what_the_controller_held)
{
    struct rig *rig = one_chamber();
    struct value before = {0};
    struct request request = rig_request(rig, rig);
    request.reply = (struct reply){keep_before, .context = &before};
    rig_run(rig, SECONDS(1));
    rig->controllers[0].registers[6] = 45;
    request_write(rig->controllers[0].chamber, &request,
                  &(struct register_write){6, UINT16_MAX, 60}, 1, rig->now);
    rig_await(rig, 1);
    assert_string_equal(before.text, "45");
    rig_destroy(rig);
}

TEST(all_off_without_program_codes_switches_the_events_off_and_says_what_it_could_not_do)
{
    struct rig *rig = simulated("ezt-430i", 1);
    assert_ok(rig_set(rig, "events/chamber", "on"));
    rig->record_count = 0;
    give_stop(rig, true);
    assert_outcome(rig_await(rig, 2), "unsupported", "could not be stopped");
    assert_string_equal(rig->notes[1].values, "events/chamber=false events/humidity=false ");
    give_stop(rig, false);
    assert_outcome(rig_await(rig, 3), "unsupported", "needs program_codes");
    assert_string_equal(rig_write_trace(rig), "w12=0");
    rig_destroy(rig);
}

TEST(a_controller_of_another_model_is_offline_and_never_written)
{
    static const char *const pairs[][2] = {
        {"ezt-430i", "ezt-570s"},
        {"ezt-430i", "ezt-570i"},
        {"ezt-570i", "ezt-430i"},
    };
    for (size_t i = 0; i < COUNT_OF(pairs); i++) {
        struct rig *rig = rig_create(pairs[i][0], 1);
        struct controller *controller = &rig->controllers[0];
        controller->has_clock = !controller->has_clock;
        controller->registers[0] = i == 1;
        controller->registers[35] = 236;
        if (!controller->has_clock) {
            controller->unreadable = (struct range){60, 200};
            controller->read_exception = 2;
        }
        controller->off = true;
        rig_start(rig);
        controller->off = false;
        rig_run(rig, SECONDS(300));
        assert_string_equal(controller->told, "offline ");
        assert_contains(chamber_status(controller->chamber)->offline_reason, "does not look like");
        assert_outcome(rig_write(rig, controller->has_clock ? 15 : 24, 0), "offline",
                       "does not look like");
        assert_string_equal(rig_write_trace(rig), "");
        rig_destroy(rig);
    }
}

TEST(alarm_settings_keep_to_the_manuals_range_and_can_be_locked)
{
    struct rig *rig = simulated("ezt-430i", 1);
    assert_outcome(rig_set(rig, "alarm/1/setpoint", "3000"), "out_of_range", "-1800.0 to 1800.0");
    assert_outcome(rig_write(rig, 51, 18001), "out_of_range", "1800");
    assert_ok(rig_set(rig, "alarm/1/setpoint", "-1800"));
    rig_destroy(rig);
    for (size_t m = 0; m < COUNT_OF(models_under_test); m++) {
        rig = rig_create(models_under_test[m].name, 1);
        rig->controllers[0].config.locks_alarm_settings = true;
        rig->controllers[0].registers[15] = 1; /* no program runs on an EZT-430i */
        rig_start(rig);
        const struct point_map *map = chamber_points(rig->controllers[0].chamber);
        for (size_t i = 0; i < map->point_count; i++) {
            if (strstr(map->points[i].path, "alarm/") != NULL) {
                assert_outcome(rig_set(rig, map->points[i].path, "0"), "forbidden",
                               "allow_alarm_changes");
                assert_outcome(rig_write(rig, map->points[i].address, 0), "forbidden",
                               "allow_alarm_changes");
            }
        }
        assert_true(rig->note_count >= 8);
        assert_ok(rig_set(rig, SETPOINT, "0"));
        rig_destroy(rig);
    }
}

TEST(a_chamber_with_two_plenums_has_other_names_for_three_alarms)
{
    struct rig *rig = rig_create("ezt-570s", 1);
    rig->controllers[0].config.equipment.options = FEATURE_TWO_PLENUMS;
    rig->controllers[0].registers[57] = 1 << 0 | 1 << 4 | 1 << 6 | 1 << 7;
    rig_start(rig);
    assert_string_equal(rig->controllers[0].told,
                        "online +heater_high_limit +system_b_boiler_over_temperature "
                        "+plenum_b_heater_high_limit +plenum_b_motor_overload ");
    rig_destroy(rig);
}

static void give_with_key(struct rig *rig, const char *key, const char *path, struct value value)
{
    struct request request = rig_request(rig, rig);
    request.dedup_key = key;
    request_set(rig->controllers[0].chamber, &request, &(struct assignment){path, value}, 1,
                rig->now);
}

TEST(a_repeat_still_has_the_last_word_over_a_command_that_waits)
{
    const struct {
        const char *path;
        struct value wanted;
        struct value between;
        const char *trace;
    } cases[] = {
        {SETPOINT, value_scaled(25, 0), value_scaled(110, 0), "w60=250"},
        {"events/chamber", value_bool(false), value_bool(true), "w22=0"},
        {"light", value_bool(false), value_bool(true), "w21=0 w21=1 w21=0"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct rig *rig = one_chamber();
        give_with_key(rig, "wanted", cases[i].path, cases[i].wanted);
        rig_await(rig, 1);
        give_with_key(rig, "between", cases[i].path, cases[i].between);
        give_with_key(rig, "wanted", cases[i].path, cases[i].wanted);
        rig_await(rig, 3);
        assert_string_equal(rig_write_trace(rig), cases[i].trace);
        rig_destroy(rig);
    }
}

TEST(a_repeated_stop_ends_a_load_that_has_yet_to_write)
{
    struct rig *rig = simulated("ezt-570i", 1);
    struct request stop = rig_request(rig, rig);
    stop.dedup_key = "stop";
    request_command(rig->controllers[0].chamber, &stop, "profile/stop", NULL, 0, rig->now);
    rig_await(rig, 1);
    give_load(rig, 0, test_profile("HOT", 2), true, NULL);
    request_command(rig->controllers[0].chamber, &stop, "profile/stop", NULL, 0, rig->now);
    rig_await(rig, 3);
    assert_string_equal(rig_write_trace(rig), "w24=0");
    rig_destroy(rig);
}

TEST(a_register_that_never_answers_does_not_keep_a_half_written_request_reading)
{
    struct rig *rig = rig_create("ezt-570i", 1);
    rig->line.timeout = SECONDS(3);
    rig_start(rig);
    rig->controllers[0].unreadable = (struct range){22, 1};
    struct request request = rig_request(rig, rig);
    const struct assignment both[] = {{SETPOINT, value_scaled(85, 0)},
                                      {"events/chamber", value_bool(true)}};
    request_set(rig->controllers[0].chamber, &request, both, 2, rig->now);
    assert_outcome(rig_await(rig, 1), "offline", "events/chamber was not written");
    rig_destroy(rig);
}

TEST(a_client_with_a_queue_full_of_stops_drops_nothing_of_another)
{
    struct rig *rig = one_chamber();
    rig_give_set(rig, 0, "other", "light", "on");
    for (unsigned i = 0; i < 32; i++) {
        give_stop(rig, false);
    }
    rig_give_set(rig, 0, rig, SETPOINT, "25");
    assert_int_equal(rig->note_count, 1);
    assert_ptr_equal(rig->notes[0].client, rig);
    rig_destroy(rig);
}

TEST(an_ezt_430i_is_online_whatever_its_program_is_called)
{
    struct rig *rig = rig_create("ezt-430i", 1);
    rig->controllers[0].registers[16] = 0xB0 << 8 | '5'; /* a degree sign in Latin-1 */
    rig->controllers[0].off = true;
    rig_start(rig);
    rig->controllers[0].off = false;
    rig_run(rig, SECONDS(60));
    assert_string_equal(rig->controllers[0].told, "online ");
    rig_destroy(rig);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_newest_set_point_wins_soon_however_long_the_burst),
        cmocka_unit_test(a_stop_or_a_switch_off_never_waits_for_a_burst),
        cmocka_unit_test(a_number_is_superseded_by_any_client_and_past_other_numbers),
        cmocka_unit_test(switches_are_never_merged_and_no_number_is_merged_across_one),
        cmocka_unit_test(a_limit_is_kept_for_the_set_point_that_follows_it),
        cmocka_unit_test(an_older_request_whose_turn_comes_later_does_not_have_the_last_word),
        cmocka_unit_test(a_full_queue_drops_its_oldest_and_takes_the_newest),
        cmocka_unit_test(a_flooded_line_gives_every_chamber_its_turn),
        cmocka_unit_test(a_switch_off_cancels_what_would_switch_it_on_again),
        cmocka_unit_test(a_cancelled_request_still_switches_off),
        cmocka_unit_test(but_not_what_a_newer_request_has_switched_on),
        cmocka_unit_test(
            switching_the_chamber_off_ends_a_load_and_its_start_but_another_event_does_not),
        cmocka_unit_test(switching_off_what_is_off_waits_for_its_turn),
        cmocka_unit_test(a_word_that_is_written_back_never_undoes_a_change_at_the_panel),
        cmocka_unit_test(nor_does_a_block_that_is_written_back),
        cmocka_unit_test(a_limit_that_takes_effect_late_soon_governs_set_points),
        cmocka_unit_test(what_a_write_replaced_is_what_the_controller_held),
        cmocka_unit_test(
            all_off_without_program_codes_switches_the_events_off_and_says_what_it_could_not_do),
        cmocka_unit_test(a_controller_of_another_model_is_offline_and_never_written),
        cmocka_unit_test(alarm_settings_keep_to_the_manuals_range_and_can_be_locked),
        cmocka_unit_test(a_chamber_with_two_plenums_has_other_names_for_three_alarms),
        cmocka_unit_test(a_repeat_still_has_the_last_word_over_a_command_that_waits),
        cmocka_unit_test(a_repeated_stop_ends_a_load_that_has_yet_to_write),
        cmocka_unit_test(
            a_register_that_never_answers_does_not_keep_a_half_written_request_reading),
        cmocka_unit_test(a_client_with_a_queue_full_of_stops_drops_nothing_of_another),
        cmocka_unit_test(an_ezt_430i_is_online_whatever_its_program_is_called),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
