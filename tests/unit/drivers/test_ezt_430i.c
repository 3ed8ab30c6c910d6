/* The EZT-430i's standard interface, against the simulator's. */
#include <stdio.h>
#include <stdlib.h>

#include "gateway/bus/transport/rtu_frame.h"
#include "tests/unit/rig/profiles.h"

#define SETPOINT "loops/temperature/setpoint"

enum {
    HOLD = 1111,
    STOP = 2222,
    BLOCK_WORDS = 14,
};

static struct rig *started(struct rig *rig)
{
    rig_simulate(rig);
    rig_tell(rig, "1 still on");
    rig_start(rig);
    return rig;
}

/* Returns the model, to be freed after the plant. */
static struct model *give_codes(struct rig *rig)
{
    const struct model *plain = rig->controllers[0].config.model;
    struct model *coded = plain->with_codes(plain, (struct program_codes){HOLD, STOP});
    rig->controllers[0].config.model = coded;
    return coded;
}

static void give_words(struct rig *rig, uint16_t address, const uint16_t *words, size_t count)
{
    struct register_write writes[BLOCK_WORDS];
    for (size_t i = 0; i < count; i++) {
        writes[i] = (struct register_write){(uint16_t)(address + i), UINT16_MAX, words[i]};
    }
    struct request request = rig_request(rig, rig);
    request_write(rig->controllers[0].chamber, &request, writes, count, rig->now);
}

/* "SOAK" in two steps, whose words mean nothing to us. */
static const uint16_t program[3][BLOCK_WORDS] = {
    {[6] = 2, 'S' | 'O' << 8, 'A' | 'K' << 8, 0x2020, 0x2020, 0x2020, 0x2020, 0x2020},
    {1, 2, 3},
    {4, 5, 65535},
};

static const struct note *load_blocks(struct rig *rig, bool start)
{
    size_t before = rig->note_count;
    struct request request = rig_request(rig, rig);
    request_load(
        rig->controllers[0].chamber, &request,
        &(struct load){.words = (const uint16_t *)program, .rows = 3, .words_in_row = BLOCK_WORDS},
        &(struct assignment){"start", value_bool(start)}, 1, rig->now);
    return rig_await(rig, before + 1);
}

static void assert_frame(const struct exchange *exchange, const uint8_t wanted[8])
{
    uint8_t frame[FRAME_SIZE];
    frame_append_crc(frame, frame_build(exchange, frame));
    assert_memory_equal(frame, wanted, 8);
}

TEST(the_manuals_example_frames_are_built_and_decoded_exactly)
{
    struct rig *rig = rig_create("ezt-430i", 1);
    struct controller *controller = &rig->controllers[0];
    controller->config.equipment.loops[1].decimals = 0;
    struct exchange read = {.device = 1, .function = FUNCTION_READ, .range = {35, 2}};
    assert_frame(&read, (uint8_t[]){0x01, 0x03, 0x00, 0x23, 0x00, 0x02, 0x35, 0xC1});
    frame_accept(&read, (uint8_t[]){0x01, 0x03, 0x04, 0x03, 0x0D, 0x01, 0xF3}, 7);
    assert_int_equal(read.outcome, OUTCOME_OK);
    memcpy(&controller->registers[35], read.words, 2 * sizeof(uint16_t));
    controller->registers[15] = STOP;
    rig_start(rig);
    assert_string_equal(rig_value(rig, "loops/temperature/value").text, "78.1");
    assert_string_equal(rig_value(rig, SETPOINT).text, "49.9");

    assert_ok(rig_set(rig, "loops/humidity/setpoint", "75"));
    const struct record *record = rig->records;
    while (record->exchange.function != FUNCTION_WRITE) {
        record++;
    }
    assert_frame(&record->exchange, (uint8_t[]){0x01, 0x06, 0x00, 0x29, 0x00, 0x4B, 0x18, 0x35});
    rig_destroy(rig);
}

TEST(one_read_a_second_holds_all_that_changes)
{
    struct rig *rig = started(rig_create("ezt-430i", 1));
    rig_run(rig, SECONDS(60));
    assert_in_range(rig->record_count, 59, 64);
    assert_in_range(rig_cadence(rig, 0, 0).reads, 59, 64);
    assert_in_range(rig_cadence(rig, 0, 44).reads, 59, 64);
    rig_destroy(rig);
}

