/* The simulated line on a virtual clock: its timing, and when it blames the master for what. */
#include <stdio.h>
#include <stdlib.h>

#include "drivers/simulator/commands.h"
#include "tests/unit/unit.h"

#define CHARACTER (11 * SIM_SECOND / 9600)
#define PAUSE (203 * SIM_MS)

enum {
    EZT_570I = 1,
    EZT_570S = 2,
    NOBODY = 9
};

struct bench {
    struct sim_line line;
    sim_time now;
    size_t received;
    struct sim_exchange last;
    char broken[256];
};

static void note_exchange(void *context, const struct sim_exchange *exchange)
{
    ((struct bench *)context)->last = *exchange;
}

static void note_violation(void *context, const struct sim_request *request,
                           const struct sim_verdict *verdict)
{
    (void)request;
    struct bench *bench = context;
    size_t length = strlen(bench->broken);
    snprintf(bench->broken + length, sizeof bench->broken - length, "%s%s", length > 0 ? " " : "",
             sim_rule_name(verdict->broken));
}

static int set_up(void **state)
{
    struct bench *bench = calloc(1, sizeof *bench);
    struct sim_text error = {0};
    sim_line_init(&bench->line, 9600, 10 * SIM_MS,
                  (struct sim_observer){note_exchange, note_violation, bench}, 0);
    sim_line_add(&bench->line, EZT_570I, sim_model_named("ezt-570i", &error), 0, &error);
    sim_line_add(&bench->line, EZT_570S, sim_model_named("ezt-570s", &error), 0, &error);
    *state = bench;
    return 0;
}

static int tear_down(void **state)
{
    struct bench *bench = *state;
    sim_line_release(&bench->line);
    free(bench);
    return 0;
}

static void step_to(struct bench *bench, sim_time time)
{
    bench->now = sim_later(bench->now, time);
    sim_line_receive(&bench->line, NULL, 0, bench->now, bench->now);
    bench->received += sim_line_advance(&bench->line, bench->now).length;
}

static void pass(struct bench *bench, sim_time duration)
{
    sim_time end = bench->now + duration;
    while (sim_line_deadline(&bench->line) < end) {
        step_to(bench, sim_line_deadline(&bench->line));
    }
    step_to(bench, end);
}

static void finish_replies(struct bench *bench)
{
    while (bench->line.wire.count > 0) {
        step_to(bench, sim_line_deadline(&bench->line));
    }
}

static struct sim_frame read_request(uint8_t address, uint8_t count)
{
    struct sim_frame frame = {{address, SIM_READ, 0, 0, 0, count}, 6};
    sim_frame_append_crc(&frame);
    return frame;
}

static void send_bytes(struct bench *bench, const uint8_t *bytes, size_t length)
{
    sim_line_receive(&bench->line, bytes, length, bench->now, bench->now);
}

static void send_read(struct bench *bench, uint8_t address, uint8_t count)
{
    struct sim_frame frame = read_request(address, count);
    send_bytes(bench, frame.bytes, frame.length);
}

static enum sim_outcome exchange(struct bench *bench, uint8_t address)
{
    send_read(bench, address, 1);
    finish_replies(bench);
    return bench->last.outcome;
}

static void command(struct bench *bench, const char *text)
{
    char words[128];
    struct sim_text answer = {0};
    snprintf(words, sizeof words, "%s", text);
    sim_command_run(&bench->line, words, bench->now, &answer);
    assert_string_equal(answer.chars, "ok");
}

#define LINE_TEST(name)                                                                            \
    static void name##_body(struct bench *bench);                                                  \
    static void name(void **state)                                                                 \
    {                                                                                              \
        name##_body(*state);                                                                       \
    }                                                                                              \
    static void name##_body(struct bench *bench)

LINE_TEST(an_exchange_takes_both_frames_wire_time_and_the_turnaround)
{
    send_read(bench, EZT_570I, 60);
    pass(bench, 8 * CHARACTER + 10 * SIM_MS + 100 * CHARACTER);
    assert_int_equal(bench->received, 100);
    finish_replies(bench);
    assert_int_equal(bench->received, 125);
    assert_int_equal(bench->last.reply_end, (8 + 125) * CHARACTER + 10 * SIM_MS);
}

