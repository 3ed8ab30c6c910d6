/* What the bytes of each usual mistake are taken for. The frames are the manual's examples. */
#include "gateway/bus/transport/diagnosis.h"
#include "tests/unit/bus/far_end.h"

#define TEXT(text) ((struct bytes){(const uint8_t *)(text), sizeof(text) - 1})
#define NOTHING TEXT("")
#define OTHER_READ_REQUEST 0x01, 0x03, 0x00, 0x3C, 0x00, 0x02, 0x04, 0x07
#define OTHER_READ_REPLY 0x01, 0x03, 0x04, 0x01, 0x90, 0x01, 0x48, 0xFA, 0x44
#define REFUSAL 0x01, 0x83, 0x02, 0xC0, 0xF1
#define DAMAGED_REPLY 0x01, 0x03, 0x02, 0x00, 0xAC, 0xB9, 0xC9

struct row {
    struct bytes bytes;
    enum cause cause;
};

static struct exchange ended(struct diagnosis *diagnosis, struct exchange exchange,
                             enum outcome outcome, struct bytes bytes)
{
    exchange.outcome = outcome;
    diagnose_exchange(diagnosis, &exchange, bytes.data, bytes.size);
    return exchange;
}

static enum cause overheard(struct diagnosis *diagnosis, struct bytes bytes)
{
    struct exchange next = {.device = 2};
    diagnose_strays(diagnosis, &next, bytes.data, bytes.size);
    assert_int_equal(next.shared_address, next.overheard == CAUSE_SHARED_ADDRESS ? 1 : 0);
    return next.overheard;
}

static void assert_cause(size_t row, enum cause found, enum cause expected)
{
    if (found != expected) {
        fail_msg("row %zu: cause %d instead of %d", row, found, expected);
    }
}

TEST(what_comes_in_place_of_the_reply)
{
    const struct row rows[] = {
        {NOTHING, CAUSE_UNKNOWN},
        {BYTES(DAMAGED_REPLY), CAUSE_DAMAGE},
        {BYTES(0x55, READ_REPLY), CAUSE_DAMAGE},
        {BYTES(0x00, READ_REPLY), CAUSE_LEADING_BYTE},
        {BYTES(0xFF, 0xFF, READ_REPLY, 0x00), CAUSE_LEADING_BYTE},
        {BYTES(0x00, 0x00, 0xFF, 0x00), CAUSE_STUCK_LEVEL},
        {BYTES(0xFE, 0xFC, 0xFD, 0xFF, 0x13, 0x46, 0x36), CAUSE_INVERTED},
        {BYTES(0x06, 0x1E, 0x18, 0x00, 0xE0, 0xF8, 0x86), CAUSE_GARBAGE},
        {BYTES(0xFF, 0xFE, 0xFF, 0xFD), CAUSE_GARBAGE},
        {TEXT("UUUUUUUU"), CAUSE_GARBAGE},
        {BYTES(0x03, 0x02, 0x00, 0xEC, 0xB9, 0xC9), CAUSE_START_LOST},
        {BYTES(0x00, 0xEC, 0xB9, 0xC9), CAUSE_START_LOST},
        {BYTES(0x01, 0x03, 0x02, 0x00, 0xEC, 0xB9), CAUSE_END_LOST},
        {BYTES(0x01, 0x83, 0x02, 0xC0), CAUSE_END_LOST},
        {BYTES(0x01, 0x83, 0x02, 0xC0, 0xF0), CAUSE_DAMAGE},
        {BYTES(OTHER_READ_REPLY), CAUSE_FOREIGN_REPLY},
        {BYTES(OTHER_READ_REQUEST, OTHER_READ_REPLY), CAUSE_FOREIGN_REQUEST},
        {BYTES(READ_REQUEST, 0x00, READ_REPLY), CAUSE_LEADING_BYTE}, /* our own echo */
        {BYTES(0xFF, 0xFB, 0x01, 0xFF, 0xFD, 0x2C), CAUSE_TELNET},
        {BYTES(0x01, 0x03, 0x02, 0xFF, 0xFF, 0xFF, 0xFF, 0xB9, 0xF4), CAUSE_TELNET},
        {BYTES(0x01, 0x03, 0x00, 0x00, 0x00, 0x03, 0x15, 0xC6, 0x01), CAUSE_MODBUS_TCP},
        {TEXT(":01030200EC0E\r\n"), CAUSE_MODBUS_ASCII},
        {TEXT("HTTP/1.1 400 Bad Request\r\n"), CAUSE_OTHER_SERVICE},
        {TEXT("\r\nraspberrypi login: "), CAUSE_TEXT},
        {TEXT("AT\r"), CAUSE_MODEM_COMMAND},
    };
    for (size_t i = 0; i < sizeof rows / sizeof rows[0]; i++) {
        struct diagnosis diagnosis = {0};
        assert_cause(i, ended(&diagnosis, READ_TEMPERATURE, OUTCOME_CORRUPT, rows[i].bytes).cause,
                     rows[i].cause);
    }
}

