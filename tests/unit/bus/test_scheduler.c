/* The rules of the bus. The rig checks the pause and each controller's pace in every test. */
#include "gateway/bus/transport/rtu_frame.h"
#include "tests/unit/rig/rig.h"

enum {
    ALARM_WORD = 55,
    TEMPERATURE = 61,
    HUMIDITY = 73,
    FIRST_MONITOR = 120,
    EVENTS = 22,
    JUMPS_MADE = 53,
    ONLINE_FLAG = 0,
    POWER_RECOVERY = 5,
    LAST_HYSTERESIS = 83,
    BUSY_FLAG = 180,
};

#define HOUR SECONDS(3600)

static struct rig *started(const char *model, size_t chambers)
{
    struct rig *rig = rig_create(model, chambers);
    rig_start(rig);
    return rig;
}

static void run_afresh(struct rig *rig, nanos duration)
{
    rig->record_count = 0;
    rig_run(rig, duration);
}

static void assert_periods(const struct rig *rig, nanos status, nanos mode, nanos settings)
{
    for (size_t i = 0; i < rig->count; i++) {
        assert_in_range(rig_cadence(rig, i, EVENTS).longest, 0, status);
        assert_in_range(rig_cadence(rig, i, JUMPS_MADE).longest, 0, status);
        assert_in_range(rig_cadence(rig, i, ONLINE_FLAG).longest, 0, mode);
        assert_in_range(rig_cadence(rig, i, POWER_RECOVERY).longest, 0, settings);
        assert_in_range(rig_cadence(rig, i, LAST_HYSTERESIS).longest, 0, settings);
        assert_in_range(rig_cadence(rig, i, BUSY_FLAG).longest, 0, settings);
    }
}

static nanos wire_limit(const struct rig *rig, size_t chambers)
{
    return (nanos)chambers *
           (frame_duration(&rig->line, FUNCTION_READ, 20) + line_pause(&rig->line));
}

static double share_of_line(const struct rig *rig, bool (*counts)(const struct record *))
{
    nanos used = 0;
    for (size_t i = 0; i < rig->record_count; i++) {
        used += counts(&rig->records[i]) ? rig_cost(rig, &rig->records[i]) : 0;
    }
    return (double)used / (double)(rig->now - rig->records[0].began);
}

static bool is_poll(const struct record *record)
{
    return !record->is_job;
}

static bool is_job(const struct record *record)
{
    return record->is_job;
}

static bool is_live_read(const struct record *record)
{
    return range_covers(record->exchange.range, (struct range){TEMPERATURE, 1}) ||
           range_covers(record->exchange.range, (struct range){120, 1});
}

static bool is_unanswered(const struct record *record)
{
    return record->exchange.outcome == OUTCOME_SILENCE;
}

TEST(a_line_with_room_reads_status_as_often_as_live_values)
{
    struct rig *rig = started("ezt-570i", 1);
    run_afresh(rig, HOUR);
    assert_in_range(rig_cadence(rig, 0, TEMPERATURE).mean, MILLISECONDS(900), MILLISECONDS(1100));
    assert_in_range(rig_cadence(rig, 0, EVENTS).mean, MILLISECONDS(900), MILLISECONDS(1100));
    assert_periods(rig, SECONDS(2), SECONDS(6), SECONDS(20));
    rig_destroy(rig);
}

TEST(a_slow_poll_period_does_not_slow_the_status)
{
    struct rig *rig = rig_create("ezt-570i", 1);
    rig->controllers[0].config.poll_period = SECONDS(60);
    rig_start(rig);
    run_afresh(rig, HOUR);
    assert_periods(rig, SECONDS(10), SECONDS(30), SECONDS(120));
    assert_in_range(rig->controllers[0].longest_without_state, 1, SECONDS(10));
    rig_destroy(rig);
}

TEST(eight_chambers_refresh_near_the_wire_limit_with_every_class_in_its_period)
{
    struct rig *rig = started("ezt-570i", 8);
    rig_run(rig, SECONDS(10));
    run_afresh(rig, HOUR);
    for (size_t i = 0; i < rig->count; i++) {
        assert_in_range(rig_cadence(rig, i, ALARM_WORD).mean, 0, wire_limit(rig, 8) * 5 / 4);
        assert_in_range(rig_cadence(rig, i, HUMIDITY).mean, 0, wire_limit(rig, 8) * 5 / 4);
        /* The slow reads are spread out, so no round is twice as long. */
        assert_in_range(rig_cadence(rig, i, HUMIDITY).longest, 0, wire_limit(rig, 8) * 9 / 4);
    }
    assert_periods(rig, SECONDS(10), SECONDS(30), SECONDS(120));
    rig_destroy(rig);
}