LINE_TEST(the_full_pause_is_enough)
{
    exchange(bench, EZT_570S);
    pass(bench, PAUSE);
    assert_int_equal(exchange(bench, EZT_570I), SIM_DONE);
    assert_string_equal(bench->broken, "");
}

LINE_TEST(a_570i_is_deaf_after_any_controllers_reply)
{
    exchange(bench, EZT_570S);
    pass(bench, PAUSE - SIM_MS);
    assert_int_equal(exchange(bench, EZT_570I), SIM_UNHEARD);
    assert_string_equal(bench->broken, "too_soon");
}

LINE_TEST(a_lenient_570i_answers_a_request_that_is_reported_as_too_soon)
{
    sim_line_make_lenient(&bench->line);
    exchange(bench, EZT_570I);
    pass(bench, 10 * SIM_MS);
    assert_int_equal(exchange(bench, EZT_570I), SIM_DONE);
    assert_int_equal(bench->received, 2 * 7);
    assert_string_equal(bench->broken, "too_soon");
}

LINE_TEST(a_570s_hears_sooner_but_the_line_needs_its_longest_pause)
{
    exchange(bench, EZT_570S);
    pass(bench, 2 * SIM_MS);
    assert_int_equal(exchange(bench, EZT_570S), SIM_UNHEARD);
    pass(bench, SIM_MS);
    assert_int_equal(exchange(bench, EZT_570S), SIM_DONE);
    assert_string_equal(bench->broken, "too_soon too_soon");
}

LINE_TEST(silence_needs_no_pause)
{
    assert_int_equal(exchange(bench, NOBODY), SIM_ABSENT);
    assert_int_equal(exchange(bench, EZT_570I), SIM_DONE);
    assert_string_equal(bench->broken, "");
}

LINE_TEST(talking_over_a_reply_is_reported)
{
    send_read(bench, EZT_570I, 60);
    pass(bench, 50 * SIM_MS);
    send_read(bench, EZT_570S, 1);
    assert_int_equal(bench->last.outcome, SIM_COLLIDED);
    assert_string_equal(bench->broken, "talked_over");
}

static void poll_every(struct bench *bench, sim_time period, int times)
{
    for (int i = 0; i < times; i++) {
        send_read(bench, EZT_570I, 1);
        pass(bench, period);
    }
}

LINE_TEST(the_31st_request_in_ten_seconds_is_reported)
{
    poll_every(bench, 333 * SIM_MS, 30);
    assert_string_equal(bench->broken, "");
    poll_every(bench, 333 * SIM_MS, 1);
    assert_string_equal(bench->broken, "too_often");
}

LINE_TEST(a_request_read_late_does_not_make_the_rate_look_higher)
{
    bench->now += 100 * SIM_MS;
    poll_every(bench, 234 * SIM_MS, 1);
    poll_every(bench, 334 * SIM_MS, 90);
    assert_string_equal(bench->broken, "");
}

LINE_TEST(two_requests_read_together_after_a_stall_are_not_blamed)
{
    struct sim_frame both = read_request(EZT_570I, 1);
    struct sim_frame second = read_request(EZT_570I, 2);
    sim_frame_append(&both, &second);
    bench->now += 2 * SIM_SECOND;
    send_bytes(bench, both.bytes, both.length);
    assert_int_equal(bench->last.outcome, SIM_COLLIDED);
    assert_string_equal(bench->broken, "");
}

LINE_TEST(a_reply_delayed_by_a_stall_is_not_held_against_the_master)
{
    send_read(bench, EZT_570I, 1);
    step_to(bench, 2 * SIM_SECOND);
    assert_int_equal(bench->received, 7);
    assert_int_equal(exchange(bench, EZT_570I), SIM_DONE);
    assert_string_equal(bench->broken, "");
}

