/* Loading a profile into the simulator's controllers, which judge every block. */
#include <stdio.h>

#include "gateway/bus/frame.h"
#include "tests/unit/rig/profiles.h"

static const unsigned fault_blocks[] = {0, 2, 4}; /* of a profile with four steps */

/* Holds the profile OLD, which a careless gateway would start. */
static struct plant *with_old_profile(const char *model)
{
    struct plant *plant = simulated(model, 1);
    assert_ok(load(plant, test_profile("OLD", 1), false));
    plant->record_count = 0;
    plant->note_count = 0;
    plant->controllers[0].transfers[0] = '\0';
    return plant;
}

static size_t count_blocks(const struct plant *plant)
{
    size_t blocks = 0;
    for (size_t i = 0; i < plant->record_count; i++) {
        blocks += plant->records[i].exchange.function == FUNCTION_WRITE_BLOCK;
    }
    return blocks;
}

/* Stops while that block is on the wire. */
static void run_until_block(struct plant *plant, unsigned block)
{
    while (count_blocks(plant) <= block) {
        assert_int_equal(plant->note_count, 0);
        plant_run(plant, MILLISECONDS(5));
    }
}

static void fault_at(struct plant *plant, const char *fault, unsigned block, const char *count)
{
    char command[80];
    snprintf(command, sizeof command, "1 fault %s function=16 register=%u count=%s", fault,
             200 + 15 * block, count);
    plant_tell(plant, command);
}

static void assert_one_result_and_no_start(struct plant *plant, size_t results)
{
    plant_run(plant, SECONDS(120));
    assert_int_equal(plant->note_count, results);
    assert_string_equal(plant_tell(plant, "1 starts"), "0");
    assert_int_equal(transfer_of(plant)->state, TRANSFER_FAILED);
    assert_false(transfer_of(plant)->unfinished);
}

TEST(a_load_is_a_survey_the_blocks_and_a_read_back_and_then_the_start)
{
    struct plant *plant = simulated("ezt-570i", 1);
    const struct note *note = load(plant, test_profile("CYCLE", 2), true);
    assert_ok(note);
    assert_string_equal(
        note->values, "profile/name=\"CYCLE\" profile/steps=2 profile/start_step=1 profile/run=4 ");
    assert_contains(plant_job_trace(plant), "r21-53 r180 b200 b215 b230 r180 r180 r180 r21-53 ");
    assert_string_equal(plant_write_trace(plant), "b200 b215 b230 w37=1 w24=4");
    assert_string_equal(plant->controllers[0].transfers,
                        "sending:0! sending:1! sending:2! installing:3! done:3 ");
    assert_string_equal(plant_tell(plant, "1 starts"), "1");
    assert_string_equal(plant_value(plant, "profile/state").text, "\"ramp\"");
    plant_destroy(plant);
}

TEST(a_loading_chamber_shows_it_and_gets_one_live_read_every_five_seconds_and_no_write)
{
    struct plant *plant = simulated("ezt-570s", 2);
    give_load(plant, 0, test_profile("LONG", 99), false, NULL);
    run_until_block(plant, 0);
    plant->record_count = 0;
    assert_outcome(plant_set(plant, "light", "on"), "busy", "loading the profile \"LONG\"");
    assert_outcome(load(plant, test_profile("OTHER", 1), false), "busy", "profile/cancel");
    plant_give_set(plant, 1, plant, "light", "on");
    assert_ok(plant_await(plant, 3));
    plant_run(plant, SECONDS(90));

    assert_int_equal(chamber_mode(plant->controllers[0].chamber), MODE_LOADING);
    struct cadence live = plant_cadence(plant, 0, 61);
    assert_in_range(live.mean, SECONDS(5), MILLISECONDS(5500));
    assert_in_range(live.longest, SECONDS(5), SECONDS(6));
    assert_int_equal(plant_cadence(plant, 0, 0).reads + plant_cadence(plant, 0, 180).reads, 0);
    assert_in_range(plant_cadence(plant, 1, 61).mean, 0, MILLISECONDS(1100));
    assert_ok(plant_await(plant, 4));
    assert_int_equal(chamber_mode(plant->controllers[0].chamber), MODE_READY);
    plant_destroy(plant);
}