TEST(above_eight_chambers_the_longest_periods_grow_in_proportion)
{
    struct rig *rig = started("ezt-570i", 31);
    run_afresh(rig, HOUR);
    for (size_t i = 0; i < rig->count; i++) {
        assert_in_range(rig_cadence(rig, i, HUMIDITY).mean, 0, wire_limit(rig, 31) * 5 / 4);
        assert_in_range(rig->controllers[i].longest_without_state, 1, SECONDS(10));
    }
    assert_periods(rig, SECONDS(10) * 31 / 8, SECONDS(30) * 31 / 8, SECONDS(120) * 31 / 8);
    rig_destroy(rig);
}

TEST(three_fast_controllers_refresh_within_800_ms)
{
    struct rig *rig = rig_create("ezt-570s", 3);
    for (size_t i = 0; i < rig->count; i++) {
        rig->controllers[i].config.poll_period = MILLISECONDS(500);
    }
    rig_start(rig);
    run_afresh(rig, HOUR);
    for (size_t i = 0; i < rig->count; i++) {
        assert_in_range(rig_cadence(rig, i, TEMPERATURE).mean, 0, MILLISECONDS(800));
    }
    rig_destroy(rig);
}

static void fit_monitors(struct equipment *equipment)
{
    for (char name[] = "a"; equipment->monitor_count < MAX_MONITORS; name[0]++) {
        equipment->monitors[equipment->monitor_count++] = channel_named(name, 'C');
    }
}

static void fit_everything(struct equipment *equipment)
{
    for (char name[] = "a"; equipment->loop_count < MAX_LOOPS; name[0]++) {
        equipment->loops[equipment->loop_count++] = channel_named(name, 'C');
    }
    fit_monitors(equipment);
    equipment->options = FEATURE_DEFROST | FEATURE_PRODUCT_CONTROL | FEATURE_CONDENSATION;
}

TEST(a_gap_that_the_user_gave_holds_although_the_model_asks_for_more)
{
    struct rig *rig = rig_create("ezt-570i", 8);
    rig->line.gap = MILLISECONDS(50);
    rig->line.gap_is_given = true;
    rig_start(rig);
    run_afresh(rig, SECONDS(60));
    nanos shortest = NEVER;
    for (size_t i = 1; i < rig->record_count; i++) {
        shortest = earlier(shortest, rig->records[i].began - rig->records[i - 1].exchange.ended);
    }
    assert_in_range(shortest, MILLISECONDS(50), MILLISECONDS(55));
    rig_destroy(rig);
}

TEST(live_values_keep_half_of_a_line_that_is_too_slow_for_the_rest)
{
    struct rig *rig = rig_create("ezt-570i", 8);
    rig->line.gap = MILLISECONDS(900);
    for (size_t i = 0; i < rig->count; i++) {
        fit_everything(&rig->controllers[i].config.equipment);
    }
    rig_start(rig);
    run_afresh(rig, HOUR);
    assert_true(share_of_line(rig, is_live_read) >= 0.5);
    assert_periods(rig, SECONDS(60), SECONDS(90), SECONDS(240));
    rig_destroy(rig);
}

TEST(aligned_reads_stay_inside_the_manuals_blocks)
{
    struct rig *rig = rig_create("ezt-570i", 2);
    rig->line.aligned_reads = true;
    fit_everything(&rig->controllers[1].config.equipment);
    rig_start(rig);
    rig->controllers[1].lost_reads = 2;
    run_afresh(rig, SECONDS(600));
    assert_periods(rig, SECONDS(10), SECONDS(30), SECONDS(120));
    rig_destroy(rig);
}

static bool is_refused(const struct record *record)
{
    return record->exchange.outcome == OUTCOME_EXCEPTION;
}

TEST(a_controller_that_refuses_windows_across_its_blocks_is_read_in_parts)
{
    static const uint16_t live[] = {ALARM_WORD, TEMPERATURE, HUMIDITY, FIRST_MONITOR};
    struct rig *rig = rig_create("ezt-570s", 1);
    fit_monitors(&rig->controllers[0].config.equipment);
    rig->controllers[0].keys = "monitors=8";
    rig_simulate(rig);
    rig_tell(rig, "1 aligned on");
    rig_start(rig);
    rig_run(rig, SECONDS(400)); /* in which every window has been refused twice */
    run_afresh(rig, HOUR);
    for (size_t i = 0; i < COUNT_OF(live); i++) {
        assert_in_range(rig_cadence(rig, 0, live[i]).mean, 0, SECONDS(5));
        assert_in_range(rig_cadence(rig, 0, live[i]).longest, 0, SECONDS(10));
    }
    assert_periods(rig, SECONDS(10), SECONDS(30), SECONDS(120));
    assert_true(share_of_line(rig, is_refused) < 0.005);
    assert_string_equal(rig->controllers[0].told, "online ");
    rig_destroy(rig);
}

