/* The manuals' worked frames, CRC and all, through libmodbus and a real pseudo-terminal. */
#include "tests/unit/bus/far_end.h"

static struct exchange exchanged(struct exchange exchange, struct bytes request, struct bytes reply)
{
    struct far_end far_end;
    far_end_open(&far_end);
    struct line *line = line_create(&far_end.config);
    exchange = far_end_answer(&far_end, line, exchange, reply);
    line_destroy(line);
    far_end_close(&far_end);

    assert_int_equal(far_end.heard_size, request.size);
    assert_memory_equal(far_end.heard, request.data, request.size);
    return exchange;
}

TEST(the_temperature_is_read)
{
    struct exchange read =
        exchanged((struct exchange){.device = 1, .function = FUNCTION_READ, .range = {61, 1}},
                  BYTES(0x01, 0x03, 0x00, 0x3D, 0x00, 0x01, 0x15, 0xC6),
                  BYTES(0x01, 0x03, 0x02, 0x00, 0xEC, 0xB9, 0xC9));
    assert_int_equal(read.outcome, OUTCOME_OK);
    assert_int_equal(read.words[0], 236);
}

TEST(the_set_point_and_the_temperature_are_read)
{
    struct exchange read =
        exchanged((struct exchange){.device = 1, .function = FUNCTION_READ, .range = {60, 2}},
                  BYTES(0x01, 0x03, 0x00, 0x3C, 0x00, 0x02, 0x04, 0x07),
                  BYTES(0x01, 0x03, 0x04, 0x01, 0x90, 0x01, 0x48, 0xFA, 0x44));
    assert_int_equal(read.outcome, OUTCOME_OK);
    assert_int_equal(read.words[0], 400);
    assert_int_equal(read.words[1], 328);
}

TEST(the_set_point_is_written)
{
    struct exchange write = exchanged(
        (struct exchange){
            .device = 1, .function = FUNCTION_WRITE, .range = {60, 1}, .words = {200}},
        BYTES(0x01, 0x06, 0x00, 0x3C, 0x00, 0xC8, 0x48, 0x50),
        BYTES(0x01, 0x06, 0x00, 0x3C, 0x00, 0xC8, 0x48, 0x50));
    assert_int_equal(write.outcome, OUTCOME_OK);
}

TEST(a_reply_with_its_crc_high_byte_first_does_not_count)
{
    struct exchange read =
        exchanged((struct exchange){.device = 1, .function = FUNCTION_READ, .range = {61, 1}},
                  BYTES(0x01, 0x03, 0x00, 0x3D, 0x00, 0x01, 0x15, 0xC6),
                  BYTES(0x01, 0x03, 0x02, 0x00, 0xEC, 0xC9, 0xB9));
    assert_int_equal(read.outcome, OUTCOME_CORRUPT);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_temperature_is_read),
        cmocka_unit_test(the_set_point_and_the_temperature_are_read),
        cmocka_unit_test(the_set_point_is_written),
        cmocka_unit_test(a_reply_with_its_crc_high_byte_first_does_not_count),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