TEST(on_a_crowded_line_blocks_keep_their_pace_and_the_others_are_polled)
{
    struct plant *plant = simulated("ezt-570i", 8);
    nanos began = plant->now;
    give_load(plant, 0, test_profile("LONG", 99), false, NULL);
    run_until_block(plant, 99);
    nanos block = frame_duration(&plant->line, FUNCTION_WRITE_BLOCK, 15);
    assert_in_range(plant->now - began, 0, 99 * (SECONDS(1) + block) * 107 / 100);
    for (size_t i = 0; i < plant->count; i++) {
        struct cadence live = plant_cadence(plant, i, 61);
        assert_in_range(live.mean, 0, i == 0 ? MILLISECONDS(5500) : MILLISECONDS(4800));
        assert_in_range(live.longest, 0, SECONDS(10));
    }
    assert_ok(plant_await(plant, 1));
    plant_destroy(plant);
}

TEST(every_chamber_of_a_line_can_be_told_to_load_at_once)
{
    struct plant *plant = simulated("ezt-570i", 8);
    for (size_t i = 0; i < plant->count; i++) {
        give_load(plant, i, test_profile("SAME", 20), true, NULL);
    }
    for (size_t i = 0; i < plant->count; i++) {
        assert_ok(plant_await(plant, i + 1));
    }
    assert_int_equal(count_blocks(plant), 8 * 21);
    plant_destroy(plant);
}

TEST(a_flood_of_commands_to_the_others_does_not_spoil_a_transfer)
{
    static const char clients[8];
    struct plant *plant = simulated("ezt-570i", 8);
    give_load(plant, 0, test_profile("LONG", 30), false, NULL);
    run_until_block(plant, 0);
    while (transfer_of(plant)->state != TRANSFER_DONE) {
        assert_int_not_equal(transfer_of(plant)->state, TRANSFER_FAILED);
        for (size_t i = 1; i < plant->count; i++) {
            plant_give_set(plant, i, &clients[i], "light", "on");
        }
        plant_run(plant, MILLISECONDS(200));
    }
    assert_int_equal(count_blocks(plant), 31);
    plant_destroy(plant);
}

TEST(after_an_error_at_any_block_it_waits_and_begins_again_with_the_header)
{
    static const char *const faults[] = {"drop", "lose", "corrupt", "exception 4"};
    for (size_t i = 0; i < COUNT_OF(faults) * COUNT_OF(fault_blocks); i++) {
        unsigned block = fault_blocks[i % COUNT_OF(fault_blocks)];
        struct plant *plant = with_old_profile("ezt-570s");
        fault_at(plant, faults[i / COUNT_OF(fault_blocks)], block, "1");
        assert_ok(load(plant, test_profile("NEW", 4), true));
        assert_contains(plant_write_trace(plant), "! b200 b215 b230 b245 b260 w37=1 w24=4");
        assert_int_equal(count_blocks(plant), block + 1 + 5);
        assert_contains(plant->controllers[0].transfers, "waiting:0! sending:0! ");
        assert_int_equal(transfer_of(plant)->attempt, 2);
        assert_string_equal(plant_value(plant, "profile/name").text, "\"NEW\"");
        assert_string_equal(plant_tell(plant, "1 starts"), "1");
        plant_destroy(plant);
    }
}

