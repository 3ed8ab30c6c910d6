/* The EZT-430i's standard interface, against the simulator's. */
#include <stdio.h>
#include <stdlib.h>

#include "gateway/bus/frame.h"
#include "tests/unit/rig/profiles.h"

#define SETPOINT "loops/temperature/setpoint"

enum {
    HOLD = 1111,
    STOP = 2222,
    BLOCK_WORDS = 14,
};

static struct plant *started(struct plant *plant)
{
    plant_simulate(plant);
    plant_tell(plant, "1 still on");
    plant_start(plant);
    return plant;
}

/* Returns the model, to be freed after the plant. */
static struct model *give_codes(struct plant *plant)
{
    const struct model *plain = plant->controllers[0].config.model;
    struct model *coded = plain->with_codes(plain, (struct program_codes){HOLD, STOP});
    plant->controllers[0].config.model = coded;
    return coded;
}

static void give_words(struct plant *plant, uint16_t address, const uint16_t *words, size_t count)
{
    struct register_write writes[BLOCK_WORDS];
    for (size_t i = 0; i < count; i++) {
        writes[i] = (struct register_write){(uint16_t)(address + i), UINT16_MAX, words[i]};
    }
    struct order order = plant_order(plant, plant);
    order_write(plant->controllers[0].chamber, &order, writes, count, plant->now);
}

/* "SOAK" in two steps, whose words mean nothing to us. */
static const uint16_t program[3][BLOCK_WORDS] = {
    {[6] = 2, 'S' | 'O' << 8, 'A' | 'K' << 8, 0x2020, 0x2020, 0x2020, 0x2020, 0x2020},
    {1, 2, 3},
    {4, 5, 65535},
};

static const struct note *load_blocks(struct plant *plant, bool start)
{
    size_t before = plant->note_count;
    struct order order = plant_order(plant, plant);
    order_load(
        plant->controllers[0].chamber, &order,
        &(struct load){.words = (const uint16_t *)program, .rows = 3, .words_in_row = BLOCK_WORDS},
        &(struct assignment){"start", value_bool(start)}, 1, plant->now);
    return plant_await(plant, before + 1);
}

static void assert_frame(const struct exchange *exchange, const uint8_t wanted[8])
{
    uint8_t frame[FRAME_SIZE];
    frame_append_crc(frame, frame_build(exchange, frame));
    assert_memory_equal(frame, wanted, 8);
}

TEST(the_manuals_example_frames_are_built_and_decoded_exactly)
{
    struct plant *plant = plant_create("ezt-430i", 1);
    struct controller *controller = &plant->controllers[0];
    controller->config.fitting.loops[1].decimals = 0;
    struct exchange read = {.station = 1, .function = FUNCTION_READ, .range = {35, 2}};
    assert_frame(&read, (uint8_t[]){0x01, 0x03, 0x00, 0x23, 0x00, 0x02, 0x35, 0xC1});
    frame_accept(&read, (uint8_t[]){0x01, 0x03, 0x04, 0x03, 0x0D, 0x01, 0xF3}, 7);
    assert_int_equal(read.outcome, OUTCOME_OK);
    memcpy(&controller->registers[35], read.words, 2 * sizeof(uint16_t));
    controller->registers[15] = STOP;
    plant_start(plant);
    assert_string_equal(plant_value(plant, "loops/temperature/value").text, "78.1");
    assert_string_equal(plant_value(plant, SETPOINT).text, "49.9");

    assert_ok(plant_set(plant, "loops/humidity/setpoint", "75"));
    const struct record *record = plant->records;
    while (record->exchange.function != FUNCTION_WRITE) {
        record++;
    }
    assert_frame(&record->exchange, (uint8_t[]){0x01, 0x06, 0x00, 0x29, 0x00, 0x4B, 0x18, 0x35});
    plant_destroy(plant);
}

