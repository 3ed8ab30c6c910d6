#include "tests/unit/unit.h"

#include <stdlib.h>

#include "gateway/frontends/modbus/pdu.h"

/* A pointer and a size, as two arguments. */
#define BYTES(...) (const uint8_t[]){__VA_ARGS__}, sizeof((const uint8_t[]){__VA_ARGS__})

/* The identity's objects as they are sent: id, length, text. */
#define VENDOR 0, 4, 'A', 'c', 'm', 'e'
#define PRODUCT 1, 4, 'O', 'v', 'e', 'n'
#define REVISION 2, 3, '1', '.', '2'

static const struct identity acme = {.vendor = "Acme", .product = "Oven", .revision = "1.2"};

static struct query parsed(const uint8_t *pdu, size_t size)
{
    struct query query;
    struct error error;
    assert_true(query_parse(pdu, size, &query, &error));
    assert_false(query.misframed);
    return query;
}

/* The exception for a request that is wrong although its length is right. */
static uint8_t refusal(const uint8_t *pdu, size_t size)
{
    struct query query;
    struct error error;
    assert_false(query_parse(pdu, size, &query, &error));
    assert_false(query.misframed);
    return error.exception;
}

static void assert_bytes(const uint8_t *actual, size_t size, const uint8_t *expected,
                         size_t expected_size)
{
    assert_int_equal(size, expected_size);
    assert_memory_equal(actual, expected, size);
}

static void assert_write(struct register_write write, uint16_t address, uint16_t mask,
                         uint16_t word)
{
    assert_int_equal(write.address, address);
    assert_int_equal(write.mask, mask);
    assert_int_equal(write.word, word);
}

static void assert_identity(uint8_t access, uint8_t object_id, const uint8_t *expected, size_t size)
{
    struct query query = parsed(BYTES(43, 14, access, object_id));
    uint8_t pdu[MAX_PDU_SIZE];
    assert_int_equal(query.kind, QUERY_IDENTIFY);
    assert_bytes(pdu, reply_identity(pdu, &query, &acme), expected, size);
}

TEST(a_read_is_answered_with_the_function_that_asked)
{
    for (uint8_t function = 3; function <= 4; function++) {
        struct query query = parsed(BYTES(function, 0x01, 0x6B, 0, 2));
        assert_int_equal(query.kind, QUERY_READ);
        assert_int_equal(query.address, 0x016B);
        uint8_t pdu[MAX_PDU_SIZE];
        size_t size = reply_read(pdu, &query, (const uint16_t[]){0x022B, 0xFF64});
        assert_bytes(pdu, size, BYTES(function, 4, 0x02, 0x2B, 0xFF, 0x64));
    }
}

TEST(a_read_takes_1_to_125_registers)
{
    assert_int_equal(refusal(BYTES(3, 0, 0, 0, 0)), 0x03);
    assert_int_equal(parsed(BYTES(3, 0, 0, 0, 1)).count, 1);
    assert_int_equal(parsed(BYTES(3, 0, 0, 0, 125)).count, 125);
    assert_int_equal(refusal(BYTES(3, 0, 0, 0, 126)), 0x03);
    assert_int_equal(refusal(BYTES(3, 0, 0, 1, 1)), 0x03);
}

TEST(a_range_never_wraps_around_to_register_0)
{
    assert_int_equal(parsed(BYTES(3, 0xFF, 0xFF, 0, 1)).address, 0xFFFF);
    assert_int_equal(refusal(BYTES(3, 0xFF, 0xFF, 0, 2)), 0x02);
    assert_int_equal(refusal(BYTES(16, 0xFF, 0xFF, 0, 2, 4, 0, 1, 0, 1)), 0x02);
}

