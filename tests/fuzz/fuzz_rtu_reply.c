/* A reply from the line. Seven bytes choose the request; the rest is the reply, without its CRC. */
#include "gateway/bus/transport/diagnosis.h"
#include "tests/fuzz/fuzz.h"

/* Device, function, address, count less one, and the word to write. */
enum {
    CHOICE_SIZE = 7
};

static uint16_t word_at(const uint8_t *bytes)
{
    return (uint16_t)(bytes[0] << 8 | bytes[1]);
}

static struct exchange chosen(const uint8_t choice[CHOICE_SIZE])
{
    static const enum function functions[] = {FUNCTION_READ, FUNCTION_WRITE, FUNCTION_WRITE_BLOCK};
    enum function function = functions[choice[1] % 3];
    int count = function == FUNCTION_WRITE ? 1 : 1 + choice[4] % MAX_EXCHANGE_WORDS;
    return (struct exchange){.device = choice[0] != 0 ? choice[0] : 1,
                             .function = function,
                             .range = {word_at(choice + 2), (uint16_t)count},
                             .words = {word_at(choice + 5)}};
}

/* The specification's rule, written apart from the code under test. */
static enum outcome expected(const struct exchange *asked, const uint8_t *reply, size_t size)
{
    if (size == 3 && reply[0] == asked->device && reply[1] == asked->function + 0x80) {
        return reply[2] != 0 ? OUTCOME_EXCEPTION : OUTCOME_MISMATCH;
    }
    bool is_read = asked->function == FUNCTION_READ;
    if (size != (is_read ? 3U + 2U * asked->range.count : 6U) || reply[0] != asked->device ||
        reply[1] != asked->function) {
        return OUTCOME_MISMATCH;
    }
    uint16_t last_field = asked->function == FUNCTION_WRITE ? asked->words[0] : asked->range.count;
    bool matches =
        is_read ? reply[2] == size - 3
                : word_at(reply + 2) == asked->range.address && word_at(reply + 4) == last_field;
    return matches ? OUTCOME_OK : OUTCOME_MISMATCH;
}

/* Here the bytes are taken as they came off the wire, CRCs included. */
static void diagnose(struct exchange exchange, const uint8_t *bytes, size_t size)
{
    struct diagnosis diagnosis = {0};
    exchange.outcome = OUTCOME_CORRUPT;
    diagnose_exchange(&diagnosis, &exchange, bytes, size);
    assert((exchange.cause == CAUSE_UNKNOWN) == (size == 0));

    /* After a failure, no reply proves a second controller: it may be the late one. */
    exchange.outcome = OUTCOME_OK;
    diagnose_exchange(&diagnosis, &exchange, bytes, 0);
    diagnose_strays(&diagnosis, &exchange, bytes, size);
    assert(exchange.shared_address == 0);

    diagnose_exchange(&diagnosis, &exchange, bytes, 0);
    diagnose_strays(&diagnosis, &exchange, bytes, size);
    assert(exchange.shared_address == 0 || exchange.shared_address == exchange.device);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size < CHOICE_SIZE) {
        return 0;
    }
    const uint8_t *reply = data + CHOICE_SIZE;
    const struct exchange asked = chosen(data);
    struct exchange answered = asked;
    frame_accept(&answered, reply, size - CHOICE_SIZE);

    assert(answered.outcome == expected(&asked, reply, size - CHOICE_SIZE));
    assert(answered.outcome != OUTCOME_EXCEPTION || answered.exception == reply[2]);
    size_t taken =
        answered.outcome == OUTCOME_OK && asked.function == FUNCTION_READ ? asked.range.count : 0;
    for (size_t i = 0; i < MAX_EXCHANGE_WORDS; i++) {
        assert(answered.words[i] == (i < taken ? word_at(reply + 3 + 2 * i) : asked.words[i]));
    }
    diagnose(asked, reply, size - CHOICE_SIZE);
    return 0;
}
