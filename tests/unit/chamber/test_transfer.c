/* Loading a profile into the simulator's controllers, which judge every block. */
#include <stdio.h>

#include "gateway/bus/transport/rtu_frame.h"
#include "tests/unit/rig/profiles.h"

static const unsigned fault_blocks[] = {0, 2, 4}; /* of a profile with four steps */

/* Holds the profile OLD, which a careless gateway would start. */
static struct rig *with_old_profile(const char *model)
{
    struct rig *rig = simulated(model, 1);
    assert_ok(load(rig, test_profile("OLD", 1), false));
    rig->record_count = 0;
    rig->note_count = 0;
    rig->controllers[0].transfers[0] = '\0';
    return rig;
}

static size_t count_blocks(const struct rig *rig)
{
    size_t blocks = 0;
    for (size_t i = 0; i < rig->record_count; i++) {
        blocks += rig->records[i].exchange.function == FUNCTION_WRITE_BLOCK;
    }
    return blocks;
}

/* Stops while that block is on the wire. */
static void run_until_block(struct rig *rig, unsigned block)
{
    while (count_blocks(rig) <= block) {
        assert_int_equal(rig->note_count, 0);
        rig_run(rig, MILLISECONDS(5));
    }
}

static void fault_at(struct rig *rig, const char *fault, unsigned block, const char *count)
{
    char command[80];
    snprintf(command, sizeof command, "1 fault %s function=16 register=%u count=%s", fault,
             200 + 15 * block, count);
    rig_tell(rig, command);
}

static void assert_one_result_and_no_start(struct rig *rig, size_t results)
{
    rig_run(rig, SECONDS(120));
    assert_int_equal(rig->note_count, results);
    assert_string_equal(rig_tell(rig, "1 starts"), "0");
    assert_int_equal(transfer_of(rig)->state, TRANSFER_FAILED);
    assert_false(transfer_of(rig)->unfinished);
}

TEST(a_load_is_a_survey_the_blocks_and_a_read_back_and_then_the_start)
{
    struct rig *rig = simulated("ezt-570i", 1);
    const struct note *note = load(rig, test_profile("CYCLE", 2), true);
    assert_ok(note);
    assert_string_equal(
        note->values, "profile/name=\"CYCLE\" profile/steps=2 profile/start_step=1 profile/run=4 ");
    assert_contains(rig_job_trace(rig), "r21-53 r180 b200 b215 b230 r180 r180 r180 r21-53 ");
    assert_string_equal(rig_write_trace(rig), "b200 b215 b230 w37=1 w24=4");
    assert_string_equal(rig->controllers[0].transfers,
                        "sending:0! sending:1! sending:2! installing:3! done:3 ");
    assert_string_equal(rig_tell(rig, "1 starts"), "1");
    assert_string_equal(rig_value(rig, "profile/state").text, "\"ramp\"");
    rig_destroy(rig);
}

TEST(a_loading_chamber_shows_it_and_gets_one_live_read_every_five_seconds_and_no_write)
{
    struct rig *rig = simulated("ezt-570s", 2);
    give_load(rig, 0, test_profile("LONG", 99), false, NULL);
    run_until_block(rig, 0);
    rig->record_count = 0;
    assert_outcome(rig_set(rig, "light", "on"), "busy", "loading the profile \"LONG\"");
    assert_outcome(load(rig, test_profile("OTHER", 1), false), "busy", "profile/cancel");
    rig_give_set(rig, 1, rig, "light", "on");
    assert_ok(rig_await(rig, 3));
    rig_run(rig, SECONDS(90));

    assert_int_equal(chamber_status(rig->controllers[0].chamber)->mode, MODE_LOADING);
    struct cadence live = rig_cadence(rig, 0, 61);
    assert_in_range(live.mean, SECONDS(5), MILLISECONDS(5500));
    assert_in_range(live.longest, SECONDS(5), SECONDS(6));
    assert_int_equal(rig_cadence(rig, 0, 0).reads + rig_cadence(rig, 0, 180).reads, 0);
    assert_in_range(rig_cadence(rig, 1, 61).mean, 0, MILLISECONDS(1100));
    assert_ok(rig_await(rig, 4));
    assert_int_equal(chamber_status(rig->controllers[0].chamber)->mode, MODE_READY);
    rig_destroy(rig);
}