TEST(function_6_replaces_a_word_and_is_echoed)
{
    struct query query = parsed(BYTES(6, 0, 60, 0xFE, 0x70));
    assert_int_equal(query.kind, QUERY_WRITE);
    assert_int_equal(query.count, 1);
    assert_write(query.writes[0], 60, 0xFFFF, 0xFE70);
    uint8_t pdu[MAX_PDU_SIZE];
    assert_bytes(pdu, reply_write(pdu, &query), BYTES(6, 0, 60, 0xFE, 0x70));
}

TEST(function_16_writes_successive_registers_and_is_answered_with_its_range)
{
    struct query query = parsed(BYTES(16, 0, 1, 0, 2, 4, 0x00, 0x0A, 0x01, 0x02));
    assert_int_equal(query.kind, QUERY_WRITE);
    assert_int_equal(query.count, 2);
    assert_write(query.writes[0], 1, 0xFFFF, 0x000A);
    assert_write(query.writes[1], 2, 0xFFFF, 0x0102);
    uint8_t pdu[MAX_PDU_SIZE];
    assert_bytes(pdu, reply_write(pdu, &query), BYTES(16, 0, 1, 0, 2));
}

TEST(function_16_takes_as_many_registers_as_a_frame_holds)
{
    const uint8_t pdu[6 + 246] = {16, 0, 200, 0, 123, 246, [6 + 245] = 7};
    assert_write(parsed(pdu, sizeof pdu).writes[122], 322, 0xFFFF, 7);
}

TEST(function_16_needs_counts_that_agree)
{
    assert_int_equal(refusal(BYTES(16, 0, 1, 0, 0, 0)), 0x03);
    assert_int_equal(refusal(BYTES(16, 0, 1, 0, 2, 2, 0, 1)), 0x03);
    assert_int_equal(refusal(BYTES(16, 0, 1, 0, 1, 4, 0, 1, 0, 1)), 0x03);
    assert_int_equal(refusal(BYTES(16, 0, 1, 0, 129, 2, 0, 1)), 0x03);
}

TEST(function_22_ignores_or_bits_that_the_and_mask_keeps_yet_echoes_them)
{
    struct query query = parsed(BYTES(22, 0, 4, 0x00, 0xF2, 0x00, 0x25));
    assert_int_equal(query.kind, QUERY_WRITE);
    assert_int_equal(query.count, 1);
    assert_write(query.writes[0], 4, 0xFF0D, 0x0005);
    uint8_t pdu[MAX_PDU_SIZE];
    assert_bytes(pdu, reply_write(pdu, &query), BYTES(22, 0, 4, 0x00, 0xF2, 0x00, 0x25));
}

/* Parses a copy of exactly `size` bytes, so that the sanitizer sees any read beyond them. */
static void assert_misframed(const uint8_t *pdu, size_t size)
{
    uint8_t *copy = malloc(size);
    memcpy(copy, pdu, size);
    struct query query;
    struct error error;
    bool accepted = query_parse(copy, size, &query, &error);
    free(copy);
    assert_false(accepted);
    assert_true(query.misframed);
    assert_int_equal(error.exception, 0x03);
}

TEST(a_pdu_of_any_other_length_is_misframed)
{
    static const struct {
        size_t size;
        uint8_t pdu[MAX_PDU_SIZE];
    } requests[] = {
        {5, {3, 0, 60, 0, 1}},
        {5, {6, 0, 60, 0, 1}},
        {8, {16, 0, 60, 0, 1, 2, 0, 1}},
        {7, {22, 0, 22, 0xFF, 0xFE, 0, 1}},
        {4, {43, 14, 1, 0}},
    };
    for (size_t i = 0; i < COUNT_OF(requests); i++) {
        for (size_t size = 1; size <= MAX_PDU_SIZE; size++) {
            if (size != requests[i].size) {
                assert_misframed(requests[i].pdu, size);
            }
        }
    }
}