TEST(one_read_a_second_holds_all_that_changes)
{
    struct plant *plant = started(plant_create("ezt-430i", 1));
    plant_run(plant, SECONDS(60));
    assert_in_range(plant->record_count, 59, 64);
    assert_in_range(plant_cadence(plant, 0, 0).reads, 59, 64);
    assert_in_range(plant_cadence(plant, 0, 44).reads, 59, 64);
    plant_destroy(plant);
}

TEST(error_codes_and_alarm_bits_are_named_alarms)
{
    struct plant *plant = started(plant_create("ezt-430i", 1));
    static const char *const changes[] = {"1 set 44 39", "1 set 44 30", "1 set 44 0", "1 set 39 7",
                                          "1 set 3 2",   "1 set 2 1",   "1 set 5 32"};
    for (size_t i = 0; i < COUNT_OF(changes); i++) {
        plant_tell(plant, changes[i]);
        plant_run(plant, SECONDS(2));
    }
    assert_string_equal(plant->controllers[0].told,
                        "online +input_2_sensor_break +input_2_cold_junction_failure "
                        "-input_2_sensor_break -input_2_cold_junction_failure +unknown_39_code_7 "
                        "+loop_2_communications_failure +program_out_of_sync +alarm_6 ");
    assert_ok(verb(plant, "alarms/reset"));
    assert_string_equal(plant_write_trace(plant), "w1=1");
    plant_destroy(plant);
}

TEST(manual_mode_and_the_output_are_locked_but_manual_mode_can_be_left)
{
    struct plant *plant = started(plant_create("ezt-430i", 1));
    assert_outcome(plant_set(plant, "loops/humidity/manual", "on"), "forbidden",
                   "allow_limit_changes");
    assert_outcome(plant_write(plant, 9, 3), "forbidden", "allow_limit_changes");
    plant_tell(plant, "1 set 9 3");
    plant_run(plant, SECONDS(2));
    assert_outcome(plant_set(plant, "loops/humidity/output", "10"), "forbidden", "locked");
    assert_ok(plant_set(plant, "loops/humidity/manual", "off"));
    plant_tell(plant, "1 set 9 0"); /* which the image does not know yet */
    assert_outcome(plant_write(plant, 9, 1), "forbidden", "locked");
    assert_string_equal(plant_write_trace(plant), "w9=1");
    plant_destroy(plant);
}

TEST(an_unlocked_output_is_set_only_in_manual_mode)
{
    struct plant *plant = plant_create("ezt-430i", 1);
    plant->controllers[0].config.allow_limit_changes = true;
    started(plant);
    assert_outcome(plant_set(plant, "loops/humidity/output", "10"), "wrong_state",
                   "loops/humidity/manual");
    struct assignment both[] = {{"loops/humidity/output", value_scaled(-1250, 2)},
                                {"loops/humidity/manual", value_bool(true)}};
    struct order order = plant_order(plant, plant);
    order_set(plant->controllers[0].chamber, &order, both, 2, plant->now);
    assert_ok(plant_await(plant, 2));
    assert_outcome(plant_set(plant, "loops/humidity/output", "100.01"), "out_of_range", "100.0");
    assert_string_equal(plant_write_trace(plant), "w9=2 w42=-1250");
    plant_destroy(plant);
}

TEST(autotune_changes_the_bit_of_its_loop_alone)
{
    struct plant *plant = started(plant_create("ezt-430i", 1));
    assert_ok(plant_verb(plant, "autotune/start", "loop", value_text("temperature")));
    assert_ok(plant_verb(plant, "autotune/start", "loop", value_text("humidity")));
    assert_ok(plant_verb(plant, "autotune/cancel", "loop", value_text("temperature")));
    assert_string_equal(plant_value(plant, "loops/humidity/autotune").text, "\"in_progress\"");
    assert_outcome(plant_set(plant, "loops/humidity/autotune", "off"), "forbidden", "read-only");
    assert_string_equal(plant_write_trace(plant), "w10=1 w10=3 w10=2");
    plant_destroy(plant);
}

