/* A simulated EZT-570 on a virtual clock: the chamber, the transfer and the running profile.
 * Register numbers are spelled out from the manuals, to check the simulator's own. */
#include <stdio.h>
#include <stdlib.h>

#include "drivers/simulator/commands.h"
#include "tests/unit/unit.h"

enum {
    MINUTE = 60,
    HOUR = 3600,
    THURSDAY_2010_11_04_10_29_32 = 1288866572
};
enum {
    STOP = 0,
    ALL_OFF = 1,
    HOLD = 2,
    RUN = 4,
    AUTOSTART = 8,
    WAIT = 16,
    RAMP = 32,
    SOAK = 64
};
enum {
    GUARANTEED_SOAK = 128
};
enum {
    EVENTS = 22,
    STATUS = 24,
    ADVANCE = 25,
    START_STEP = 37,
    STEP = 38,
    LAST_STEP = 39
};
enum {
    SETPOINT = 60,
    TEMPERATURE = 61,
    BUSY = 180
};

struct block {
    int words[15];
};

#define HEADER(steps, ...)                                                                         \
    ((struct block){{[4] = 0x4554, 0x5453, 0x2020, 0x2020, 0x2020, steps, __VA_ARGS__}})
#define JUMP(minutes, target, to, count, ...)                                                      \
    ((struct block){{[1] = (minutes) << 8, [2] = 1, [8] = to, count, target, __VA_ARGS__}})
#define STEP_OF(minutes, target, ...) JUMP(minutes, target, 1, 0, __VA_ARGS__)

/* cmocka runs one test at a time, and each begins with new_chamber(). */
static struct sim_line line;
static sim_time now;
static uint16_t reply;

static int release(void **state)
{
    (void)state;
    sim_line_release(&line);
    return 0;
}

static void new_chamber(const char *model)
{
    struct sim_text error = {0};
    now = 0;
    sim_line_init(&line, 9600, 0, (struct sim_observer){0}, now);
    assert_non_null(sim_line_add(&line, 1, sim_model_named(model, &error),
                                 THURSDAY_2010_11_04_10_29_32, &error));
}

static void pass(double seconds)
{
    sim_time end = now + (sim_time)(seconds * (double)SIM_SECOND);
    while (now < end) {
        now = end - now > SIM_SECOND ? now + SIM_SECOND : end;
        sim_controller_advance(&line.controllers[0], now);
    }
}

static long command(const char *text)
{
    char words[128];
    struct sim_text answer = {0};
    snprintf(words, sizeof words, "1 %s", text);
    sim_command_run(&line, words, now, &answer);
    assert_memory_equal(answer.chars, "ok", 2);
    return strtol(answer.chars + 2, NULL, 10);
}

/* Returns the name of the rule that the request breaks, or else what became of it. */
static const char *serve(struct sim_request request)
{
    request.earliest = request.seen = request.acknowledged = now;
    struct sim_exchange exchange = {.request = request};
    struct sim_response response = sim_controller_serve(&line.controllers[0], &exchange);
    reply = (uint16_t)(response.frame.bytes[3] << 8 | response.frame.bytes[4]);
    if (response.verdict.broken != SIM_NO_RULE) {
        return sim_rule_name(response.verdict.broken);
    }
    if (exchange.outcome == SIM_DONE) {
        return "done";
    }
    return exchange.outcome == SIM_IGNORED ? "ignored" : "failed";
}

static int get(uint16_t address)
{
    serve((struct sim_request){.function = 3, .first = address, .count = 1});
    return (int16_t)reply;
}

static const char *try_write(uint16_t address, int value)
{
    return serve((struct sim_request){.function = 6,
                                      .first = address,
                                      .count = 1,
                                      .values = {(uint16_t)value},
                                      .value_count = 1});
}

static const char *try_block(int number, struct block block)
{
    struct sim_request request = {
        .function = 16, .first = (uint16_t)(200 + 15 * number), .count = 15, .value_count = 15};
    for (size_t i = 0; i < 15; i++) {
        request.values[i] = (uint16_t)block.words[i];
    }
    return serve(request);
}

