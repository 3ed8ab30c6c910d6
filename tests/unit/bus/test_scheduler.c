/* The rules of the bus. The plant checks the pause and each controller's pace in every test. */
#include "gateway/bus/frame.h"
#include "tests/unit/rig/plant.h"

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

static struct plant *started(const char *model, size_t chambers)
{
    struct plant *plant = plant_create(model, chambers);
    plant_start(plant);
    return plant;
}

static void run_afresh(struct plant *plant, nanos duration)
{
    plant->record_count = 0;
    plant_run(plant, duration);
}

static void assert_periods(const struct plant *plant, nanos status, nanos mode, nanos settings)
{
    for (size_t i = 0; i < plant->count; i++) {
        assert_in_range(plant_cadence(plant, i, EVENTS).longest, 0, status);
        assert_in_range(plant_cadence(plant, i, JUMPS_MADE).longest, 0, status);
        assert_in_range(plant_cadence(plant, i, ONLINE_FLAG).longest, 0, mode);
        assert_in_range(plant_cadence(plant, i, POWER_RECOVERY).longest, 0, settings);
        assert_in_range(plant_cadence(plant, i, LAST_HYSTERESIS).longest, 0, settings);
        assert_in_range(plant_cadence(plant, i, BUSY_FLAG).longest, 0, settings);
    }
}

static nanos wire_limit(const struct plant *plant, size_t chambers)
{
    return (nanos)chambers *
           (frame_duration(&plant->line, FUNCTION_READ, 20) + line_pause(&plant->line));
}

static double share_of_line(const struct plant *plant, bool (*counts)(const struct record *))
{
    nanos used = 0;
    for (size_t i = 0; i < plant->record_count; i++) {
        used += counts(&plant->records[i]) ? plant_cost(plant, &plant->records[i]) : 0;
    }
    return (double)used / (double)(plant->now - plant->records[0].began);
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
    struct plant *plant = started("ezt-570i", 1);
    run_afresh(plant, HOUR);
    assert_in_range(plant_cadence(plant, 0, TEMPERATURE).mean, MILLISECONDS(900),
                    MILLISECONDS(1100));
    assert_in_range(plant_cadence(plant, 0, EVENTS).mean, MILLISECONDS(900), MILLISECONDS(1100));
    assert_periods(plant, SECONDS(2), SECONDS(6), SECONDS(20));
    plant_destroy(plant);
}

TEST(a_slow_poll_period_does_not_slow_the_status)
{
    struct plant *plant = plant_create("ezt-570i", 1);
    plant->controllers[0].config.poll_period = SECONDS(60);
    plant_start(plant);
    run_afresh(plant, HOUR);
    assert_periods(plant, SECONDS(10), SECONDS(30), SECONDS(120));
    assert_in_range(plant->controllers[0].longest_without_state, 1, SECONDS(10));
    plant_destroy(plant);
}

TEST(eight_chambers_refresh_near_the_wire_limit_with_every_class_in_its_period)
{
    struct plant *plant = started("ezt-570i", 8);
    plant_run(plant, SECONDS(10));
    run_afresh(plant, HOUR);
    for (size_t i = 0; i < plant->count; i++) {
        assert_in_range(plant_cadence(plant, i, ALARM_WORD).mean, 0, wire_limit(plant, 8) * 5 / 4);
        assert_in_range(plant_cadence(plant, i, HUMIDITY).mean, 0, wire_limit(plant, 8) * 5 / 4);
        /* The slow reads are spread out, so no round is twice as long. */
        assert_in_range(plant_cadence(plant, i, HUMIDITY).longest, 0, wire_limit(plant, 8) * 9 / 4);
    }
    assert_periods(plant, SECONDS(10), SECONDS(30), SECONDS(120));
    plant_destroy(plant);
}

TEST(above_eight_chambers_the_longest_periods_grow_in_proportion)
{
    struct plant *plant = started("ezt-570i", 31);
    run_afresh(plant, HOUR);
    for (size_t i = 0; i < plant->count; i++) {
        assert_in_range(plant_cadence(plant, i, HUMIDITY).mean, 0, wire_limit(plant, 31) * 5 / 4);
        assert_in_range(plant->controllers[i].longest_without_state, 1, SECONDS(10));
    }
    assert_periods(plant, SECONDS(10) * 31 / 8, SECONDS(30) * 31 / 8, SECONDS(120) * 31 / 8);
    plant_destroy(plant);
}

