/* The manuals' example frames, less their CRCs, and replies that must not count. */
#include "gateway/bus/transport/rtu_frame.h"
#include "tests/unit/unit.h"

#define BYTES(...) (const uint8_t[]){__VA_ARGS__}, sizeof((const uint8_t[]){__VA_ARGS__})

static const struct exchange read_two = {.device = 1, .function = FUNCTION_READ, .range = {60, 2}};
static const struct exchange write_one = {
    .device = 1, .function = FUNCTION_WRITE, .range = {60, 1}, .words = {200}};
static const struct exchange write_block = {
    .device = 1, .function = FUNCTION_WRITE_BLOCK, .range = {200, 2}, .words = {0x454A, 0x4453}};

static void assert_request(struct exchange exchange, const uint8_t *expected, size_t length)
{
    uint8_t frame[FRAME_SIZE];
    assert_int_equal(frame_build(&exchange, frame), length);
    assert_memory_equal(frame, expected, length);
}

static struct exchange answered(struct exchange exchange, const uint8_t *reply, size_t length)
{
    frame_accept(&exchange, reply, length);
    return exchange;
}

TEST(requests_are_built_as_in_the_manuals)
{
    assert_request(read_two, BYTES(0x01, 0x03, 0x00, 0x3C, 0x00, 0x02));
    assert_request(write_one, BYTES(0x01, 0x06, 0x00, 0x3C, 0x00, 0xC8));
    assert_request(write_block,
                   BYTES(0x01, 0x10, 0x00, 0xC8, 0x00, 0x02, 4, 0x45, 0x4A, 0x44, 0x53));
}

TEST(matching_replies_count)
{
    struct exchange read = answered(read_two, BYTES(0x01, 0x03, 0x04, 0x01, 0x90, 0x01, 0x48));
    assert_int_equal(read.outcome, OUTCOME_OK);
    assert_int_equal(read.words[0], 400);
    assert_int_equal(read.words[1], 328);
    assert_int_equal(answered(write_one, BYTES(1, 6, 0, 0x3C, 0, 0xC8)).outcome, OUTCOME_OK);
    assert_int_equal(answered(write_block, BYTES(1, 16, 0, 0xC8, 0, 2)).outcome, OUTCOME_OK);
    struct exchange refusal = answered(write_one, BYTES(1, 0x86, 3));
    assert_int_equal(refusal.outcome, OUTCOME_EXCEPTION);
    assert_int_equal(refusal.exception, 3);
}

TEST(a_reply_that_differs_in_any_field_does_not)
{
    const struct exchange strangers[] = {
        answered(read_two, BYTES(2, 3, 4, 1, 0x90, 1, 0x48)),
        answered(read_two, BYTES(1, 4, 4, 1, 0x90, 1, 0x48)),
        answered(read_two, BYTES(1, 3, 2, 1, 0x90)),
        answered(read_two, BYTES(1, 3, 6, 1, 0x90, 1, 0x48)),
        answered(read_two, BYTES(1, 0x86, 2)),
        answered(read_two, BYTES(1, 0x83, 0)),
        answered(read_two, BYTES(1)),
        answered(write_one, BYTES(1, 6, 0, 0x3D, 0, 0xC8)),
        answered(write_one, BYTES(1, 6, 0, 0x3C, 0, 0xC9)),
        answered(write_block, BYTES(1, 16, 0, 0xC8, 0, 3)),
    };
    for (size_t i = 0; i < sizeof strangers / sizeof strangers[0]; i++) {
        assert_int_equal(strangers[i].outcome, OUTCOME_MISMATCH);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(requests_are_built_as_in_the_manuals),
        cmocka_unit_test(matching_replies_count),
        cmocka_unit_test(a_reply_that_differs_in_any_field_does_not),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