#define put(address, value) assert_string_equal(try_write(address, value), "done")
#define expect(address, value) assert_int_equal(get(address), value)

static void send_block(int number, struct block block)
{
    assert_string_equal(try_block(number, block), "done");
    pass(1);
}

static void load(const struct block *blocks)
{
    for (int number = 0; number <= blocks[0].words[9]; number++) {
        send_block(number, blocks[number]);
    }
    pass(3);
}

static void start(int step)
{
    put(START_STEP, step);
    put(STATUS, RUN);
    pass(0.3);
}

#define LOAD(...) load((const struct block[]){__VA_ARGS__})
#define RUN_PROFILE(...) (LOAD(__VA_ARGS__), start(1))

static int seconds_left(void)
{
    return get(40) * HOUR + (get(41) >> 8) * MINUTE + (get(41) & 0xFF);
}

TEST(the_clock_reads_as_in_the_manual_and_follows_the_time_scale)
{
    new_chamber("ezt-570s");
    expect(1, 0x0A0B);
    expect(2, 0x0404);
    expect(3, 0x0A1D);
    expect(4, 0x0020);
    line.controllers[0].time_scale = 24 * HOUR;
    pass(1);
    expect(2, 0x0505);
}

TEST(the_chamber_follows_its_set_point_only_while_it_is_on)
{
    new_chamber("ezt-570i");
    put(SETPOINT, -400);
    pass(MINUTE);
    expect(TEMPERATURE, 230);
    put(EVENTS, 1);
    pass(2 * MINUTE);
    expect(TEMPERATURE, 160);
    expect(62, -10000);
    pass(HOUR);
    expect(TEMPERATURE, -400);
    expect(73, 450);
    put(EVENTS, 3);
    pass(HOUR);
    expect(73, 500);
}

TEST(nothing_moves_while_still_or_in_maintenance)
{
    new_chamber("ezt-570i");
    put(EVENTS, 1);
    command("still on");
    pass(5);
    command("maintenance on");
    command("still off");
    pass(5);
    assert_string_equal(try_write(SETPOINT, 400), "write_while_busy");
    expect(0, 0);
    expect(BUSY, 1);
    expect(4, 32);
    expect(SETPOINT, 250);
    expect(TEMPERATURE, 230);
}

TEST(an_alarm_clears_past_its_hysteresis_and_a_latched_one_on_reset)
{
    new_chamber("ezt-570i");
    put(69, 220);
    put(66, 3);
    pass(1);
    expect(56, 1);
    put(69, 235);
    pass(1);
    expect(56, 1);
    put(69, 240);
    pass(1);
    expect(56, 0);

    put(67, 1);
    put(69, 220);
    pass(1);
    put(54, 1);
    put(69, 300);
    pass(1);
    expect(56, 1);
    put(54, 1);
    expect(56, 0);
    expect(54, 0);
}

TEST(a_deviation_alarm_can_shut_the_chamber_down)
{
    new_chamber("ezt-570s");
    put(EVENTS, 3);
    put(82, -100);
    put(79, 0x20);
    put(78, 40);
    pass(1);
    expect(56, 0);
    put(72, 900);
    pass(1);
    expect(56, 2);
    expect(EVENTS, 0);
}

TEST(autotune_runs_to_its_end_or_is_cancelled)
{
    new_chamber("ezt-570i");
    put(63, 1);
    put(75, 1);
    expect(63, 1);
    pass(1);
    put(75, 4);
    pass(1);
    expect(63, 2);
    expect(75, 0);
    pass(10 * MINUTE);
    expect(63, 0);
}

TEST(a_busy_controller_reads_a_write_back_and_does_not_act)
{
    new_chamber("ezt-570i");
    command("busy 10");
    pass(2);
    assert_string_equal(try_write(SETPOINT, 400), "write_while_busy");
    expect(SETPOINT, 400);
    pass(8);
    expect(SETPOINT, 250);
}

