#include "tests/unit/unit.h"

#include "gateway/frontends/modbus/frame.h"

static const uint8_t two_requests[] = {
    0x12, 0x34, 0, 0, 0, 6, 7, 3, 0, 60, 0, 2, /* read two registers of unit 7 */
    0x12, 0x35, 0, 0, 0, 2, 9, 7,
};

static enum frame_status status_of_header(uint16_t protocol_id, uint16_t length)
{
    const uint8_t header[] = {
        0,
        1,
        (uint8_t)(protocol_id >> 8),
        (uint8_t)protocol_id,
        (uint8_t)(length >> 8),
        (uint8_t)length,
    };
    struct frame frame;
    return frame_parse(header, sizeof header, &frame);
}

TEST(a_frame_ends_where_its_header_says)
{
    struct frame frame;
    assert_int_equal(frame_parse(two_requests, sizeof two_requests, &frame), FRAME_COMPLETE);
    assert_int_equal(frame.label.transaction_id, 0x1234);
    assert_int_equal(frame.label.unit, 7);
    assert_ptr_equal(frame.pdu, two_requests + 7);
    assert_int_equal(frame.pdu_size, 5);

    assert_int_equal(frame_parse(two_requests + 12, 8, &frame), FRAME_COMPLETE);
    assert_int_equal(frame.label.unit, 9);
    assert_int_equal(frame.pdu_size, 1);
}

TEST(a_frame_is_partial_until_its_last_byte)
{
    struct frame frame;
    for (size_t size = 0; size < 12; size++) {
        assert_int_equal(frame_parse(two_requests, size, &frame), FRAME_PARTIAL);
    }
    assert_int_equal(frame_parse(two_requests, 12, &frame), FRAME_COMPLETE);
}

TEST(an_impossible_length_is_invalid_without_waiting_for_more)
{
    assert_int_equal(status_of_header(0, 0), FRAME_INVALID);
    assert_int_equal(status_of_header(0, 1), FRAME_INVALID);
    assert_int_equal(status_of_header(0, 2), FRAME_PARTIAL);
    assert_int_equal(status_of_header(0, 254), FRAME_PARTIAL);
    assert_int_equal(status_of_header(0, 255), FRAME_INVALID);
    assert_int_equal(status_of_header(0, 0x0106), FRAME_INVALID);
    assert_int_equal(status_of_header(0, 0xFFFF), FRAME_INVALID);
}

TEST(another_protocol_is_invalid)
{
    assert_int_equal(status_of_header(0x0001, 6), FRAME_INVALID);
    assert_int_equal(status_of_header(0x0100, 6), FRAME_INVALID);
}

TEST(a_reply_repeats_the_label_and_counts_the_unit_in_its_length)
{
    uint8_t frame[MAX_FRAME_SIZE] = {9, 9, 9, 9, 9, 9, 9, 0x83, 0x02};
    const uint8_t expected[] = {0xAB, 0xCD, 0, 0, 0, 3, 255, 0x83, 0x02};
    struct frame_label label = {.transaction_id = 0xABCD, .unit = 255};
    assert_int_equal(frame_seal(frame, label, 2), sizeof expected);
    assert_memory_equal(frame, expected, sizeof expected);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_frame_ends_where_its_header_says),
        cmocka_unit_test(a_frame_is_partial_until_its_last_byte),
        cmocka_unit_test(an_impossible_length_is_invalid_without_waiting_for_more),
        cmocka_unit_test(another_protocol_is_invalid),
        cmocka_unit_test(a_reply_repeats_the_label_and_counts_the_unit_in_its_length),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