TEST(what_comes_after_a_good_reply)
{
    const struct row rows[] = {
        {BYTES(0x00), CAUSE_UNKNOWN},
        {BYTES(DAMAGED_REPLY), CAUSE_UNKNOWN},
        {BYTES(READ_REPLY), CAUSE_SHARED_ADDRESS},
        {BYTES(0xFF, READ_REPLY, 0x00), CAUSE_SHARED_ADDRESS},
        {BYTES(REFUSAL), CAUSE_SHARED_ADDRESS},
        {BYTES(READ_REQUEST, READ_REPLY), CAUSE_FOREIGN_REQUEST},
        {BYTES(OTHER_READ_REQUEST), CAUSE_FOREIGN_REQUEST},
        {BYTES(OTHER_READ_REPLY), CAUSE_FOREIGN_REPLY},
        {BYTES(WRITE_REQUEST, WRITE_REQUEST), CAUSE_FOREIGN_REPLY},
        {TEXT("SSH-2.0-dropbear\r\n"), CAUSE_OTHER_SERVICE},
    };
    for (size_t i = 0; i < sizeof rows / sizeof rows[0]; i++) {
        struct diagnosis diagnosis = {0};
        ended(&diagnosis, READ_TEMPERATURE, OUTCOME_OK, NOTHING);
        assert_cause(i, overheard(&diagnosis, rows[i].bytes), rows[i].cause);
        assert_int_equal(address_is_shared(&diagnosis, 1), rows[i].cause == CAUSE_SHARED_ADDRESS);
    }
}

TEST(a_late_reply_is_not_a_second_controller_even_if_the_request_was_repeated)
{
    const struct exchange requests[] = {READ_TEMPERATURE, READ_TEMPERATURE, WRITE_SETPOINT};
    const struct bytes replies[] = {BYTES(READ_REPLY), BYTES(REFUSAL), BYTES(WRITE_REQUEST)};
    for (size_t i = 0; i < 3; i++) {
        struct diagnosis diagnosis = {0};
        ended(&diagnosis, requests[i], OUTCOME_SILENCE, NOTHING);
        assert_cause(i, overheard(&diagnosis, replies[i]), CAUSE_LATE_REPLY);
        ended(&diagnosis, requests[i], OUTCOME_OK, NOTHING);
        assert_cause(i, overheard(&diagnosis, replies[i]), CAUSE_LATE_REPLY);
        ended(&diagnosis, requests[i], OUTCOME_OK, NOTHING);
        assert_cause(i, overheard(&diagnosis, replies[i]), CAUSE_SHARED_ADDRESS);
    }
}