TEST(error_codes_and_alarm_bits_are_named_alarms)
{
    struct rig *rig = started(rig_create("ezt-430i", 1));
    static const char *const changes[] = {"1 set 44 39", "1 set 44 30", "1 set 44 0", "1 set 39 7",
                                          "1 set 3 2",   "1 set 2 1",   "1 set 5 32"};
    for (size_t i = 0; i < COUNT_OF(changes); i++) {
        rig_tell(rig, changes[i]);
        rig_run(rig, SECONDS(2));
    }
    assert_string_equal(rig->controllers[0].told,
                        "online +input_2_sensor_break +input_2_cold_junction_failure "
                        "-input_2_sensor_break -input_2_cold_junction_failure +unknown_39_code_7 "
                        "+loop_2_communications_failure +program_out_of_sync +alarm_6 ");
    assert_ok(command(rig, "alarms/reset"));
    assert_string_equal(rig_write_trace(rig), "w1=1");
    rig_destroy(rig);
}

TEST(manual_mode_and_the_output_are_locked_but_manual_mode_can_be_left)
{
    struct rig *rig = started(rig_create("ezt-430i", 1));
    assert_outcome(rig_set(rig, "loops/humidity/manual", "on"), "forbidden", "allow_limit_changes");
    assert_outcome(rig_write(rig, 9, 3), "forbidden", "allow_limit_changes");
    rig_tell(rig, "1 set 9 3");
    rig_run(rig, SECONDS(2));
    assert_outcome(rig_set(rig, "loops/humidity/output", "10"), "forbidden", "locked");
    assert_ok(rig_set(rig, "loops/humidity/manual", "off"));
    rig_tell(rig, "1 set 9 0"); /* which the image does not know yet */
    assert_outcome(rig_write(rig, 9, 1), "forbidden", "locked");
    assert_string_equal(rig_write_trace(rig), "w9=1");
    rig_destroy(rig);
}

TEST(an_unlocked_output_is_set_only_in_manual_mode)
{
    struct rig *rig = rig_create("ezt-430i", 1);
    rig->controllers[0].config.allow_limit_changes = true;
    started(rig);
    assert_outcome(rig_set(rig, "loops/humidity/output", "10"), "wrong_state",
                   "loops/humidity/manual");
    struct assignment both[] = {{"loops/humidity/output", value_scaled(-1250, 2)},
                                {"loops/humidity/manual", value_bool(true)}};
    struct request request = rig_request(rig, rig);
    request_set(rig->controllers[0].chamber, &request, both, 2, rig->now);
    assert_ok(rig_await(rig, 2));
    assert_outcome(rig_set(rig, "loops/humidity/output", "100.01"), "out_of_range", "100.0");
    assert_string_equal(rig_write_trace(rig), "w9=2 w42=-1250");
    rig_destroy(rig);
}

TEST(autotune_changes_the_bit_of_its_loop_alone)
{
    struct rig *rig = started(rig_create("ezt-430i", 1));
    assert_ok(rig_command(rig, "autotune/start", "loop", value_text("temperature")));
    assert_ok(rig_command(rig, "autotune/start", "loop", value_text("humidity")));
    assert_ok(rig_command(rig, "autotune/cancel", "loop", value_text("temperature")));
    assert_string_equal(rig_value(rig, "loops/humidity/autotune").text, "\"in_progress\"");
    assert_outcome(rig_set(rig, "loops/humidity/autotune", "off"), "forbidden", "read-only");
    assert_string_equal(rig_write_trace(rig), "w10=1 w10=3 w10=2");
    rig_destroy(rig);
}

TEST(an_alarm_set_point_is_scaled_only_where_the_loops_agree)
{
    struct rig *rig = started(rig_create("ezt-430i", 1));
    assert_ok(rig_set(rig, "alarm/6/setpoint", "-12.5"));
    assert_string_equal(rig_write_trace(rig), "w56=-125");
    rig_destroy(rig);

    rig = rig_create("ezt-430i", 1);
    rig->controllers[0].config.equipment.loops[1].decimals = 0;
    started(rig);
    assert_string_equal(rig_value(rig, "alarm/6/setpoint").text, "null");
    assert_outcome(rig_set(rig, "alarm/6/setpoint", "5"), "unsupported", "which loop");
    assert_ok(rig_write(rig, 56, 50));
    assert_string_equal(rig_write_trace(rig), "w56=50");
    rig_destroy(rig);
}