TEST(a_status_that_is_always_due_leaves_every_live_window_its_turn)
{
    struct rig *rig = rig_create("ezt-570s", 1);
    fit_monitors(&rig->controllers[0].config.equipment);
    rig->controllers[0].config.poll_period = MILLISECONDS(500);
    rig_start(rig);
    run_afresh(rig, HOUR);
    assert_in_range(rig_cadence(rig, 0, FIRST_MONITOR).longest, 0, SECONDS(4));
    assert_in_range(rig_cadence(rig, 0, TEMPERATURE).longest, 0, SECONDS(4));
    rig_destroy(rig);
}

static void drop_words(struct register_read *read, const struct error *error)
{
    (void)read;
    assert_null(error);
}

TEST(readers_of_polled_registers_change_nothing_on_the_wire)
{
    struct rig *served = started("ezt-570i", 8);
    struct rig *alone = started("ezt-570i", 8);
    for (size_t i = 0; i < 60000; i++) {
        struct register_read read = {ALARM_WORD, 29, .done = drop_words};
        chamber_read(served->controllers[i % served->count].chamber, &read, served->now);
        rig_run(served, MILLISECONDS(5));
    }
    rig_run(alone, served->now - alone->now);
    assert_int_equal(served->record_count, alone->record_count);
    for (size_t i = 0; i < alone->record_count; i++) {
        assert_int_equal(served->records[i].began, alone->records[i].began);
        assert_int_equal(served->records[i].exchange.device, alone->records[i].exchange.device);
        assert_memory_equal(&served->records[i].exchange.range, &alone->records[i].exchange.range,
                            sizeof(struct range));
    }
    rig_destroy(served);
    rig_destroy(alone);
}

TEST(overdue_polls_merge)
{
    struct rig *rig = started("ezt-570s", 1);
    rig_set(rig, "light", "on"); /* which leaves no exchange under way */
    rig->now += HOUR;
    run_afresh(rig, SECONDS(10));
    assert_in_range(rig->record_count, 10, 14);
    rig_destroy(rig);
}

TEST(a_command_waits_only_for_the_exchange_under_way_and_the_busy_check)
{
    struct rig *rig = started("ezt-570i", 8);
    nanos longest_read = frame_duration(&rig->line, FUNCTION_READ, 60);
    nanos busy_check = frame_duration(&rig->line, FUNCTION_READ, 1);
    for (unsigned i = 0; i < 200; i++) {
        run_afresh(rig, MILLISECONDS(1500 + 7 * i));
        nanos given_at = rig->now;
        assert_string_equal(rig_set(rig, "loops/temperature/setpoint", "85")->code, "ok");
        const struct record *write = rig->records;
        while (write->exchange.function != FUNCTION_WRITE) {
            write++;
        }
        assert_in_range(write->began - given_at, 0,
                        longest_read + busy_check + 2 * line_pause(&rig->line));
    }
    rig_destroy(rig);
}

static void flood(struct rig *rig, size_t chambers, const char *path, nanos duration)
{
    rig->record_count = 0;
    for (nanos end = rig->now + duration; rig->now < end;) {
        for (size_t i = 0; i < chambers; i++) {
            rig_give_set(rig, i, rig, path, rig->now / SECONDS(1) % 2 == 0 ? "0" : "1");
        }
        rig_run(rig, MILLISECONDS(100));
    }
}

TEST(under_a_flood_of_commands_polls_keep_a_third_of_the_line)
{
    struct rig *rig = started("ezt-570i", 8);
    flood(rig, 8, "light", SECONDS(120));
    assert_true(share_of_line(rig, is_poll) >= 1.0 / 3);
    assert_true(share_of_line(rig, is_job) >= 0.5);
    for (size_t i = 0; i < rig->count; i++) {
        /* Live values have at least half of that third. */
        struct cadence live = rig_cadence(rig, i, TEMPERATURE);
        assert_in_range(live.mean, 0, 6 * wire_limit(rig, 8));
        assert_in_range(live.longest, 0, 2 * live.mean);
    }
    rig_destroy(rig);
}