LINE_TEST(a_late_reply_arrives_in_place_of_the_next_and_nobody_is_blamed)
{
    command(bench, "1 fault late 1500");
    send_read(bench, EZT_570I, 1);
    pass(bench, 1300 * SIM_MS);
    send_read(bench, EZT_570I, 2);
    assert_int_equal(bench->last.outcome, SIM_UNHEARD);
    assert_int_equal(bench->received, 0);
    pass(bench, 222 * SIM_MS);
    send_read(bench, EZT_570S, 1);
    assert_int_equal(bench->last.outcome, SIM_COLLIDED);
    finish_replies(bench);
    assert_int_equal(bench->received, 7);
    assert_string_equal(bench->broken, "");
}

LINE_TEST(another_controllers_reply_follows_a_late_one_and_is_excused_too)
{
    command(bench, "1 fault late 1000");
    send_read(bench, EZT_570I, 1);
    pass(bench, 1005 * SIM_MS);
    assert_int_equal(exchange(bench, EZT_570S), SIM_DONE);
    assert_int_equal(bench->received, 14);
    exchange(bench, EZT_570I);
    assert_string_equal(bench->broken, "");
}

LINE_TEST(an_excuse_lasts_for_one_more_exchange)
{
    command(bench, "1 fault byte_before");
    exchange(bench, EZT_570I);
    exchange(bench, EZT_570I);
    exchange(bench, EZT_570I);
    assert_string_equal(bench->broken, "");
    exchange(bench, EZT_570I);
    assert_string_equal(bench->broken, "too_soon");
}

LINE_TEST(a_corrupt_reply_still_needs_its_pause)
{
    command(bench, "1 fault corrupt");
    exchange(bench, EZT_570I);
    exchange(bench, EZT_570I);
    assert_string_equal(bench->broken, "too_soon");
}

LINE_TEST(a_master_misled_by_the_echo_is_not_blamed)
{
    command(bench, "echo on");
    send_read(bench, EZT_570I, 60);
    pass(bench, 50 * SIM_MS);
    exchange(bench, EZT_570I);
    assert_string_equal(bench->broken, "");
}

LINE_TEST(a_request_may_arrive_in_pieces)
{
    struct sim_frame frame = read_request(EZT_570I, 1);
    for (size_t i = 0; i < frame.length; i++) {
        send_bytes(bench, &frame.bytes[i], 1);
        pass(bench, 50 * SIM_MS);
    }
    assert_int_equal(bench->received, 7);
    assert_string_equal(bench->broken, "");
}

LINE_TEST(half_a_request_is_reported_and_dropped)
{
    send_bytes(bench, read_request(EZT_570I, 1).bytes, 5);
    pass(bench, SIM_SECOND);
    assert_int_equal(exchange(bench, EZT_570I), SIM_DONE);
    assert_string_equal(bench->broken, "bad_frame");
}

LINE_TEST(a_new_master_does_not_answer_for_the_old_one)
{
    send_read(bench, EZT_570I, 60);
    pass(bench, 50 * SIM_MS);
    send_bytes(bench, read_request(EZT_570I, 1).bytes, 5);
    sim_line_hang_up(&bench->line);
    assert_int_equal(exchange(bench, EZT_570I), SIM_DONE);
    assert_string_equal(bench->broken, "");
}

LINE_TEST(nor_for_its_bytes_that_are_read_after_the_hang_up)
{
    sim_line_hang_up(&bench->line);
    send_bytes(bench, read_request(EZT_570I, 1).bytes, 5);
    exchange(bench, EZT_570I);
    sim_line_hang_up(&bench->line);
    send_read(bench, EZT_570I, 1);
    exchange(bench, EZT_570I);
    assert_string_equal(bench->broken, "");
}

static uint32_t next_random(uint32_t *seed)
{
    *seed = *seed * 1664525 + 1013904223;
    return *seed >> 16;
}

