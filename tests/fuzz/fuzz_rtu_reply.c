/*
 * A controller's reply. Seven bytes choose the request. The rest is tried as an RTU frame without
 * its CRC, and as a Modbus-TCP frame.
 */
#include "gateway/bus/transport/diagnosis.h"
#include "gateway/bus/transport/tcp_frame.h"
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

static void check(const struct exchange *asked, const struct exchange *answered,
                  const uint8_t *reply, enum outcome outcome)
{
    assert(answered->outcome == outcome);
    assert(outcome != OUTCOME_EXCEPTION || answered->exception == reply[2]);
    size_t taken =
        outcome == OUTCOME_OK && asked->function == FUNCTION_READ ? asked->range.count : 0;
    for (size_t i = 0; i < MAX_EXCHANGE_WORDS; i++) {
        assert(answered->words[i] == (i < taken ? word_at(reply + 3 + 2 * i) : asked->words[i]));
    }
}

static void try_as_modbus_tcp(const struct exchange *asked, unsigned number, const uint8_t *frame,
                              size_t size)
{
    uint8_t request[TCP_FRAME_SIZE];
    tcp_frame_build(asked, number, request);
    assert((tcp_frame_age(frame, number) == 0) == (word_at(frame) == word_at(request)));

    size_t body = word_at(frame + 4);
    bool is_frame = word_at(frame + 2) == 0 && body >= 2 && body <= 254;
    assert(tcp_frame_length(frame) == (is_frame ? 6 + body : 0));
    if (is_frame && 6 + body <= size) {
        struct exchange answered = *asked;
        tcp_frame_accept(&answered, frame);
        enum outcome outcome = expected(asked, frame + 6, body);
        bool is_from_gateway = outcome == OUTCOME_EXCEPTION && (frame[8] == 10 || frame[8] == 11);
        check(asked, &answered, frame + 6, is_from_gateway ? OUTCOME_SILENCE : outcome);
    }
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
    size -= CHOICE_SIZE;
    const struct exchange asked = chosen(data);
    struct exchange answered = asked;
    frame_accept(&answered, reply, size);
    check(&asked, &answered, reply, expected(&asked, reply, size));
    if (size >= TCP_PREFIX_SIZE) {
        try_as_modbus_tcp(&asked, word_at(data + 5), reply, size);
    }
    diagnose(asked, reply, size);
    return 0;
}
