#include "gateway/bus/transport/tcp_frame.h"

#include <string.h>

enum {
    /*
     * If the port is by mistake that of a device server in raw mode, the controllers take the id's
     * first byte for an address. So it is always one of 248-251, which none of them can have.
     */
    FIRST_ID = 0xF800,
    ID_COUNT = 0x400,

    SHORTEST_BODY = 2, /* the unit and the function */
    LONGEST_BODY = 254,
};

static unsigned word_at(const uint8_t *bytes)
{
    return (unsigned)bytes[0] << 8U | bytes[1];
}

size_t tcp_frame_build(const struct exchange *exchange, unsigned number,
                       uint8_t frame[TCP_FRAME_SIZE])
{
    size_t body = frame_build(exchange, frame + TCP_PREFIX_SIZE);
    unsigned id = FIRST_ID + number % ID_COUNT;
    const uint8_t prefix[] = {(uint8_t)(id >> 8U), (uint8_t)id, 0, 0, 0, (uint8_t)body};
    memcpy(frame, prefix, sizeof prefix);
    return TCP_PREFIX_SIZE + body;
}

size_t tcp_frame_length(const uint8_t prefix[TCP_PREFIX_SIZE])
{
    unsigned body = word_at(prefix + 4);
    bool is_valid = word_at(prefix + 2) == 0 && body >= SHORTEST_BODY && body <= LONGEST_BODY;
    return is_valid ? TCP_PREFIX_SIZE + body : 0;
}

unsigned tcp_frame_age(const uint8_t prefix[TCP_PREFIX_SIZE], unsigned number)
{
    unsigned index = word_at(prefix) - FIRST_ID;
    return index < ID_COUNT ? (number - index) % ID_COUNT : UINT16_MAX;
}

void tcp_frame_accept(struct exchange *exchange, const uint8_t *frame)
{
    frame_accept(exchange, frame + TCP_PREFIX_SIZE, word_at(frame + 4));
    if (exchange->outcome == OUTCOME_EXCEPTION && (exchange->exception == GATEWAY_HAS_NO_PATH ||
                                                   exchange->exception == GATEWAY_GOT_NO_REPLY)) {
        exchange->outcome = OUTCOME_SILENCE;
    }
}