TEST(an_alarm_set_point_is_scaled_only_where_the_loops_agree)
{
    struct plant *plant = started(plant_create("ezt-430i", 1));
    assert_ok(plant_set(plant, "alarm/6/setpoint", "-12.5"));
    assert_string_equal(plant_write_trace(plant), "w56=-125");
    plant_destroy(plant);

    plant = plant_create("ezt-430i", 1);
    plant->controllers[0].config.fitting.loops[1].decimals = 0;
    started(plant);
    assert_string_equal(plant_value(plant, "alarm/6/setpoint").text, "null");
    assert_outcome(plant_set(plant, "alarm/6/setpoint", "5"), "unsupported", "which loop");
    assert_ok(plant_write(plant, 56, 50));
    assert_string_equal(plant_write_trace(plant), "w56=50");
    plant_destroy(plant);
}

TEST(without_codes_nothing_but_a_clients_own_lone_write_reaches_register_15)
{
    struct plant *plant = started(plant_create("ezt-430i", 1));
    assert_string_equal(plant_value(plant, "profile/state").text, "\"unknown_2222\"");
    static const char *const verbs[] = {"profile/start", "profile/hold", "profile/resume",
                                        "profile/stop"};
    for (size_t i = 0; i < COUNT_OF(verbs); i++) {
        assert_outcome(verb(plant, verbs[i]), "unsupported", "program_codes");
    }
    assert_outcome(load_blocks(plant, true), "unsupported", "program_codes");
    assert_outcome(plant_set(plant, "profile/state", "running"), "forbidden", "read-only");
    give_words(plant, 14, (uint16_t[]){1, 0}, 2);
    assert_outcome(plant_await(plant, 7), "forbidden", "only alone");
    struct order order = plant_order(plant, plant);
    order_write(plant->controllers[0].chamber, &order, &(struct register_write){15, 0x0FFF, 0}, 1,
                plant->now);
    assert_outcome(plant_await(plant, 8), "out_of_range", "whole word");
    assert_outcome(plant_write(plant, 11, 0), "unknown_point", "unassigned");
    assert_outcome(plant_write(plant, 0, 0), "forbidden", "never written");
    assert_string_equal(plant_write_trace(plant), "");

    assert_ok(load_blocks(plant, false));
    assert_ok(plant_write(plant, 14, 2));
    assert_ok(plant_write(plant, 15, 0));
    assert_string_equal(plant_value(plant, "profile/step").text, "2");
    assert_ok(plant_write(plant, 15, STOP));
    assert_string_equal(plant_write_trace(plant), "b100 b114 b128 w14=2 w15=0 w15=2222");
    plant_destroy(plant);
}

TEST(with_codes_a_program_is_loaded_started_held_resumed_and_stopped)
{
    struct plant *plant = plant_create("ezt-430i", 1);
    struct model *model = give_codes(plant);
    started(plant);
    assert_outcome(verb(plant, "profile/start"), "wrong_state", "no profile is loaded");
    assert_outcome(verb(plant, "profile/resume"), "wrong_state", "on hold");
    assert_outcome(verb(plant, "profile/hold"), "wrong_state", "no profile is running");
    assert_ok(plant_set(plant, "events/humidity", "on"));
    assert_ok(load_blocks(plant, true));
    assert_string_equal(plant->controllers[0].transfers,
                        "sending:0! sending:1! sending:2! installing:3! done:3 ");
    assert_contains(plant_tell(plant, "1 profile"), "[4,5,-1,0");
    assert_string_equal(plant_value(plant, "profile/name").text, "\"SOAK\"");
    assert_ok(verb(plant, "profile/hold"));
    assert_string_equal(plant_value(plant, "profile/state").text, "\"hold\"");
    assert_outcome(plant_set(plant, SETPOINT, "5"), "wrong_state", "stop the profile");
    assert_outcome(verb(plant, "profile/start"), "wrong_state", "stop it first");
    assert_ok(verb(plant, "profile/resume"));
    assert_ok(plant_verb(plant, "profile/stop", "all_off", value_bool(true)));
    assert_string_equal(plant_value(plant, "profile/step").text, "null");
    assert_string_equal(plant_write_trace(plant),
                        "w12=2 b100 b114 b128 w14=1 w15=0 w15=1111 w15=0 w15=2222 w12=0");
    assert_string_equal(plant_tell(plant, "1 starts"), "1");
    plant_destroy(plant);
    free(model);
}