TEST(three_fast_controllers_refresh_within_800_ms)
{
    struct plant *plant = plant_create("ezt-570s", 3);
    for (size_t i = 0; i < plant->count; i++) {
        plant->controllers[i].config.poll_period = MILLISECONDS(500);
    }
    plant_start(plant);
    run_afresh(plant, HOUR);
    for (size_t i = 0; i < plant->count; i++) {
        assert_in_range(plant_cadence(plant, i, TEMPERATURE).mean, 0, MILLISECONDS(800));
    }
    plant_destroy(plant);
}

static void fit_monitors(struct fitting *fitting)
{
    for (char name[] = "a"; fitting->monitor_count < MAX_MONITORS; name[0]++) {
        fitting->monitors[fitting->monitor_count++] = channel_named(name, 'C');
    }
}

static void fit_everything(struct fitting *fitting)
{
    for (char name[] = "a"; fitting->loop_count < MAX_LOOPS; name[0]++) {
        fitting->loops[fitting->loop_count++] = channel_named(name, 'C');
    }
    fit_monitors(fitting);
    fitting->options = FEATURE_DEFROST | FEATURE_PRODUCT_CONTROL | FEATURE_CONDENSATION;
}

TEST(live_values_keep_half_of_a_line_that_is_too_slow_for_the_rest)
{
    struct plant *plant = plant_create("ezt-570i", 8);
    plant->line.gap = MILLISECONDS(900);
    for (size_t i = 0; i < plant->count; i++) {
        fit_everything(&plant->controllers[i].config.fitting);
    }
    plant_start(plant);
    run_afresh(plant, HOUR);
    assert_true(share_of_line(plant, is_live_read) >= 0.5);
    assert_periods(plant, SECONDS(60), SECONDS(90), SECONDS(240));
    plant_destroy(plant);
}

TEST(aligned_reads_stay_inside_the_manuals_blocks)
{
    struct plant *plant = plant_create("ezt-570i", 2);
    plant->line.aligned_reads = true;
    fit_everything(&plant->controllers[1].config.fitting);
    plant_start(plant);
    plant->controllers[1].lost_reads = 2;
    run_afresh(plant, SECONDS(600));
    assert_periods(plant, SECONDS(10), SECONDS(30), SECONDS(120));
    plant_destroy(plant);
}

static bool is_refused(const struct record *record)
{
    return record->exchange.outcome == OUTCOME_EXCEPTION;
}

TEST(a_controller_that_refuses_windows_across_its_blocks_is_read_in_parts)
{
    static const uint16_t live[] = {ALARM_WORD, TEMPERATURE, HUMIDITY, FIRST_MONITOR};
    struct plant *plant = plant_create("ezt-570s", 1);
    fit_monitors(&plant->controllers[0].config.fitting);
    plant->controllers[0].keys = "monitors=8";
    plant_simulate(plant);
    plant_tell(plant, "1 aligned on");
    plant_start(plant);
    plant_run(plant, SECONDS(400)); /* in which every window has been refused twice */
    run_afresh(plant, HOUR);
    for (size_t i = 0; i < COUNT_OF(live); i++) {
        assert_in_range(plant_cadence(plant, 0, live[i]).mean, 0, SECONDS(5));
        assert_in_range(plant_cadence(plant, 0, live[i]).longest, 0, SECONDS(10));
    }
    assert_periods(plant, SECONDS(10), SECONDS(30), SECONDS(120));
    assert_true(share_of_line(plant, is_refused) < 0.005);
    assert_string_equal(plant->controllers[0].told, "online ");
    plant_destroy(plant);
}

TEST(a_status_that_is_always_due_leaves_every_live_window_its_turn)
{
    struct plant *plant = plant_create("ezt-570s", 1);
    fit_monitors(&plant->controllers[0].config.fitting);
    plant->controllers[0].config.poll_period = MILLISECONDS(500);
    plant_start(plant);
    run_afresh(plant, HOUR);
    assert_in_range(plant_cadence(plant, 0, FIRST_MONITOR).longest, 0, SECONDS(4));
    assert_in_range(plant_cadence(plant, 0, TEMPERATURE).longest, 0, SECONDS(4));
    plant_destroy(plant);
}

static void drop_words(struct register_read *read, const struct problem *problem)
{
    (void)read;
    assert_null(problem);
}

TEST(readers_of_polled_registers_change_nothing_on_the_wire)
{
    struct plant *served = started("ezt-570i", 8);
    struct plant *alone = started("ezt-570i", 8);
    for (size_t i = 0; i < 60000; i++) {
        struct register_read read = {ALARM_WORD, 29, .done = drop_words};
        chamber_read(served->controllers[i % served->count].chamber, &read, served->now);
        plant_run(served, MILLISECONDS(5));
    }
    plant_run(alone, served->now - alone->now);
    assert_int_equal(served->record_count, alone->record_count);
    for (size_t i = 0; i < alone->record_count; i++) {
        assert_int_equal(served->records[i].began, alone->records[i].began);
        assert_int_equal(served->records[i].exchange.station, alone->records[i].exchange.station);
        assert_memory_equal(&served->records[i].exchange.range, &alone->records[i].exchange.range,
                            sizeof(struct range));
    }
    plant_destroy(served);
    plant_destroy(alone);
}