TEST(after_three_attempts_it_fails_with_the_truth_and_starts_nothing)
{
    static const struct {
        const char *fault;
        unsigned block;
        const char *code;
        const char *message;
    } cases[] = {
        {"drop", 0, "offline", "acknowledge the header (attempt 3); the profile was not loaded"},
        {"drop", 2, "offline", "acknowledge step 2 (attempt 3); the profile was not loaded"},
        {"drop", 4, "unknown_outcome", "may hold the new profile, which was not started"},
        {"exception 4", 0, "refused", "the header, with exception 4"},
        {"exception 4", 2, "refused", "step 2, with exception 4"},
        {"exception 4", 4, "refused", "the profile was not loaded"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct plant *plant = with_old_profile("ezt-570i");
        fault_at(plant, cases[i].fault, cases[i].block, "all");
        assert_outcome(load(plant, test_profile("NEW", 4), true), cases[i].code, cases[i].message);
        assert_int_equal(count_blocks(plant), 3 * (cases[i].block + 1));
        plant_run(plant, SECONDS(5));
        assert_outcome(verb(plant, "profile/start"), "wrong_state", "has just failed");
        assert_one_result_and_no_start(plant, 2);
        assert_ok(verb(plant, "profile/start"));
        plant_destroy(plant);
    }
}

TEST(a_power_cut_at_any_block_ends_it_and_nothing_is_sent_when_power_returns)
{
    for (size_t i = 0; i < COUNT_OF(fault_blocks); i++) {
        struct plant *plant = with_old_profile("ezt-570i");
        give_load(plant, 0, test_profile("NEW", 4), true, NULL);
        run_until_block(plant, fault_blocks[i]);
        plant_tell(plant, "1 off");
        assert_outcome(plant_await(plant, 1), fault_blocks[i] == 4 ? "unknown_outcome" : "offline",
                       "the controller does not answer");
        size_t blocks = count_blocks(plant);
        plant_tell(plant, "1 on");
        assert_one_result_and_no_start(plant, 1);
        assert_int_equal(count_blocks(plant), blocks);
        plant_destroy(plant);
    }
}

TEST(a_cancel_or_a_stop_at_any_block_ends_it_and_the_next_load_waits)
{
    for (size_t i = 0; i < 2 * COUNT_OF(fault_blocks); i++) {
        unsigned block = fault_blocks[i / 2];
        struct plant *plant = with_old_profile("ezt-570i");
        give_load(plant, 0, test_profile("NEW", 4), true, NULL);
        run_until_block(plant, block);
        assert_outcome(verb(plant, i % 2 == 0 ? "profile/cancel" : "profile/stop"), "cancelled",
                       block == 4 ? "may hold the new profile" : "was not loaded");
        bool stop_while_installing = i % 2 == 1 && block == 4;
        assert_string_equal(plant_await(plant, 2)->code, stop_while_installing ? "busy" : "ok");
        assert_int_equal(count_blocks(plant), block + 1);
        assert_string_equal(plant_tell(plant, "1 starts"), "0");

        plant_run(plant, SECONDS(4));
        assert_ok(load(plant, test_profile("NEXT", 1), true));
        assert_contains(plant->controllers[0].transfers, "waiting:0! sending:0! ");
        plant_destroy(plant);
    }
}

TEST(a_cancel_with_no_transfer_makes_no_sense)
{
    struct plant *plant = simulated("ezt-570s", 1);
    assert_outcome(verb(plant, "profile/cancel"), "wrong_state", "no transfer");
    plant_destroy(plant);
}

TEST(after_a_run_that_may_have_left_a_transfer_the_first_header_waits_20_s)
{
    struct plant *plant = plant_create("ezt-570s", 1);
    plant->controllers[0].past.transfer_may_be_unfinished = true;
    nanos began = plant->now;
    plant_simulate(plant);
    plant_start(plant);
    give_load(plant, 0, test_profile("NEW", 1), false, NULL);
    run_until_block(plant, 0);
    assert_in_range(plant->now - began, SECONDS(20), SECONDS(21));
    assert_ok(plant_await(plant, 1));
    plant_destroy(plant);
}

TEST(the_survey_believes_the_controller_and_not_the_last_poll)
{
    struct plant *plant = with_old_profile("ezt-570i");
    plant_tell(plant, "1 busy on");
    assert_outcome(load(plant, test_profile("NEW", 1), false), "busy", "nothing was written");
    plant_tell(plant, "1 busy off");
    plant_tell(plant, "1 set 37 1");
    plant_tell(plant, "1 set 24 4");
    assert_outcome(load(plant, test_profile("NEW", 1), false), "wrong_state", "stop it first");
    assert_string_equal(plant_write_trace(plant), "");
    assert_string_equal(plant->controllers[0].transfers, "");
    plant_destroy(plant);
}

TEST(a_profile_is_held_to_the_controllers_limits_and_clock_before_the_first_byte)
{
    struct plant *plant = simulated("ezt-570s", 1);
    struct profile *profile = test_profile("HOT", 3);
    profile->steps[2].setpoints[0] = 190.1;
    assert_outcome(load(plant, profile, false), "out_of_range", "190");
    profile = test_profile("LATE", 1);
    profile->autostart = (struct autostart){AUTOSTART_DATE, .at = {2026, 12, 21, 8, 0}};
    assert_outcome(load(plant, profile, false), "out_of_range", "autostart");
    assert_string_equal(plant_job_trace(plant), "");
    plant_destroy(plant);
}

TEST(a_product_loops_zero_is_refused_only_while_product_control_needs_no_event)
{
    struct plant *plant = plant_create("ezt-570i", 1);
    plant->controllers[0].config.fitting.loops[1] = channel_named("product", 'C');
    plant->controllers[0].config.fitting.loops[1].min = 10;
    plant->controllers[0].keys = "loops=temperature+product,options=product_control";
    plant_simulate(plant);
    plant_start(plant);
    plant_tell(plant, "1 set 12 2");
    assert_outcome(load(plant, test_profile("ZERO", 1), false), "out_of_range", "product");
    plant_tell(plant, "1 set 12 6");
    assert_ok(load(plant, test_profile("ZERO", 1), false));
    plant_destroy(plant);
}

TEST(a_profile_that_does_not_read_back_is_not_started)
{
    struct plant *plant = plant_create("ezt-570s", 1); /* it stores blocks, and installs nothing */
    plant_start(plant);
    assert_outcome(load(plant, test_profile("NEW", 1), true), "not_applied", "\"\" with 0 steps");
    assert_string_equal(plant_write_trace(plant), "b200 b215 b200 b215 b200 b215");
    plant_destroy(plant);
}

TEST(a_controller_that_stays_busy_leaves_the_outcome_unknown)
{
    struct plant *plant = plant_create("ezt-570s", 1);
    plant_start(plant);
    give_load(plant, 0, test_profile("NEW", 1), true, NULL);
    run_until_block(plant, 1);
    plant->controllers[0].registers[180] = 1;
    assert_outcome(plant_await(plant, 1), "unknown_outcome", "two minutes");
    assert_string_equal(plant_write_trace(plant), "b200 b215");
    plant_destroy(plant);
}

TEST(a_start_that_fails_says_that_the_profile_was_loaded)
{
    struct plant *plant = simulated("ezt-570s", 1);
    plant_tell(plant, "1 fault ignore register=24");
    const struct note *note = load(plant, test_profile("NEW", 1), true);
    assert_outcome(note, "not_applied", "the profile was loaded, but its start failed");
    assert_contains(note->values, "profile/name=\"NEW\"");
    plant_destroy(plant);
}

TEST(a_load_that_is_repeated_meanwhile_or_afterwards_runs_once)
{
    struct plant *plant = simulated("ezt-570s", 1);
    give_load(plant, 0, test_profile("LONG", 70), true, "a");
    while (plant->note_count == 0) {
        give_load(plant, 0, test_profile("LONG", 70), true, "a");
        plant_run(plant, SECONDS(10));
    }
    give_load(plant, 0, test_profile("LONG", 70), true, "a");
    assert_in_range(plant->note_count, 10, 12);
    for (size_t i = 0; i < plant->note_count; i++) {
        assert_ok(&plant->notes[i]);
        assert_int_equal(plant->notes[i].repeated, i > 0);
    }
    assert_int_equal(count_blocks(plant), 71);
    plant_destroy(plant);
}

TEST(a_gateway_that_stops_answers_the_load)
{
    struct plant *plant = simulated("ezt-570s", 1);
    give_load(plant, 0, test_profile("NEW", 4), true, NULL);
    run_until_block(plant, 1);
    plant_stop(plant);
    assert_outcome(&plant->notes[0], "offline", "the gateway is stopping");
    assert_true(transfer_of(plant)->unfinished);
    plant_destroy(plant);
}

TEST(a_reload_under_the_same_name_that_the_controller_dropped_is_sent_again)
{
    for (unsigned i = 0; i < 8; i++) {
        struct plant *plant = simulated("ezt-570i", 1);
        assert_ok(load(plant, test_profile("SAME", 4), false));
        plant->record_count = plant->note_count = 0;
        struct profile *edited = test_profile("SAME", 4);
        edited->steps[0].setpoints[0] = 111.1;
        give_load(plant, 0, edited, true, NULL);
        run_until_block(plant, i / 2);
        plant_tell(plant, i % 2 == 0 ? "1 busy 2" : "1 busy 6");
        assert_ok(plant_await(plant, 1));
        assert_contains(plant_tell(plant, "1 profile"), ",1111,");
        plant_destroy(plant);
    }
}

TEST(an_undisturbed_reload_under_the_same_name_is_sent_once)
{
    struct plant *plant = with_old_profile("ezt-570i");
    assert_ok(load(plant, test_profile("OLD", 1), false));
    assert_string_equal(plant_write_trace(plant), "b200 b215");
    plant_destroy(plant);
}

TEST(after_a_refused_load_the_profile_before_is_not_started)
{
    struct plant *plant = with_old_profile("ezt-570i");
    struct profile *profile = test_profile("NEW", 1);
    profile->steps[0].setpoints[0] = 500;
    assert_outcome(load(plant, profile, false), "out_of_range", "limit");
    assert_outcome(verb(plant, "profile/start"), "wrong_state", "has just failed");
    plant_run(plant, SECONDS(21));
    assert_ok(verb(plant, "profile/start"));
    plant_destroy(plant);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_load_is_a_survey_the_blocks_and_a_read_back_and_then_the_start),
        cmocka_unit_test(
            a_loading_chamber_shows_it_and_gets_one_live_read_every_five_seconds_and_no_write),
        cmocka_unit_test(on_a_crowded_line_blocks_keep_their_pace_and_the_others_are_polled),
        cmocka_unit_test(every_chamber_of_a_line_can_be_told_to_load_at_once),
        cmocka_unit_test(a_flood_of_commands_to_the_others_does_not_spoil_a_transfer),
        cmocka_unit_test(after_an_error_at_any_block_it_waits_and_begins_again_with_the_header),
        cmocka_unit_test(after_three_attempts_it_fails_with_the_truth_and_starts_nothing),
        cmocka_unit_test(a_power_cut_at_any_block_ends_it_and_nothing_is_sent_when_power_returns),
        cmocka_unit_test(a_cancel_or_a_stop_at_any_block_ends_it_and_the_next_load_waits),
        cmocka_unit_test(a_cancel_with_no_transfer_makes_no_sense),
        cmocka_unit_test(after_a_run_that_may_have_left_a_transfer_the_first_header_waits_20_s),
        cmocka_unit_test(the_survey_believes_the_controller_and_not_the_last_poll),
        cmocka_unit_test(
            a_profile_is_held_to_the_controllers_limits_and_clock_before_the_first_byte),
        cmocka_unit_test(a_product_loops_zero_is_refused_only_while_product_control_needs_no_event),
        cmocka_unit_test(a_profile_that_does_not_read_back_is_not_started),
        cmocka_unit_test(a_controller_that_stays_busy_leaves_the_outcome_unknown),
        cmocka_unit_test(a_start_that_fails_says_that_the_profile_was_loaded),
        cmocka_unit_test(a_load_that_is_repeated_meanwhile_or_afterwards_runs_once),
        cmocka_unit_test(a_gateway_that_stops_answers_the_load),
        cmocka_unit_test(a_reload_under_the_same_name_that_the_controller_dropped_is_sent_again),
        cmocka_unit_test(an_undisturbed_reload_under_the_same_name_is_sent_once),
        cmocka_unit_test(after_a_refused_load_the_profile_before_is_not_started),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