TEST(on_a_crowded_line_blocks_keep_their_pace_and_the_others_are_polled)
{
    struct rig *rig = simulated("ezt-570i", 8);
    nanos began = rig->now;
    give_load(rig, 0, test_profile("LONG", 99), false, NULL);
    run_until_block(rig, 99);
    nanos block = frame_duration(&rig->line, FUNCTION_WRITE_BLOCK, 15);
    assert_in_range(rig->now - began, 0, 99 * (SECONDS(1) + block) * 107 / 100);
    for (size_t i = 0; i < rig->count; i++) {
        struct cadence live = rig_cadence(rig, i, 61);
        assert_in_range(live.mean, 0, i == 0 ? MILLISECONDS(5500) : MILLISECONDS(4800));
        assert_in_range(live.longest, 0, SECONDS(10));
    }
    assert_ok(rig_await(rig, 1));
    rig_destroy(rig);
}

TEST(every_chamber_of_a_line_can_be_told_to_load_at_once)
{
    struct rig *rig = simulated("ezt-570i", 8);
    for (size_t i = 0; i < rig->count; i++) {
        give_load(rig, i, test_profile("SAME", 20), true, NULL);
    }
    for (size_t i = 0; i < rig->count; i++) {
        assert_ok(rig_await(rig, i + 1));
    }
    assert_int_equal(count_blocks(rig), 8 * 21);
    rig_destroy(rig);
}

TEST(a_flood_of_commands_to_the_others_does_not_spoil_a_transfer)
{
    static const char clients[8];
    struct rig *rig = simulated("ezt-570i", 8);
    give_load(rig, 0, test_profile("LONG", 30), false, NULL);
    run_until_block(rig, 0);
    while (transfer_of(rig)->state != TRANSFER_DONE) {
        assert_int_not_equal(transfer_of(rig)->state, TRANSFER_FAILED);
        for (size_t i = 1; i < rig->count; i++) {
            rig_give_set(rig, i, &clients[i], "light", "on");
        }
        rig_run(rig, MILLISECONDS(200));
    }
    assert_int_equal(count_blocks(rig), 31);
    rig_destroy(rig);
}

TEST(after_an_error_at_any_block_it_waits_and_begins_again_with_the_header)
{
    static const char *const faults[] = {"drop", "lose", "corrupt", "exception 4"};
    for (size_t i = 0; i < COUNT_OF(faults) * COUNT_OF(fault_blocks); i++) {
        unsigned block = fault_blocks[i % COUNT_OF(fault_blocks)];
        struct rig *rig = with_old_profile("ezt-570s");
        fault_at(rig, faults[i / COUNT_OF(fault_blocks)], block, "1");
        assert_ok(load(rig, test_profile("NEW", 4), true));
        assert_contains(rig_write_trace(rig), "! b200 b215 b230 b245 b260 w37=1 w24=4");
        assert_int_equal(count_blocks(rig), block + 1 + 5);
        assert_contains(rig->controllers[0].transfers, "waiting:0! sending:0! ");
        assert_int_equal(transfer_of(rig)->attempt, 2);
        assert_string_equal(rig_value(rig, "profile/name").text, "\"NEW\"");
        assert_string_equal(rig_tell(rig, "1 starts"), "1");
        rig_destroy(rig);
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
        struct rig *rig = with_old_profile("ezt-570i");
        fault_at(rig, cases[i].fault, cases[i].block, "all");
        assert_outcome(load(rig, test_profile("NEW", 4), true), cases[i].code, cases[i].message);
        assert_int_equal(count_blocks(rig), 3 * (cases[i].block + 1));
        rig_run(rig, SECONDS(5));
        assert_outcome(command(rig, "profile/start"), "wrong_state", "has just failed");
        assert_one_result_and_no_start(rig, 2);
        assert_ok(command(rig, "profile/start"));
        rig_destroy(rig);
    }
}

TEST(a_power_cut_at_any_block_ends_it_and_nothing_is_sent_when_power_returns)
{
    for (size_t i = 0; i < COUNT_OF(fault_blocks); i++) {
        struct rig *rig = with_old_profile("ezt-570i");
        give_load(rig, 0, test_profile("NEW", 4), true, NULL);
        run_until_block(rig, fault_blocks[i]);
        rig_tell(rig, "1 off");
        assert_outcome(rig_await(rig, 1), fault_blocks[i] == 4 ? "unknown_outcome" : "offline",
                       "the controller does not answer");
        size_t blocks = count_blocks(rig);
        rig_tell(rig, "1 on");
        assert_one_result_and_no_start(rig, 1);
        assert_int_equal(count_blocks(rig), blocks);
        rig_destroy(rig);
    }
}