TEST(a_master_that_could_not_know_of_the_busy_flag_is_not_blamed)
{
    new_chamber("ezt-570i");
    command("busy on");
    pass(1.4);
    assert_string_equal(try_write(SETPOINT, 400), "ignored");
    pass(3);
    assert_string_equal(try_write(EVENTS, 1), "ignored");
    pass(5);
    assert_string_equal(try_write(EVENTS, 1), "write_while_busy");
}

TEST(nor_is_one_whose_limit_the_panel_has_moved)
{
    new_chamber("ezt-570i");
    command("set 64 600");
    put(SETPOINT, 1000);
    expect(SETPOINT, 600);
    assert_string_equal(try_write(SETPOINT, 1901), "beyond_limits");
}

TEST(a_write_can_be_applied_late)
{
    new_chamber("ezt-570i");
    command("fault apply_late 300");
    put(SETPOINT, 400);
    pass(0.29);
    expect(SETPOINT, 250);
    pass(0.02);
    expect(SETPOINT, 400);
}

TEST(ten_steps_take_three_seconds_to_install_and_a_start_meanwhile_never_runs)
{
    new_chamber("ezt-570i");
    send_block(0, HEADER(10));
    for (int step = 1; step <= 10; step++) {
        expect(BUSY, 0);
        send_block(step, STEP_OF(1, 250));
    }
    assert_string_equal(try_write(START_STEP, 1), "write_while_busy");
    assert_string_equal(try_write(STATUS, RUN), "write_while_busy");
    pass(1.9);
    expect(STATUS, RUN);
    expect(BUSY, 1);
    expect(LAST_STEP, 0);
    pass(0.2);
    expect(BUSY, 0);
    expect(26, 0x4554);
    expect(LAST_STEP, 10);
    expect(STATUS, STOP);
    assert_int_equal(command("starts"), 0);
}

TEST(blocks_come_in_order_and_a_second_apart)
{
    new_chamber("ezt-570i");
    assert_string_equal(try_block(1, STEP_OF(1, 250)), "block_order");
    send_block(0, HEADER(2));
    assert_string_equal(try_block(2, STEP_OF(1, 250)), "block_order");
    pass(20);
    assert_string_equal(try_block(0, HEADER(2)), "done");
    pass(0.999);
    assert_string_equal(try_block(1, STEP_OF(1, 250)), "block_too_soon");
}

TEST(the_buffer_lasts_15_seconds_and_a_new_header_waits_20)
{
    new_chamber("ezt-570i");
    send_block(0, HEADER(3));
    pass(13.9);
    send_block(1, STEP_OF(1, 250));
    pass(14);
    assert_string_equal(try_block(2, STEP_OF(1, 250)), "block_order");
    pass(19.9);
    assert_string_equal(try_block(0, HEADER(1)), "header_too_soon");
    pass(20);
    LOAD(HEADER(1), STEP_OF(1, 250));
    expect(LAST_STEP, 1);
}

TEST(a_block_that_failed_is_not_sent_again_alone)
{
    static const char *const faults[] = {"fault lose", "fault drop", "fault exception 4"};
    new_chamber("ezt-570s");
    for (size_t i = 0; i < SIM_COUNT(faults); i++) {
        send_block(0, HEADER(2));
        command(faults[i]);
        try_block(1, STEP_OF(1, 250));
        pass(2);
        assert_string_equal(try_block(1, STEP_OF(1, 250)), "block_order");
        pass(20);
    }
}

TEST(a_write_is_blamed_only_if_the_transfer_then_goes_on)
{
    new_chamber("ezt-570i");
    send_block(0, HEADER(2));
    put(21, 1);
    pass(20);
    send_block(0, HEADER(2));
    send_block(1, STEP_OF(1, 250));
    put(21, 0);
    assert_string_equal(try_block(2, STEP_OF(1, 250)), "write_in_transfer");
}

