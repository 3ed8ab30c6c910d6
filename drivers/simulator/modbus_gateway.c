#include "drivers/simulator/modbus_gateway.h"

#include <string.h>

enum {
    SHORTEST_BODY = 2,
    LONGEST_BODY = 254,
    CRC_LENGTH = 2,
    CHARACTERS_BETWEEN_FRAMES = 4,
    EXCEPTION_BIT = 0x80,
    EXCEPTION_LENGTH = 5,
    TARGET_DID_NOT_RESPOND = 0x0B,
};

static size_t body_length(const uint8_t *prefix)
{
    return (size_t)prefix[4] << 8 | prefix[5];
}

bool sim_gateway_receive(struct sim_gateway *gateway, const uint8_t *bytes, size_t length)
{
    if (length > sizeof gateway->waiting - gateway->waiting_length) {
        return false;
    }
    memcpy(gateway->waiting + gateway->waiting_length, bytes, length);
    gateway->waiting_length += length;
    for (size_t at = 0; at + SIM_TCP_PREFIX_LENGTH <= gateway->waiting_length;) {
        const uint8_t *prefix = gateway->waiting + at;
        size_t body = body_length(prefix);
        if (prefix[2] != 0 || prefix[3] != 0 || body < SHORTEST_BODY || body > LONGEST_BODY) {
            return false;
        }
        at += SIM_TCP_PREFIX_LENGTH + body;
    }
    return true;
}

struct sim_frame sim_gateway_next_request(struct sim_gateway *gateway, sim_time character,
                                          sim_time now)
{
    struct sim_frame frame = {0};
    size_t body = body_length(gateway->waiting);
    size_t whole = SIM_TCP_PREFIX_LENGTH + body;
    if (gateway->is_asking || gateway->waiting_length < whole ||
        now < gateway->answered_at + CHARACTERS_BETWEEN_FRAMES * character) {
        return frame;
    }
    memcpy(gateway->transaction, gateway->waiting, sizeof gateway->transaction);
    memcpy(frame.bytes, gateway->waiting + SIM_TCP_PREFIX_LENGTH, body);
    frame.length = body;
    sim_frame_append_crc(&frame);
    gateway->waiting_length -= whole;
    memmove(gateway->waiting, gateway->waiting + whole, gateway->waiting_length);

    gateway->is_asking = true;
    gateway->request = (struct sim_request){.address = frame.bytes[0], .function = frame.bytes[1]};
    gateway->reply.length = 0;
    gateway->gives_up_at = now + (sim_time)frame.length * character + gateway->timeout;
    return frame;
}

static bool has_valid_reply(const struct sim_gateway *gateway)
{
    const struct sim_frame *reply = &gateway->reply;
    size_t expected = (reply->bytes[1] & EXCEPTION_BIT) != 0 ? EXCEPTION_LENGTH
                      : reply->bytes[1] == SIM_READ          ? 3U + reply->bytes[2] + CRC_LENGTH
                                                             : SIM_ACKNOWLEDGEMENT_LENGTH;
    return reply->length == expected && reply->bytes[0] == gateway->request.address &&
           sim_frame_has_valid_crc(reply);
}

static struct sim_frame answer(struct sim_gateway *gateway, struct sim_frame reply, sim_time now)
{
    reply.length -= CRC_LENGTH;
    struct sim_frame frame = {
        {gateway->transaction[0], gateway->transaction[1], 0, 0, 0, (uint8_t)reply.length},
        SIM_TCP_PREFIX_LENGTH};
    sim_frame_append(&frame, &reply);
    gateway->is_asking = false;
    gateway->answered_at = now;
    return frame;
}

struct sim_frame sim_gateway_advance(struct sim_gateway *gateway, const struct sim_frame *heard,
                                     sim_time now)
{
    struct sim_frame *reply = &gateway->reply;
    for (size_t i = 0; gateway->is_asking && i < heard->length; i++) {
        gateway->gives_up_at = now + gateway->timeout;
        if (reply->length < LONGEST_BODY + CRC_LENGTH) {
            reply->bytes[reply->length++] = heard->bytes[i];
        }
        if (has_valid_reply(gateway)) {
            return answer(gateway, *reply, now);
        }
    }
    if (gateway->is_asking && now >= gateway->gives_up_at) {
        return answer(gateway, sim_frame_of_exception(&gateway->request, TARGET_DID_NOT_RESPOND),
                      now);
    }
    return (struct sim_frame){0};
}

void sim_gateway_hang_up(struct sim_gateway *gateway)
{
    gateway->waiting_length = 0;
    gateway->is_asking = false;
}