TEST(every_other_function_is_illegal)
{
    static const uint8_t supported[] = {3, 4, 6, 16, 22, 43};
    for (int function = 0; function <= UINT8_MAX; function++) {
        if (memchr(supported, function, sizeof supported) == NULL) {
            assert_int_equal(refusal(BYTES((uint8_t)function, 0, 0, 0, 1)), 0x01);
        }
    }
    assert_int_equal(refusal(BYTES(43, 13, 1, 0)), 0x01);
}

TEST(an_exception_flags_the_function)
{
    struct query query = parsed(BYTES(4, 0, 0, 0, 1));
    uint8_t pdu[MAX_PDU_SIZE];
    assert_bytes(pdu, reply_exception(pdu, &query, 0x0B), BYTES(0x84, 0x0B));
}

TEST(an_identity_stream_runs_from_the_object_asked_for)
{
    assert_identity(1, 0, BYTES(43, 14, 1, 0x81, 0, 0, 3, VENDOR, PRODUCT, REVISION));
    assert_identity(1, 2, BYTES(43, 14, 1, 0x81, 0, 0, 1, REVISION));
}

TEST(an_identity_stream_restarts_at_an_unknown_object)
{
    assert_identity(1, 3, BYTES(43, 14, 1, 0x81, 0, 0, 3, VENDOR, PRODUCT, REVISION));
}

TEST(a_higher_identity_level_gets_the_basic_objects)
{
    assert_identity(2, 0, BYTES(43, 14, 2, 0x81, 0, 0, 3, VENDOR, PRODUCT, REVISION));
    assert_identity(3, 0, BYTES(43, 14, 3, 0x81, 0, 0, 3, VENDOR, PRODUCT, REVISION));
}

TEST(individual_access_gives_one_object_or_an_exception)
{
    assert_identity(4, 1, BYTES(43, 14, 4, 0x81, 0, 0, 1, PRODUCT));
    assert_identity(4, 3, BYTES(0xAB, 0x02));
}

TEST(an_unknown_identity_access_is_an_illegal_value)
{
    assert_int_equal(refusal(BYTES(43, 14, 0, 0)), 0x03);
    assert_int_equal(refusal(BYTES(43, 14, 5, 0)), 0x03);
}

TEST(long_identity_texts_are_cut_to_fit_one_reply)
{
    char text[300] = {0};
    memset(text, 'x', sizeof text - 1);
    struct query query = parsed(BYTES(43, 14, 1, 0));
    uint8_t pdu[MAX_PDU_SIZE];
    assert_int_equal(reply_identity(pdu, &query, &(struct identity){text, text, text}),
                     MAX_PDU_SIZE);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_read_is_answered_with_the_function_that_asked),
        cmocka_unit_test(a_read_takes_1_to_125_registers),
        cmocka_unit_test(a_range_never_wraps_around_to_register_0),
        cmocka_unit_test(function_6_replaces_a_word_and_is_echoed),
        cmocka_unit_test(function_16_writes_successive_registers_and_is_answered_with_its_range),
        cmocka_unit_test(function_16_takes_as_many_registers_as_a_frame_holds),
        cmocka_unit_test(function_16_needs_counts_that_agree),
        cmocka_unit_test(function_22_ignores_or_bits_that_the_and_mask_keeps_yet_echoes_them),
        cmocka_unit_test(a_pdu_of_any_other_length_is_misframed),
        cmocka_unit_test(every_other_function_is_illegal),
        cmocka_unit_test(an_exception_flags_the_function),
        cmocka_unit_test(an_identity_stream_runs_from_the_object_asked_for),
        cmocka_unit_test(an_identity_stream_restarts_at_an_unknown_object),
        cmocka_unit_test(a_higher_identity_level_gets_the_basic_objects),
        cmocka_unit_test(individual_access_gives_one_object_or_an_exception),
        cmocka_unit_test(an_unknown_identity_access_is_an_illegal_value),
        cmocka_unit_test(long_identity_texts_are_cut_to_fit_one_reply),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