TEST(a_power_cut_loses_the_transfer_and_keeps_the_old_profile)
{
    new_chamber("ezt-570i");
    LOAD(HEADER(1), STEP_OF(1, 250));
    send_block(0, HEADER(2));
    send_block(1, STEP_OF(1, 250));
    command("off");
    command("on");
    assert_string_equal(try_block(2, STEP_OF(1, 250)), "failed");
    pass(20);
    expect(LAST_STEP, 1);
}

TEST(a_profile_is_not_loaded_over_a_running_one)
{
    new_chamber("ezt-570i");
    RUN_PROFILE(HEADER(1), STEP_OF(10, 250));
    assert_string_equal(try_block(0, HEADER(1)), "load_while_running");
    command("set 24 0");
    command("set 37 1");
    command("set 24 4");
    assert_string_equal(try_block(0, HEADER(1)), "failed");
}

TEST(every_word_of_a_block_is_checked)
{
    static const struct {
        int block;
        int word;
        int value;
        const char *verdict;
    } cases[] = {
        {0, 0, 3, "out_of_range"},      {0, 0, 1, "out_of_range"},
        {0, 8, 0x2000, "out_of_range"}, {0, 9, 0, "out_of_range"},
        {0, 9, 100, "out_of_range"},    {1, 0, 999, "done"},
        {1, 0, 1000, "out_of_range"},   {1, 1, 60, "out_of_range"},
        {1, 2, 0x8000, "out_of_range"}, {1, 4, 4, "not_fitted"},
        {1, 4, 0x60, "out_of_range"},   {1, 5, 3, "out_of_range"},
        {1, 6, 1, "not_fitted"},        {1, 8, 0, "out_of_range"},
        {1, 8, 3, "out_of_range"},      {1, 9, 1000, "out_of_range"},
        {1, 10, 1901, "beyond_limits"}, {1, 11, -1, "beyond_limits"},
        {1, 12, 1, "not_fitted"},
    };
    new_chamber("ezt-570i");
    put(77, 100); /* 0 stays allowed for humidity */
    for (size_t i = 0; i < SIM_COUNT(cases); i++) {
        struct block blocks[] = {HEADER(2), JUMP(1, 250, 1, 1)};
        blocks[cases[i].block].words[cases[i].word] = cases[i].value;
        if (cases[i].block == 1) {
            send_block(0, blocks[0]);
        }
        assert_string_equal(try_block(cases[i].block, blocks[cases[i].block]), cases[i].verdict);
        pass(20);
    }
}

TEST(each_start_needs_its_start_step)
{
    new_chamber("ezt-570i");
    LOAD(HEADER(2), STEP_OF(1, 250), STEP_OF(1, 250));
    start(2);
    expect(STEP, 2);
    expect(START_STEP, 2);
    put(STATUS, STOP);
    assert_string_equal(try_write(STATUS, RUN), "start_without_step");
    pass(1);
    assert_int_equal(command("starts"), 1);
}

TEST(a_profile_ramps_soaks_and_ends)
{
    new_chamber("ezt-570i");
    LOAD(HEADER(2), STEP_OF(10, 450), STEP_OF(30, 450, [3] = 64));
    put(START_STEP, 1);
    put(STATUS, RUN);
    expect(STATUS, RUN);
    pass(0.3);
    expect(33, 0x0A1D);
    expect(36, 0x0B09);
    pass(5 * MINUTE);
    expect(STATUS, RAMP);
    expect(SETPOINT, 350);
    expect(46, 450);
    expect(41, 0x0500);
    pass(6 * MINUTE);
    expect(STATUS, SOAK);
    expect(STEP, 2);
    expect(23, 64);
    pass(29 * MINUTE);
    expect(STATUS, STOP);
    expect(TEMPERATURE, 450);
}