TEST(a_flooded_controller_is_still_polled)
{
    static const char *const names[] = {"ezt-570i", "ezt-570s"};
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        struct rig *rig = started(names[i], 1);
        flood(rig, 1, "light", SECONDS(300));
        /* Its period, the 2 s for which jobs may keep a poll away, and their last exchanges. */
        assert_in_range(rig_cadence(rig, 0, TEMPERATURE).longest, 0, MILLISECONDS(4500));
        assert_periods(rig, SECONDS(10), SECONDS(30), SECONDS(120));
        assert_true(share_of_line(rig, is_job) > 0.05);
        rig_destroy(rig);
    }
}

TEST(a_full_queue_answers_busy_and_still_takes_another_clients_command)
{
    struct rig *rig = started("ezt-570i", 1);
    for (unsigned i = 0; i < 33; i++) {
        rig_give_set(rig, 0, rig, "light", "on");
    }
    assert_int_equal(rig->note_count, 1);
    assert_string_equal(rig->notes[0].code, "busy");
    rig_give_set(rig, 0, "other", "light", "on");
    assert_int_equal(rig->note_count, 1);
    rig_destroy(rig);
}

TEST(clients_take_turns_and_a_stop_goes_first)
{
    static const char eager[] = "eager";
    static const char modest[] = "modest";
    struct rig *rig = started("ezt-570i", 1);
    for (uint16_t word = 1; word <= 3; word++) {
        rig_give_write(rig, 0, eager, 37, word);
    }
    rig_give_write(rig, 0, modest, 21, 1);
    rig_give_write(rig, 0, modest, 21, 0);
    rig_give_write(rig, 0, "operator", 24, 0);
    rig_await(rig, 6);
    assert_string_equal(rig_write_trace(rig), "w24=0 w37=1 w21=1 w37=2 w21=0 w37=3");
    rig_destroy(rig);
}

TEST(two_failures_are_forgiven_and_three_make_a_chamber_offline)
{
    struct rig *rig = started("ezt-570i", 1);
    struct controller *controller = &rig->controllers[0];
    controller->lost_reads = 2;
    rig_run(rig, SECONDS(30));
    assert_string_equal(controller->told, "online ");
    controller->lost_reads = 3;
    rig_run(rig, SECONDS(30));
    assert_string_equal(controller->told, "online offline online ");
    assert_int_equal(chamber_status(controller->chamber)->failed_exchanges, 5);
    rig_destroy(rig);
}

TEST(an_offline_chamber_is_probed_with_short_reads_backing_off_to_30_s)
{
    struct rig *rig = started("ezt-570i", 1);
    rig->controllers[0].off = true;
    rig_run(rig, SECONDS(120));
    run_afresh(rig, SECONDS(600));
    assert_in_range(rig->record_count, 19, 20);
    for (size_t i = 0; i < rig->record_count; i++) {
        assert_in_range(rig->records[i].exchange.range.count, 1, 4);
    }
    rig->controllers[0].off = false;
    rig_run(rig, SECONDS(35));
    assert_string_equal(rig->controllers[0].told, "online offline online ");
    rig_destroy(rig);
}

TEST(probes_take_at_most_a_tenth_of_the_line_while_another_answers)
{
    struct rig *rig = started("ezt-570i", 12);
    for (size_t i = 1; i < rig->count; i++) {
        rig->controllers[i].off = true;
    }
    rig_run(rig, SECONDS(90));
    run_afresh(rig, HOUR);
    double share = share_of_line(rig, is_unanswered);
    assert_true(share > 0.05 && share <= 0.1);
    rig->controllers[7].off = false;
    rig_run(rig, SECONDS(180));
    assert_true(chamber_is_online(rig->controllers[7].chamber));
    rig_destroy(rig);
}

TEST(one_silent_controller_of_four_leaves_the_others_85_percent_of_their_rate)
{
    static const char *const names[] = {"ezt-570i", "ezt-570s"};
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        struct rig *rig = started(names[i], 4);
        run_afresh(rig, SECONDS(60));
        size_t before = rig_cadence(rig, 0, TEMPERATURE).reads;
        rig->controllers[2].off = true;
        run_afresh(rig, SECONDS(60));
        assert_true(rig_cadence(rig, 0, TEMPERATURE).reads * 100 >= before * 85);
        assert_false(chamber_is_online(rig->controllers[2].chamber));
        rig_destroy(rig);
    }
}