TEST(a_start_whose_reply_is_lost_is_not_sent_again)
{
    struct plant *plant = plant_create("ezt-430i", 1);
    struct model *model = give_codes(plant);
    started(plant);
    plant_tell(plant, "1 fault drop function=6 register=15");
    assert_ok(load_blocks(plant, true));
    assert_string_equal(plant_write_trace(plant), "b100 b114 b128 w14=1 w15=0!");
    plant_destroy(plant);
    free(model);
}

TEST(a_lost_block_begins_the_transfer_again_as_on_the_570)
{
    struct plant *plant = started(plant_create("ezt-430i", 1));
    plant_tell(plant, "1 fault drop function=16 register=114");
    assert_ok(load_blocks(plant, false));
    assert_string_equal(plant_write_trace(plant), "b100 b114! b100 b114 b128");
    plant_destroy(plant);
}

TEST(a_modbus_client_loads_a_program_block_by_block)
{
    struct plant *plant = started(plant_create("ezt-430i", 1));
    for (size_t block = 0; block < COUNT_OF(program); block++) {
        give_words(plant, (uint16_t)(100 + BLOCK_WORDS * block), program[block], BLOCK_WORDS);
        assert_ok(plant_await(plant, block + 1));
    }
    assert_string_equal(plant_value(plant, "profile/steps").text, "2");
    plant_destroy(plant);
}

static void stop_after_last_block(nanos between_blocks)
{
    struct plant *plant = plant_create("ezt-430i", 1);
    struct model *model = give_codes(plant);
    started(plant);
    for (size_t i = 0; i < COUNT_OF(program); i++) {
        plant_run(plant, between_blocks);
        give_words(plant, (uint16_t)(100 + i * BLOCK_WORDS), program[i], BLOCK_WORDS);
        if (i + 1 < COUNT_OF(program)) {
            assert_ok(plant_await(plant, i + 1));
        }
    }
    while (strstr(plant_write_trace(plant), "b128") == NULL) {
        plant_run(plant, MILLISECONDS(10));
    }
    plant_give_write(plant, 0, plant, 15, STOP);
    assert_string_equal(plant_await(plant, COUNT_OF(program) + 1)->code, "busy");
    assert_string_equal(plant_write_trace(plant), "b100 b114 b128");
    plant_destroy(plant);
    free(model);
}

/* At some of these paces, a poll has seen the flag clear a moment before. */
TEST(a_stop_just_after_the_last_block_finds_the_controller_busy)
{
    for (nanos pace = 0; pace < SECONDS(2); pace += MILLISECONDS(100)) {
        stop_after_last_block(pace);
    }
}

TEST(a_program_that_cannot_be_checked_is_refused_before_any_write)
{
    struct plant *plant = plant_create("ezt-430i", 1);
    plant->controllers[0].config.fitting.loops[0].max = 125;
    started(plant);
    assert_outcome(load(plant, test_profile("A", 1), false), "unsupported", "ezt-430i-f4");
    assert_outcome(load_blocks(plant, false), "forbidden", "min or max");
    give_words(plant, 100, program[0], BLOCK_WORDS);
    assert_outcome(plant_await(plant, 3), "forbidden", "min or max");
    assert_string_equal(plant_write_trace(plant), "");
    plant_destroy(plant);
}