LINE_TEST(it_still_answers_after_random_requests)
{
    static const uint8_t functions[] = {3, 6, 6, 6, 8, 16, 43};
    uint32_t seed = 1;
    for (int i = 0; i < 5000; i++) {
        struct sim_frame frame = {{EZT_570S, functions[next_random(&seed) % sizeof functions]}, 6};
        frame.bytes[3] = (uint8_t)next_random(&seed);
        frame.bytes[4] = next_random(&seed) % 4 == 0 ? (uint8_t)next_random(&seed) : 0;
        frame.bytes[5] = (uint8_t)(next_random(&seed) % 16);
        if (frame.bytes[1] == SIM_WRITE_BLOCK) {
            frame.bytes[6] = (uint8_t)next_random(&seed);
            frame.length += 1U + frame.bytes[6];
        }
        sim_frame_append_crc(&frame);
        send_bytes(bench, frame.bytes, frame.length);
        pass(bench, next_random(&seed) % 100 * SIM_MS);
    }
    pass(bench, SIM_SECOND);
    assert_int_equal(exchange(bench, EZT_570S), SIM_DONE);
}

static void replace_controllers(struct bench *bench, const char *model)
{
    struct sim_text error = {0};
    sim_line_release(&bench->line);
    sim_line_init(&bench->line, 0, 0, bench->line.observer, bench->now);
    assert_non_null(sim_line_add(&bench->line, 1, sim_model_named(model, &error), 0, &error));
}

LINE_TEST(a_430i_needs_138_ms_on_either_interface)
{
    static const char *const models[] = {"ezt-430i", "ezt-430i-f4"};
    for (size_t i = 0; i < SIM_COUNT(models); i++) {
        replace_controllers(bench, models[i]);
        exchange(bench, 1);
        pass(bench, 138 * SIM_MS);
        assert_int_not_equal(exchange(bench, 1), SIM_UNHEARD);
        pass(bench, 137 * SIM_MS);
        assert_int_equal(exchange(bench, 1), SIM_UNHEARD);
        assert_contains(bench->broken, "too_soon");
        bench->broken[0] = '\0';
    }
}

LINE_TEST(the_f4_interface_sends_ten_bits_a_character_at_19200_baud)
{
    replace_controllers(bench, "ezt-430i-f4");
    assert_int_equal(exchange(bench, 1), SIM_EXCEPTION);
    assert_int_equal(bench->last.reply_end, (8 + 5) * (10 * SIM_SECOND / 19200));
}

#define ON_A_LINE(test) cmocka_unit_test_setup_teardown(test, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        ON_A_LINE(an_exchange_takes_both_frames_wire_time_and_the_turnaround),
        ON_A_LINE(the_full_pause_is_enough),
        ON_A_LINE(a_570i_is_deaf_after_any_controllers_reply),
        ON_A_LINE(a_lenient_570i_answers_a_request_that_is_reported_as_too_soon),
        ON_A_LINE(a_570s_hears_sooner_but_the_line_needs_its_longest_pause),
        ON_A_LINE(silence_needs_no_pause),
        ON_A_LINE(talking_over_a_reply_is_reported),
        ON_A_LINE(the_31st_request_in_ten_seconds_is_reported),
        ON_A_LINE(a_request_read_late_does_not_make_the_rate_look_higher),
        ON_A_LINE(two_requests_read_together_after_a_stall_are_not_blamed),
        ON_A_LINE(a_reply_delayed_by_a_stall_is_not_held_against_the_master),
        ON_A_LINE(a_late_reply_arrives_in_place_of_the_next_and_nobody_is_blamed),
        ON_A_LINE(another_controllers_reply_follows_a_late_one_and_is_excused_too),
        ON_A_LINE(an_excuse_lasts_for_one_more_exchange),
        ON_A_LINE(a_corrupt_reply_still_needs_its_pause),
        ON_A_LINE(a_master_misled_by_the_echo_is_not_blamed),
        ON_A_LINE(a_request_may_arrive_in_pieces),
        ON_A_LINE(half_a_request_is_reported_and_dropped),
        ON_A_LINE(a_new_master_does_not_answer_for_the_old_one),
        ON_A_LINE(nor_for_its_bytes_that_are_read_after_the_hang_up),
        ON_A_LINE(it_still_answers_after_random_requests),
        ON_A_LINE(a_430i_needs_138_ms_on_either_interface),
        ON_A_LINE(the_f4_interface_sends_ten_bits_a_character_at_19200_baud),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