TEST(without_codes_nothing_but_a_clients_own_lone_write_reaches_register_15)
{
    struct rig *rig = started(rig_create("ezt-430i", 1));
    assert_string_equal(rig_value(rig, "profile/state").text, "\"unknown_2222\"");
    static const char *const commands[] = {"profile/start", "profile/hold", "profile/resume",
                                           "profile/stop"};
    for (size_t i = 0; i < COUNT_OF(commands); i++) {
        assert_outcome(command(rig, commands[i]), "unsupported", "program_codes");
    }
    assert_outcome(load_blocks(rig, true), "unsupported", "program_codes");
    assert_outcome(rig_set(rig, "profile/state", "running"), "forbidden", "read-only");
    give_words(rig, 14, (uint16_t[]){1, 0}, 2);
    assert_outcome(rig_await(rig, 7), "forbidden", "only alone");
    struct request request = rig_request(rig, rig);
    request_write(rig->controllers[0].chamber, &request, &(struct register_write){15, 0x0FFF, 0}, 1,
                  rig->now);
    assert_outcome(rig_await(rig, 8), "out_of_range", "whole word");
    assert_outcome(rig_write(rig, 11, 0), "unknown_point", "unassigned");
    assert_outcome(rig_write(rig, 0, 0), "forbidden", "never written");
    assert_string_equal(rig_write_trace(rig), "");

    assert_ok(load_blocks(rig, false));
    assert_ok(rig_write(rig, 14, 2));
    assert_ok(rig_write(rig, 15, 0));
    assert_string_equal(rig_value(rig, "profile/step").text, "2");
    assert_ok(rig_write(rig, 15, STOP));
    assert_string_equal(rig_write_trace(rig), "b100 b114 b128 w14=2 w15=0 w15=2222");
    rig_destroy(rig);
}

TEST(with_codes_a_program_is_loaded_started_held_resumed_and_stopped)
{
    struct rig *rig = rig_create("ezt-430i", 1);
    struct model *model = give_codes(rig);
    started(rig);
    assert_outcome(command(rig, "profile/start"), "wrong_state", "no profile is loaded");
    assert_outcome(command(rig, "profile/resume"), "wrong_state", "on hold");
    assert_outcome(command(rig, "profile/hold"), "wrong_state", "no profile is running");
    assert_ok(rig_set(rig, "events/humidity", "on"));
    assert_ok(load_blocks(rig, true));
    assert_string_equal(rig->controllers[0].transfers,
                        "sending:0! sending:1! sending:2! installing:3! done:3 ");
    assert_contains(rig_tell(rig, "1 profile"), "[4,5,-1,0");
    assert_string_equal(rig_value(rig, "profile/name").text, "\"SOAK\"");
    assert_ok(command(rig, "profile/hold"));
    assert_string_equal(rig_value(rig, "profile/state").text, "\"hold\"");
    assert_outcome(rig_set(rig, SETPOINT, "5"), "wrong_state", "stop the profile");
    assert_outcome(command(rig, "profile/start"), "wrong_state", "stop it first");
    assert_ok(command(rig, "profile/resume"));
    assert_ok(rig_command(rig, "profile/stop", "all_off", value_bool(true)));
    assert_string_equal(rig_value(rig, "profile/step").text, "null");
    assert_string_equal(rig_write_trace(rig),
                        "w12=2 b100 b114 b128 w14=1 w15=0 w15=1111 w15=0 w15=2222 w12=0");
    assert_string_equal(rig_tell(rig, "1 starts"), "1");
    rig_destroy(rig);
    free(model);
}

TEST(a_start_whose_reply_is_lost_is_not_sent_again)
{
    struct rig *rig = rig_create("ezt-430i", 1);
    struct model *model = give_codes(rig);
    started(rig);
    rig_tell(rig, "1 fault drop function=6 register=15");
    assert_ok(load_blocks(rig, true));
    assert_string_equal(rig_write_trace(rig), "b100 b114 b128 w14=1 w15=0!");
    rig_destroy(rig);
    free(model);
}