TEST(both_interfaces_scale_by_none_to_three_decimals)
{
    static const struct {
        int decimals;
        const char *given, *shown, *word;
    } cases[] = {
        {0, "-40.5", "-41", "-41"},       {0, "125", "125", "125"},
        {1, "-40.55", "-40.6", "-406"},   {2, "-0.015", "-0.02", "-2"},
        {2, "189.99", "189.99", "18999"}, {3, "-32.768", "-32.768", "-32768"},
        {3, "1.005", "1.005", "1005"},    {3, "32.767", "32.767", "32767"},
    };
    for (size_t i = 0; i < 2 * COUNT_OF(cases); i++) {
        bool is_f4 = i % 2 == 1;
        struct plant *plant = plant_create(is_f4 ? "ezt-430i-f4" : "ezt-430i", 1);
        char keys[32];
        snprintf(keys, sizeof keys, "decimals=%d+1", cases[i / 2].decimals);
        plant->controllers[0].keys = keys;
        if (!is_f4) {
            plant->controllers[0].config.fitting.loops[0].decimals = cases[i / 2].decimals;
        }
        started(plant);
        if (cases[i / 2].decimals == 3) {
            assert_outcome(plant_set(plant, SETPOINT, "32.768"), "out_of_range", "32.767");
            assert_outcome(plant_set(plant, SETPOINT, "85"), "out_of_range", "32.767");
            assert_string_equal(plant_write_trace(plant), "");
        }
        assert_ok(plant_set(plant, SETPOINT, cases[i / 2].given));
        assert_string_equal(plant_tell(plant, is_f4 ? "1 get 300" : "1 get 36"), cases[i / 2].word);
        assert_string_equal(plant_value(plant, SETPOINT).text, cases[i / 2].shown);
        assert_string_equal(plant_value(plant, "loops/humidity/setpoint").text, "50.0");
        plant_destroy(plant);
    }
}

TEST(measurements_are_null_while_the_controller_says_that_it_is_offline)
{
    struct plant *plant = started(plant_create("ezt-430i", 1));
    plant_tell(plant, "1 maintenance on");
    plant_run(plant, SECONDS(2));
    assert_string_equal(plant_value(plant, "loops/temperature/value").text, "null");
    plant_tell(plant, "1 maintenance off");
    plant_run(plant, SECONDS(3));
    assert_string_equal(plant_value(plant, "loops/temperature/value").text, "23.0");
    plant_destroy(plant);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_manuals_example_frames_are_built_and_decoded_exactly),
        cmocka_unit_test(one_read_a_second_holds_all_that_changes),
        cmocka_unit_test(error_codes_and_alarm_bits_are_named_alarms),
        cmocka_unit_test(manual_mode_and_the_output_are_locked_but_manual_mode_can_be_left),
        cmocka_unit_test(an_unlocked_output_is_set_only_in_manual_mode),
        cmocka_unit_test(autotune_changes_the_bit_of_its_loop_alone),
        cmocka_unit_test(an_alarm_set_point_is_scaled_only_where_the_loops_agree),
        cmocka_unit_test(without_codes_nothing_but_a_clients_own_lone_write_reaches_register_15),
        cmocka_unit_test(with_codes_a_program_is_loaded_started_held_resumed_and_stopped),
        cmocka_unit_test(a_start_whose_reply_is_lost_is_not_sent_again),
        cmocka_unit_test(a_lost_block_begins_the_transfer_again_as_on_the_570),
        cmocka_unit_test(a_modbus_client_loads_a_program_block_by_block),
        cmocka_unit_test(a_stop_just_after_the_last_block_finds_the_controller_busy),
        cmocka_unit_test(a_program_that_cannot_be_checked_is_refused_before_any_write),
        cmocka_unit_test(both_interfaces_scale_by_none_to_three_decimals),
        cmocka_unit_test(measurements_are_null_while_the_controller_says_that_it_is_offline),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