TEST(a_second_reply_is_known_when_it_spoils_the_exchange_with_another_address)
{
    struct diagnosis diagnosis = {0};
    struct exchange other = {.device = 2, .function = FUNCTION_READ, .range = {61, 1}};
    ended(&diagnosis, READ_TEMPERATURE, OUTCOME_OK, NOTHING);
    assert_int_equal(ended(&diagnosis, other, OUTCOME_MISMATCH, BYTES(READ_REPLY)).shared_address,
                     1);
    assert_false(address_is_shared(&diagnosis, 2));

    ended(&diagnosis, other, OUTCOME_OK, NOTHING);
    ended(&diagnosis, other, OUTCOME_OK, NOTHING);
    assert_int_equal(overheard(&diagnosis, BYTES(READ_REPLY)), CAUSE_FOREIGN_REPLY);
}

TEST(a_shared_address_is_trusted_only_after_a_run_of_single_replies)
{
    struct diagnosis diagnosis = {0};
    ended(&diagnosis, READ_TEMPERATURE, OUTCOME_OK, NOTHING);
    overheard(&diagnosis, BYTES(READ_REPLY));
    for (int i = 1; i < REPLIES_TO_TRUST; i++) {
        ended(&diagnosis, READ_TEMPERATURE, OUTCOME_OK, NOTHING);
    }
    ended(&diagnosis, READ_TEMPERATURE, OUTCOME_CORRUPT, BYTES(DAMAGED_REPLY));
    for (int i = 0; i < REPLIES_TO_TRUST; i++) {
        ended(&diagnosis, READ_TEMPERATURE, OUTCOME_SILENCE, NOTHING);
        assert_true(address_is_shared(&diagnosis, 1));
        ended(&diagnosis, READ_TEMPERATURE, OUTCOME_OK, NOTHING);
    }
    assert_false(address_is_shared(&diagnosis, 1));
}

TEST(an_address_is_blamed_for_damage_only_while_others_answer_well)
{
    const enum outcome others[] = {OUTCOME_OK, OUTCOME_SILENCE, OUTCOME_CORRUPT};
    for (size_t i = 0; i < 3; i++) {
        struct diagnosis diagnosis = {0};
        struct exchange other = {.device = 2, .function = FUNCTION_READ, .range = {61, 1}};
        enum cause cause = CAUSE_UNKNOWN;
        for (int round = 0; round < 6; round++) {
            ended(&diagnosis, other, others[i], i == 2 ? BYTES(0x12, 0x34) : NOTHING);
            cause =
                ended(&diagnosis, READ_TEMPERATURE, OUTCOME_CORRUPT, BYTES(DAMAGED_REPLY)).cause;
        }
        assert_cause(i, cause, i == 0 ? CAUSE_DAMAGE_AT_ONE_ADDRESS : CAUSE_DAMAGE);
    }
}

TEST(a_greeting_explains_the_silence_after_it_until_someone_answers)
{
    struct diagnosis diagnosis = {0};
    overheard(&diagnosis, TEXT("Password: "));
    assert_int_equal(ended(&diagnosis, READ_TEMPERATURE, OUTCOME_SILENCE, NOTHING).cause,
                     CAUSE_TEXT);
    ended(&diagnosis, READ_TEMPERATURE, OUTCOME_OK, NOTHING);
    assert_int_equal(ended(&diagnosis, READ_TEMPERATURE, OUTCOME_SILENCE, NOTHING).cause,
                     CAUSE_UNKNOWN);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(what_comes_in_place_of_the_reply),
        cmocka_unit_test(what_comes_after_a_good_reply),
        cmocka_unit_test(a_late_reply_is_not_a_second_controller_even_if_the_request_was_repeated),
        cmocka_unit_test(a_second_reply_is_known_when_it_spoils_the_exchange_with_another_address),
        cmocka_unit_test(a_shared_address_is_trusted_only_after_a_run_of_single_replies),
        cmocka_unit_test(an_address_is_blamed_for_damage_only_while_others_answer_well),
        cmocka_unit_test(a_greeting_explains_the_silence_after_it_until_someone_answers),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