TEST(a_lost_block_begins_the_transfer_again_as_on_the_570)
{
    struct rig *rig = started(rig_create("ezt-430i", 1));
    rig_tell(rig, "1 fault drop function=16 register=114");
    assert_ok(load_blocks(rig, false));
    assert_string_equal(rig_write_trace(rig), "b100 b114! b100 b114 b128");
    rig_destroy(rig);
}

TEST(a_modbus_client_loads_a_program_block_by_block)
{
    struct rig *rig = started(rig_create("ezt-430i", 1));
    for (size_t block = 0; block < COUNT_OF(program); block++) {
        give_words(rig, (uint16_t)(100 + BLOCK_WORDS * block), program[block], BLOCK_WORDS);
        assert_ok(rig_await(rig, block + 1));
    }
    assert_string_equal(rig_value(rig, "profile/steps").text, "2");
    rig_destroy(rig);
}

static void stop_after_last_block(nanos between_blocks)
{
    struct rig *rig = rig_create("ezt-430i", 1);
    struct model *model = give_codes(rig);
    started(rig);
    for (size_t i = 0; i < COUNT_OF(program); i++) {
        rig_run(rig, between_blocks);
        give_words(rig, (uint16_t)(100 + i * BLOCK_WORDS), program[i], BLOCK_WORDS);
        if (i + 1 < COUNT_OF(program)) {
            assert_ok(rig_await(rig, i + 1));
        }
    }
    while (strstr(rig_write_trace(rig), "b128") == NULL) {
        rig_run(rig, MILLISECONDS(10));
    }
    rig_give_write(rig, 0, rig, 15, STOP);
    assert_string_equal(rig_await(rig, COUNT_OF(program) + 1)->code, "busy");
    assert_string_equal(rig_write_trace(rig), "b100 b114 b128");
    rig_destroy(rig);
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
    struct rig *rig = rig_create("ezt-430i", 1);
    rig->controllers[0].config.equipment.loops[0].max = 125;
    started(rig);
    assert_outcome(load(rig, test_profile("A", 1), false), "unsupported", "ezt-430i-f4");
    assert_outcome(load_blocks(rig, false), "forbidden", "min or max");
    give_words(rig, 100, program[0], BLOCK_WORDS);
    assert_outcome(rig_await(rig, 3), "forbidden", "min or max");
    assert_string_equal(rig_write_trace(rig), "");
    rig_destroy(rig);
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
        struct rig *rig = rig_create(is_f4 ? "ezt-430i-f4" : "ezt-430i", 1);
        char keys[32];
        snprintf(keys, sizeof keys, "decimals=%d+1", cases[i / 2].decimals);
        rig->controllers[0].keys = keys;
        if (!is_f4) {
            rig->controllers[0].config.equipment.loops[0].decimals = cases[i / 2].decimals;
        }
        started(rig);
        if (cases[i / 2].decimals == 3) {
            assert_outcome(rig_set(rig, SETPOINT, "32.768"), "out_of_range", "32.767");
            assert_outcome(rig_set(rig, SETPOINT, "85"), "out_of_range", "32.767");
            assert_string_equal(rig_write_trace(rig), "");
        }
        assert_ok(rig_set(rig, SETPOINT, cases[i / 2].given));
        assert_string_equal(rig_tell(rig, is_f4 ? "1 get 300" : "1 get 36"), cases[i / 2].word);
        assert_string_equal(rig_value(rig, SETPOINT).text, cases[i / 2].shown);
        assert_string_equal(rig_value(rig, "loops/humidity/setpoint").text, "50.0");
        rig_destroy(rig);
    }
}

TEST(measurements_are_null_while_the_controller_says_that_it_is_offline)
{
    struct rig *rig = started(rig_create("ezt-430i", 1));
    rig_tell(rig, "1 maintenance on");
    rig_run(rig, SECONDS(2));
    assert_string_equal(rig_value(rig, "loops/temperature/value").text, "null");
    rig_tell(rig, "1 maintenance off");
    rig_run(rig, SECONDS(3));
    assert_string_equal(rig_value(rig, "loops/temperature/value").text, "23.0");
    rig_destroy(rig);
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