TEST(a_running_profile_overrides_set_points_and_events_until_it_is_stopped)
{
    new_chamber("ezt-570i");
    RUN_PROFILE(HEADER(1), STEP_OF(10, 250));
    put(SETPOINT, 900);
    put(EVENTS, 0);
    pass(1);
    expect(SETPOINT, 250);
    expect(EVENTS, 1);
    put(STATUS, ALL_OFF);
    pass(MINUTE);
    expect(STATUS, ALL_OFF);
    expect(EVENTS, 0);
    expect(STEP, 1);
    assert_int_equal(seconds_left(), 599);
}

TEST(a_guaranteed_soak_counts_only_time_within_the_band)
{
    new_chamber("ezt-570i");
    RUN_PROFILE(HEADER(2, 20), STEP_OF(0, 850), STEP_OF(10, 850, [4] = 1));
    pass(11 * MINUTE);
    expect(STATUS, GUARANTEED_SOAK);
    assert_int_equal(seconds_left(), 600);
    pass(2 * MINUTE);
    expect(STATUS, SOAK);
    assert_in_range(seconds_left(), 500, 599);
}

TEST(a_step_waits_for_a_loop_and_for_a_digital_input)
{
    new_chamber("ezt-570i");
    RUN_PROFILE(HEADER(2), STEP_OF(1, -50, [5] = 1, [7] = -50), STEP_OF(1, -50, [4] = 1 << 7));
    pass(5 * MINUTE);
    expect(STATUS, WAIT);
    expect(42, 1);
    expect(43, -50);
    command("input 2 on");
    pass(HOUR);
    expect(STEP, 2);
    expect(42, 8192);
    expect(43, 3);
    command("input 3 on");
    pass(1);
    expect(STATUS, SOAK);
    expect(42, 0);
}

TEST(jumps_nest_and_the_estimated_end_allows_for_them)
{
    new_chamber("ezt-570i");
    RUN_PROFILE(HEADER(3), STEP_OF(1, 250), JUMP(1, 250, 2, 2), JUMP(1, 250, 1, 1));
    expect(36, 0x0A27);
    pass(2.5 * MINUTE);
    expect(44, 2);
    expect(45, 1);
    pass(3 * MINUTE);
    expect(STEP, 1);
    expect(51, 3);
    expect(52, 1);
    pass(4.5 * MINUTE - 1);
    expect(STATUS, SOAK);
    pass(1);
    expect(STATUS, STOP);
    expect(53, 5);
}

TEST(hold_stops_the_step_and_added_time_lengthens_it)
{
    new_chamber("ezt-570i");
    RUN_PROFILE(HEADER(1), STEP_OF(10, 450));
    put(STATUS, HOLD);
    pass(HOUR);
    expect(STATUS, HOLD);
    put(179, 90);
    expect(179, 0);
    assert_int_equal(seconds_left(), 100 * MINUTE);
    put(STATUS, RUN);
    pass(0.3);
    pass(50 * MINUTE);
    expect(SETPOINT, 350);
    assert_int_equal(command("starts"), 1);
}

TEST(a_570i_changes_step_at_any_time)
{
    new_chamber("ezt-570i");
    RUN_PROFILE(HEADER(2), STEP_OF(10, 250), STEP_OF(10, 250));
    put(ADVANCE, 2);
    expect(STEP, 2);
    expect(ADVANCE, 0);
    put(ADVANCE, 1);
    expect(STEP, 1);
}

TEST(a_570s_changes_step_only_in_hold)
{
    new_chamber("ezt-570s");
    RUN_PROFILE(HEADER(2), STEP_OF(10, 250), STEP_OF(10, 250));
    put(ADVANCE, 2);
    expect(STEP, 1);
    put(STATUS, HOLD);
    put(ADVANCE, 2);
    expect(STEP, 2);
    expect(STATUS, HOLD);
}

static void expect_autostart_in(int seconds)
{
    pass(seconds - MINUTE);
    expect(STATUS, AUTOSTART);
    expect(EVENTS, 0);
    pass(MINUTE);
    expect(STATUS, SOAK);
    expect(EVENTS, 1);
}