TEST(a_cancel_or_a_stop_at_any_block_ends_it_and_the_next_load_waits)
{
    for (size_t i = 0; i < 2 * COUNT_OF(fault_blocks); i++) {
        unsigned block = fault_blocks[i / 2];
        struct rig *rig = with_old_profile("ezt-570i");
        give_load(rig, 0, test_profile("NEW", 4), true, NULL);
        run_until_block(rig, block);
        assert_outcome(command(rig, i % 2 == 0 ? "profile/cancel" : "profile/stop"), "cancelled",
                       block == 4 ? "may hold the new profile" : "was not loaded");
        bool stop_while_installing = i % 2 == 1 && block == 4;
        assert_string_equal(rig_await(rig, 2)->code, stop_while_installing ? "busy" : "ok");
        assert_int_equal(count_blocks(rig), block + 1);
        assert_string_equal(rig_tell(rig, "1 starts"), "0");

        rig_run(rig, SECONDS(4));
        assert_ok(load(rig, test_profile("NEXT", 1), true));
        assert_contains(rig->controllers[0].transfers, "waiting:0! sending:0! ");
        rig_destroy(rig);
    }
}

TEST(a_cancel_with_no_transfer_makes_no_sense)
{
    struct rig *rig = simulated("ezt-570s", 1);
    assert_outcome(command(rig, "profile/cancel"), "wrong_state", "no transfer");
    rig_destroy(rig);
}

TEST(after_a_run_that_may_have_left_a_transfer_the_first_header_waits_20_s)
{
    struct rig *rig = rig_create("ezt-570s", 1);
    rig->controllers[0].past.transfer_may_be_unfinished = true;
    nanos began = rig->now;
    rig_simulate(rig);
    rig_start(rig);
    give_load(rig, 0, test_profile("NEW", 1), false, NULL);
    run_until_block(rig, 0);
    assert_in_range(rig->now - began, SECONDS(20), SECONDS(21));
    assert_ok(rig_await(rig, 1));
    rig_destroy(rig);
}

TEST(the_survey_believes_the_controller_and_not_the_last_poll)
{
    struct rig *rig = with_old_profile("ezt-570i");
    rig_tell(rig, "1 busy on");
    assert_outcome(load(rig, test_profile("NEW", 1), false), "busy", "nothing was written");
    rig_tell(rig, "1 busy off");
    rig_tell(rig, "1 set 37 1");
    rig_tell(rig, "1 set 24 4");
    assert_outcome(load(rig, test_profile("NEW", 1), false), "wrong_state", "stop it first");
    assert_string_equal(rig_write_trace(rig), "");
    assert_string_equal(rig->controllers[0].transfers, "");
    rig_destroy(rig);
}

TEST(a_profile_is_held_to_the_controllers_limits_and_clock_before_the_first_byte)
{
    struct rig *rig = simulated("ezt-570s", 1);
    struct profile *profile = test_profile("HOT", 3);
    profile->steps[2].setpoints[0] = 190.1;
    assert_outcome(load(rig, profile, false), "out_of_range", "190");
    profile = test_profile("LATE", 1);
    profile->autostart = (struct autostart){AUTOSTART_DATE, .at = {2026, 12, 21, 8, 0}};
    assert_outcome(load(rig, profile, false), "out_of_range", "autostart");
    assert_string_equal(rig_job_trace(rig), "");
    rig_destroy(rig);
}

TEST(a_product_loops_zero_is_refused_only_while_product_control_needs_no_event)
{
    struct rig *rig = rig_create("ezt-570i", 1);
    rig->controllers[0].config.equipment.loops[1] = channel_named("product", 'C');
    rig->controllers[0].config.equipment.loops[1].min = 10;
    rig->controllers[0].keys = "loops=temperature+product,options=product_control";
    rig_simulate(rig);
    rig_start(rig);
    rig_tell(rig, "1 set 12 2");
    assert_outcome(load(rig, test_profile("ZERO", 1), false), "out_of_range", "product");
    rig_tell(rig, "1 set 12 6");
    assert_ok(load(rig, test_profile("ZERO", 1), false));
    rig_destroy(rig);
}