TEST(overdue_polls_merge)
{
    struct plant *plant = started("ezt-570s", 1);
    plant_set(plant, "light", "on"); /* which leaves no exchange under way */
    plant->now += HOUR;
    run_afresh(plant, SECONDS(10));
    assert_in_range(plant->record_count, 10, 14);
    plant_destroy(plant);
}

TEST(a_command_waits_only_for_the_exchange_under_way_and_the_busy_check)
{
    struct plant *plant = started("ezt-570i", 8);
    nanos longest_read = frame_duration(&plant->line, FUNCTION_READ, 60);
    nanos busy_check = frame_duration(&plant->line, FUNCTION_READ, 1);
    for (unsigned i = 0; i < 200; i++) {
        run_afresh(plant, MILLISECONDS(1500 + 7 * i));
        nanos given_at = plant->now;
        assert_string_equal(plant_set(plant, "loops/temperature/setpoint", "85")->code, "ok");
        const struct record *write = plant->records;
        while (write->exchange.function != FUNCTION_WRITE) {
            write++;
        }
        assert_in_range(write->began - given_at, 0,
                        longest_read + busy_check + 2 * line_pause(&plant->line));
    }
    plant_destroy(plant);
}

static void flood(struct plant *plant, size_t chambers, const char *path, nanos duration)
{
    plant->record_count = 0;
    for (nanos end = plant->now + duration; plant->now < end;) {
        for (size_t i = 0; i < chambers; i++) {
            plant_give_set(plant, i, plant, path, plant->now / SECONDS(1) % 2 == 0 ? "0" : "1");
        }
        plant_run(plant, MILLISECONDS(100));
    }
}

TEST(under_a_flood_of_commands_polls_keep_a_third_of_the_line)
{
    struct plant *plant = started("ezt-570i", 8);
    flood(plant, 8, "light", SECONDS(120));
    assert_true(share_of_line(plant, is_poll) >= 1.0 / 3);
    assert_true(share_of_line(plant, is_job) >= 0.5);
    for (size_t i = 0; i < plant->count; i++) {
        /* Live values have at least half of that third. */
        struct cadence live = plant_cadence(plant, i, TEMPERATURE);
        assert_in_range(live.mean, 0, 6 * wire_limit(plant, 8));
        assert_in_range(live.longest, 0, 2 * live.mean);
    }
    plant_destroy(plant);
}

TEST(a_flooded_controller_is_still_polled)
{
    static const char *const names[] = {"ezt-570i", "ezt-570s"};
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        struct plant *plant = started(names[i], 1);
        flood(plant, 1, "light", SECONDS(300));
        /* Its period, the 2 s for which jobs may keep a poll away, and their last exchanges. */
        assert_in_range(plant_cadence(plant, 0, TEMPERATURE).longest, 0, MILLISECONDS(4500));
        assert_periods(plant, SECONDS(10), SECONDS(30), SECONDS(120));
        assert_true(share_of_line(plant, is_job) > 0.05);
        plant_destroy(plant);
    }
}

TEST(a_full_queue_answers_busy_and_still_takes_another_clients_command)
{
    struct plant *plant = started("ezt-570i", 1);
    for (unsigned i = 0; i < 33; i++) {
        plant_give_set(plant, 0, plant, "light", "on");
    }
    assert_int_equal(plant->note_count, 1);
    assert_string_equal(plant->notes[0].code, "busy");
    plant_give_set(plant, 0, "other", "light", "on");
    assert_int_equal(plant->note_count, 1);
    plant_destroy(plant);
}

TEST(clients_take_turns_and_a_stop_goes_first)
{
    static const char eager[] = "eager";
    static const char modest[] = "modest";
    struct plant *plant = started("ezt-570i", 1);
    for (uint16_t word = 1; word <= 3; word++) {
        plant_give_write(plant, 0, eager, 60, word);
    }
    plant_give_write(plant, 0, modest, 72, 1);
    plant_give_write(plant, 0, modest, 72, 2);
    plant_give_write(plant, 0, "operator", 24, 0);
    plant_await(plant, 6);
    assert_string_equal(plant_write_trace(plant), "w24=0 w60=1 w72=1 w60=2 w72=2 w60=3");
    plant_destroy(plant);
}