TEST(autostart_waits_for_a_date)
{
    new_chamber("ezt-570i");
    RUN_PROFILE(HEADER(1, [0] = 1, 0x0A0B, 0x0400, 0x0C1E), STEP_OF(10, 250, 500));
    expect_autostart_in(2 * HOUR + 30);
}

TEST(autostart_waits_for_a_weekday)
{
    new_chamber("ezt-570i");
    RUN_PROFILE(HEADER(1, [0] = 2, 0x0001, 0x0105, 0x011E), STEP_OF(10, 250, 500));
    expect_autostart_in(15 * HOUR + 30);
}

TEST(a_run_set_at_the_panel_goes_on_from_its_registers)
{
    new_chamber("ezt-570i");
    command("set 39 10");
    command("set 38 4");
    command("set 41 0x110B");
    command("set 24 64");
    pass(31);
    expect(STATUS, SOAK);
    assert_int_equal(seconds_left(), 1000);
    pass(1000);
    expect(STEP, 5);
}

#define ON_A_CHAMBER(test) cmocka_unit_test_teardown(test, release)

int main(void)
{
    const struct CMUnitTest tests[] = {
        ON_A_CHAMBER(the_clock_reads_as_in_the_manual_and_follows_the_time_scale),
        ON_A_CHAMBER(the_chamber_follows_its_set_point_only_while_it_is_on),
        ON_A_CHAMBER(nothing_moves_while_still_or_in_maintenance),
        ON_A_CHAMBER(an_alarm_clears_past_its_hysteresis_and_a_latched_one_on_reset),
        ON_A_CHAMBER(a_deviation_alarm_can_shut_the_chamber_down),
        ON_A_CHAMBER(autotune_runs_to_its_end_or_is_cancelled),
        ON_A_CHAMBER(a_busy_controller_reads_a_write_back_and_does_not_act),
        ON_A_CHAMBER(a_master_that_could_not_know_of_the_busy_flag_is_not_blamed),
        ON_A_CHAMBER(nor_is_one_whose_limit_the_panel_has_moved),
        ON_A_CHAMBER(a_write_can_be_applied_late),
        ON_A_CHAMBER(ten_steps_take_three_seconds_to_install_and_a_start_meanwhile_never_runs),
        ON_A_CHAMBER(blocks_come_in_order_and_a_second_apart),
        ON_A_CHAMBER(the_buffer_lasts_15_seconds_and_a_new_header_waits_20),
        ON_A_CHAMBER(a_block_that_failed_is_not_sent_again_alone),
        ON_A_CHAMBER(a_write_is_blamed_only_if_the_transfer_then_goes_on),
        ON_A_CHAMBER(a_power_cut_loses_the_transfer_and_keeps_the_old_profile),
        ON_A_CHAMBER(a_profile_is_not_loaded_over_a_running_one),
        ON_A_CHAMBER(every_word_of_a_block_is_checked),
        ON_A_CHAMBER(each_start_needs_its_start_step),
        ON_A_CHAMBER(a_profile_ramps_soaks_and_ends),
        ON_A_CHAMBER(a_running_profile_overrides_set_points_and_events_until_it_is_stopped),
        ON_A_CHAMBER(a_guaranteed_soak_counts_only_time_within_the_band),
        ON_A_CHAMBER(a_step_waits_for_a_loop_and_for_a_digital_input),
        ON_A_CHAMBER(jumps_nest_and_the_estimated_end_allows_for_them),
        ON_A_CHAMBER(hold_stops_the_step_and_added_time_lengthens_it),
        ON_A_CHAMBER(a_570i_changes_step_at_any_time),
        ON_A_CHAMBER(a_570s_changes_step_only_in_hold),
        ON_A_CHAMBER(autostart_waits_for_a_date),
        ON_A_CHAMBER(autostart_waits_for_a_weekday),
        ON_A_CHAMBER(a_run_set_at_the_panel_goes_on_from_its_registers),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
