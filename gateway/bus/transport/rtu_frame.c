#include "gateway/bus/transport/rtu_frame.h"

#include <assert.h>
#include <string.h>

enum {
    CRC_POLYNOMIAL = 0xA001
};

#define TYPICAL_TURNAROUND MILLISECONDS(10)

static size_t put_word(uint8_t *frame, size_t length, uint16_t word)
{
    frame[length] = (uint8_t)(word >> 8U);
    frame[length + 1] = (uint8_t)word;
    return length + 2;
}

size_t frame_build(const struct exchange *exchange, uint8_t frame[FRAME_SIZE])
{
    assert(exchange->device != 0 && exchange->range.count <= MAX_EXCHANGE_WORDS);
    frame[0] = exchange->device;
    frame[1] = (uint8_t)exchange->function;
    size_t length = put_word(frame, 2, exchange->range.address);
    if (exchange->function == FUNCTION_WRITE) {
        return put_word(frame, length, exchange->words[0]);
    }
    length = put_word(frame, length, exchange->range.count);
    if (exchange->function == FUNCTION_WRITE_BLOCK) {
        frame[length++] = (uint8_t)(2 * exchange->range.count);
        for (size_t i = 0; i < exchange->range.count; i++) {
            length = put_word(frame, length, exchange->words[i]);
        }
    }
    return length;
}

uint16_t frame_crc(const uint8_t *bytes, size_t length)
{
    unsigned crc = UINT16_MAX;
    for (size_t i = 0; i < length; i++) {
        crc ^= bytes[i];
        for (int bit = 0; bit < 8; bit++) {
            crc = crc >> 1U ^ ((crc & 1U) != 0 ? CRC_POLYNOMIAL : 0U);
        }
    }
    return (uint16_t)crc;
}

void frame_append_crc(uint8_t frame[FRAME_SIZE], size_t length)
{
    uint16_t crc = frame_crc(frame, length);
    frame[length] = (uint8_t)crc;
    frame[length + 1] = (uint8_t)(crc >> 8U);
}

static bool accept_words(struct exchange *exchange, const uint8_t *reply, size_t length)
{
    size_t bytes = 2 * (size_t)exchange->range.count;
    if (length != READ_REPLY_HEADER + bytes || reply[2] != bytes) {
        return false;
    }
    const uint8_t *data = reply + READ_REPLY_HEADER;
    for (size_t i = 0; i < exchange->range.count; i++) {
        exchange->words[i] = (uint16_t)(data[2 * i] << 8U | data[2 * i + 1]);
    }
    return true;
}

static bool acknowledges(const struct exchange *exchange, const uint8_t *reply, size_t length)
{
    uint8_t request[FRAME_SIZE];
    frame_build(exchange, request);
    return length == HEADER_SIZE && memcmp(reply, request, HEADER_SIZE) == 0;
}

void frame_accept(struct exchange *exchange, const uint8_t *reply, size_t length)
{
    exchange->outcome = OUTCOME_MISMATCH;
    if (length < READ_REPLY_HEADER || reply[0] != exchange->device) {
        return;
    }
    if (reply[1] == (exchange->function | EXCEPTION_FLAG) && length == READ_REPLY_HEADER &&
        reply[2] != 0) {
        exchange->outcome = OUTCOME_EXCEPTION;
        exchange->exception = reply[2];
    } else if (reply[1] == exchange->function &&
               (exchange->function == FUNCTION_READ ? accept_words(exchange, reply, length)
                                                    : acknowledges(exchange, reply, length))) {
        exchange->outcome = OUTCOME_OK;
    }
}

nanos frame_duration(const struct line_config *line, enum function function, unsigned count)
{
    unsigned request = HEADER_SIZE + (function == FUNCTION_WRITE_BLOCK ? 1 + 2 * count : 0);
    unsigned reply = function == FUNCTION_READ ? READ_REPLY_HEADER + 2 * count : HEADER_SIZE;
    return line_wire_time(line, request + reply + 2 * CRC_SIZE) + TYPICAL_TURNAROUND;
}