TEST(two_failures_are_forgiven_and_three_make_a_chamber_offline)
{
    struct plant *plant = started("ezt-570i", 1);
    struct controller *controller = &plant->controllers[0];
    controller->lost_reads = 2;
    plant_run(plant, SECONDS(30));
    assert_string_equal(controller->told, "online ");
    controller->lost_reads = 3;
    plant_run(plant, SECONDS(30));
    assert_string_equal(controller->told, "online offline online ");
    assert_int_equal(chamber_health(controller->chamber).failed_exchanges, 5);
    plant_destroy(plant);
}

TEST(an_offline_chamber_is_probed_with_short_reads_backing_off_to_30_s)
{
    struct plant *plant = started("ezt-570i", 1);
    plant->controllers[0].off = true;
    plant_run(plant, SECONDS(120));
    run_afresh(plant, SECONDS(600));
    assert_in_range(plant->record_count, 19, 20);
    for (size_t i = 0; i < plant->record_count; i++) {
        assert_in_range(plant->records[i].exchange.range.count, 1, 4);
    }
    plant->controllers[0].off = false;
    plant_run(plant, SECONDS(35));
    assert_string_equal(plant->controllers[0].told, "online offline online ");
    plant_destroy(plant);
}

TEST(probes_take_at_most_a_tenth_of_the_line_while_another_answers)
{
    struct plant *plant = started("ezt-570i", 12);
    for (size_t i = 1; i < plant->count; i++) {
        plant->controllers[i].off = true;
    }
    plant_run(plant, SECONDS(90));
    run_afresh(plant, HOUR);
    double share = share_of_line(plant, is_unanswered);
    assert_true(share > 0.05 && share <= 0.1);
    plant->controllers[7].off = false;
    plant_run(plant, SECONDS(180));
    assert_true(chamber_is_online(plant->controllers[7].chamber));
    plant_destroy(plant);
}

TEST(one_silent_controller_of_four_leaves_the_others_85_percent_of_their_rate)
{
    static const char *const names[] = {"ezt-570i", "ezt-570s"};
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        struct plant *plant = started(names[i], 4);
        run_afresh(plant, SECONDS(60));
        size_t before = plant_cadence(plant, 0, TEMPERATURE).reads;
        plant->controllers[2].off = true;
        run_afresh(plant, SECONDS(60));
        assert_true(plant_cadence(plant, 0, TEMPERATURE).reads * 100 >= before * 85);
        assert_false(chamber_is_online(plant->controllers[2].chamber));
        plant_destroy(plant);
    }
}

TEST(after_a_time_out_the_line_rests_and_the_next_read_has_another_length)
{
    struct plant *plant = started("ezt-570s", 1);
    for (unsigned round = 0; round < 40; round++) {
        plant->controllers[0].lost_reads = 1 + round % 4;
        plant_run(plant, MILLISECONDS(15300));
    }
    size_t time_outs = 0;
    for (size_t i = 1; i < plant->record_count; i++) {
        const struct exchange *before = &plant->records[i - 1].exchange;
        if (before->outcome == OUTCOME_SILENCE) {
            time_outs++;
            assert_int_not_equal(plant->records[i].exchange.range.count, before->range.count);
            assert_true(plant->records[i].began - before->ended >= MILLISECONDS(250));
        }
    }
    assert_int_equal(time_outs, 100);
    plant_destroy(plant);
}

TEST(a_read_that_cannot_be_widened_is_preceded_by_a_probe)
{
    struct plant *plant = plant_create("ezt-570s", 1);
    plant->line.aligned_reads = true;
    plant_start(plant);
    plant_run(plant, SECONDS(2));
    plant->controllers[0].unreadable = (struct range){BUSY_FLAG, 1};
    plant->record_count = 0;
    plant_give_set(plant, 0, plant, "light", "on");
    plant_run(plant, MILLISECONDS(500));
    plant->controllers[0].unreadable = (struct range){0};
    assert_string_equal(plant_await(plant, 1)->code, "ok");
    assert_string_equal(plant_job_trace(plant), "r180! r55-56 r180 w21=1 r21-53");
    plant_destroy(plant);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_line_with_room_reads_status_as_often_as_live_values),
        cmocka_unit_test(a_slow_poll_period_does_not_slow_the_status),
        cmocka_unit_test(eight_chambers_refresh_near_the_wire_limit_with_every_class_in_its_period),
        cmocka_unit_test(above_eight_chambers_the_longest_periods_grow_in_proportion),
        cmocka_unit_test(three_fast_controllers_refresh_within_800_ms),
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
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