TEST(a_profile_that_does_not_read_back_is_not_started)
{
    struct rig *rig = rig_create("ezt-570s", 1); /* it stores blocks, and installs nothing */
    rig_start(rig);
    assert_outcome(load(rig, test_profile("NEW", 1), true), "not_applied", "\"\" with 0 steps");
    assert_string_equal(rig_write_trace(rig), "b200 b215 b200 b215 b200 b215");
    rig_destroy(rig);
}

TEST(a_controller_that_stays_busy_leaves_the_outcome_unknown)
{
    struct rig *rig = rig_create("ezt-570s", 1);
    rig_start(rig);
    give_load(rig, 0, test_profile("NEW", 1), true, NULL);
    run_until_block(rig, 1);
    rig->controllers[0].registers[180] = 1;
    assert_outcome(rig_await(rig, 1), "unknown_outcome", "120 s");
    assert_string_equal(rig_write_trace(rig), "b200 b215");
    rig_destroy(rig);
}

TEST(a_start_that_fails_says_that_the_profile_was_loaded)
{
    struct rig *rig = simulated("ezt-570s", 1);
    rig_tell(rig, "1 fault ignore register=24");
    const struct note *note = load(rig, test_profile("NEW", 1), true);
    assert_outcome(note, "not_applied", "the profile was loaded, but its start failed");
    assert_contains(note->values, "profile/name=\"NEW\"");
    rig_destroy(rig);
}

TEST(a_load_that_is_repeated_meanwhile_or_afterwards_runs_once)
{
    struct rig *rig = simulated("ezt-570s", 1);
    give_load(rig, 0, test_profile("LONG", 70), true, "a");
    while (rig->note_count == 0) {
        give_load(rig, 0, test_profile("LONG", 70), true, "a");
        rig_run(rig, SECONDS(10));
    }
    give_load(rig, 0, test_profile("LONG", 70), true, "a");
    assert_in_range(rig->note_count, 10, 12);
    for (size_t i = 0; i < rig->note_count; i++) {
        assert_ok(&rig->notes[i]);
        assert_int_equal(rig->notes[i].repeated, i > 0);
    }
    assert_int_equal(count_blocks(rig), 71);
    rig_destroy(rig);
}

TEST(a_gateway_that_stops_answers_the_load)
{
    struct rig *rig = simulated("ezt-570s", 1);
    give_load(rig, 0, test_profile("NEW", 4), true, NULL);
    run_until_block(rig, 1);
    rig_stop(rig);
    assert_outcome(&rig->notes[0], "offline", "the gateway is stopping");
    assert_true(transfer_of(rig)->unfinished);
    rig_destroy(rig);
}

TEST(a_reload_under_the_same_name_that_the_controller_dropped_is_sent_again)
{
    for (unsigned i = 0; i < 8; i++) {
        struct rig *rig = simulated("ezt-570i", 1);
        assert_ok(load(rig, test_profile("SAME", 4), false));
        rig->record_count = rig->note_count = 0;
        struct profile *edited = test_profile("SAME", 4);
        edited->steps[0].setpoints[0] = 111.1;
        give_load(rig, 0, edited, true, NULL);
        run_until_block(rig, i / 2);
        rig_tell(rig, i % 2 == 0 ? "1 busy 2" : "1 busy 6");
        assert_ok(rig_await(rig, 1));
        assert_contains(rig_tell(rig, "1 profile"), ",1111,");
        rig_destroy(rig);
    }
}

TEST(an_undisturbed_reload_under_the_same_name_is_sent_once)
{
    struct rig *rig = with_old_profile("ezt-570i");
    assert_ok(load(rig, test_profile("OLD", 1), false));
    assert_string_equal(rig_write_trace(rig), "b200 b215");
    rig_destroy(rig);
}

TEST(after_a_refused_load_the_profile_before_is_not_started)
{
    struct rig *rig = with_old_profile("ezt-570i");
    struct profile *profile = test_profile("NEW", 1);
    profile->steps[0].setpoints[0] = 500;
    assert_outcome(load(rig, profile, false), "out_of_range", "limit");
    assert_outcome(command(rig, "profile/start"), "wrong_state", "has just failed");
    rig_run(rig, SECONDS(21));
    assert_ok(command(rig, "profile/start"));
    rig_destroy(rig);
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