TEST(after_a_time_out_the_line_rests_and_the_next_read_has_another_length)
{
    struct rig *rig = started("ezt-570s", 1);
    for (unsigned round = 0; round < 40; round++) {
        rig->controllers[0].lost_reads = 1 + round % 4;
        rig_run(rig, MILLISECONDS(15300));
    }
    size_t time_outs = 0;
    for (size_t i = 1; i < rig->record_count; i++) {
        const struct exchange *before = &rig->records[i - 1].exchange;
        if (before->outcome == OUTCOME_SILENCE) {
            time_outs++;
            assert_int_not_equal(rig->records[i].exchange.range.count, before->range.count);
            assert_true(rig->records[i].began - before->ended >= MILLISECONDS(250));
        }
    }
    assert_int_equal(time_outs, 100);
    rig_destroy(rig);
}

TEST(a_read_that_cannot_be_widened_is_preceded_by_a_probe)
{
    struct rig *rig = rig_create("ezt-570s", 1);
    rig->line.aligned_reads = true;
    rig_start(rig);
    rig_run(rig, SECONDS(2));
    rig->controllers[0].unreadable = (struct range){BUSY_FLAG, 1};
    rig->record_count = 0;
    rig_give_set(rig, 0, rig, "light", "on");
    rig_run(rig, MILLISECONDS(500));
    rig->controllers[0].unreadable = (struct range){0};
    assert_string_equal(rig_await(rig, 1)->code, "ok");
    assert_string_equal(rig_job_trace(rig), "r180! r55-56 r180 w21=1 r21-53");
    rig_destroy(rig);
}

TEST(the_rest_and_the_allowance_are_the_models)
{
    struct model slow = *model_named("ezt-570s");
    slow.timing.poll_rest_ms = 900;
    slow.timing.exchanges_in_10_s = 15;
    struct rig *rig = rig_create("ezt-570s", 1);
    rig->controllers[0].config.model = &slow;
    rig_start(rig);
    flood(rig, 1, "light", SECONDS(120));
    assert_true(rig->record_count > 100);
    for (size_t i = 15; i < rig->record_count; i++) {
        const struct record *record = &rig->records[i];
        assert_true(record->began - record[-15].exchange.ended >= SECONDS(10));
        assert_true(record->is_job ||
                    record->began - record[-1].exchange.ended >= MILLISECONDS(900));
    }
    rig_destroy(rig);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_line_with_room_reads_status_as_often_as_live_values),
        cmocka_unit_test(a_slow_poll_period_does_not_slow_the_status),
        cmocka_unit_test(eight_chambers_refresh_near_the_wire_limit_with_every_class_in_its_period),
        cmocka_unit_test(above_eight_chambers_the_longest_periods_grow_in_proportion),
        cmocka_unit_test(three_fast_controllers_refresh_within_800_ms),
        cmocka_unit_test(a_gap_that_the_user_gave_holds_although_the_model_asks_for_more),
        cmocka_unit_test(live_values_keep_half_of_a_line_that_is_too_slow_for_the_rest),
        cmocka_unit_test(aligned_reads_stay_inside_the_manuals_blocks),
        cmocka_unit_test(a_controller_that_refuses_windows_across_its_blocks_is_read_in_parts),
        cmocka_unit_test(a_status_that_is_always_due_leaves_every_live_window_its_turn),
        cmocka_unit_test(readers_of_polled_registers_change_nothing_on_the_wire),
        cmocka_unit_test(overdue_polls_merge),
        cmocka_unit_test(a_command_waits_only_for_the_exchange_under_way_and_the_busy_check),
        cmocka_unit_test(under_a_flood_of_commands_polls_keep_a_third_of_the_line),
        cmocka_unit_test(a_flooded_controller_is_still_polled),
        cmocka_unit_test(a_full_queue_answers_busy_and_still_takes_another_clients_command),
        cmocka_unit_test(clients_take_turns_and_a_stop_goes_first),
        cmocka_unit_test(two_failures_are_forgiven_and_three_make_a_chamber_offline),
        cmocka_unit_test(an_offline_chamber_is_probed_with_short_reads_backing_off_to_30_s),
        cmocka_unit_test(probes_take_at_most_a_tenth_of_the_line_while_another_answers),
        cmocka_unit_test(one_silent_controller_of_four_leaves_the_others_85_percent_of_their_rate),
        cmocka_unit_test(after_a_time_out_the_line_rests_and_the_next_read_has_another_length),
        cmocka_unit_test(a_read_that_cannot_be_widened_is_preceded_by_a_probe),
        cmocka_unit_test(the_rest_and_the_allowance_are_the_models),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
