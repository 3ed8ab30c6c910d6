#include "drivers/simulator/frame.h"

#include <assert.h>
#include <string.h>

enum {
    SHORTEST_FRAME = 4,
    FIXED_LENGTH = 8,
    BYTE_COUNT_AT = 6,
    CRC_LENGTH = 2,
    EXCEPTION_BIT = 0x80,
};

static uint16_t crc_of(const struct sim_frame *frame)
{
    unsigned crc = 0xFFFF;
    for (size_t i = 0; i < frame->length; i++) {
        crc ^= frame->bytes[i];
        for (int bit = 0; bit < 8; bit++) {
            crc = (crc & 1) != 0 ? (crc >> 1) ^ 0xA001 : crc >> 1;
        }
    }
    return (uint16_t)crc;
}

bool sim_frame_has_valid_crc(const struct sim_frame *frame)
{
    return crc_of(frame) == 0;
}

static bool has_fixed_length(uint8_t function)
{
    return (function >= 1 && function <= SIM_WRITE) || function == SIM_LOOP_BACK;
}

bool sim_frame_is_complete(const struct sim_frame *frame)
{
    if (frame->length < SHORTEST_FRAME) {
        return false;
    }
    if (has_fixed_length(frame->bytes[1])) {
        return frame->length == FIXED_LENGTH;
    }
    if (frame->bytes[1] == SIM_WRITE_BLOCK) {
        return frame->length > BYTE_COUNT_AT &&
               frame->length == BYTE_COUNT_AT + 1U + frame->bytes[BYTE_COUNT_AT] + CRC_LENGTH;
    }
    return frame->length == SIM_MAX_FRAME || sim_frame_has_valid_crc(frame);
}

static uint16_t word_at(const struct sim_frame *frame, size_t offset)
{
    return (uint16_t)(frame->bytes[offset] << 8 | frame->bytes[offset + 1]);
}

struct sim_request sim_frame_decode(const struct sim_frame *frame)
{
    struct sim_request request = {.address = frame->bytes[0], .function = frame->bytes[1]};
    if (has_fixed_length(request.function) || request.function == SIM_WRITE_BLOCK) {
        request.first = word_at(frame, 2);
        request.count = word_at(frame, 4);
    }
    if (request.function == SIM_WRITE) {
        request.values[0] = request.count;
        request.count = 1;
        request.value_count = 1;
    } else if (request.function == SIM_WRITE_BLOCK) {
        request.value_count = frame->bytes[BYTE_COUNT_AT] / 2U;
        for (size_t i = 0; i < request.value_count; i++) {
            request.values[i] = word_at(frame, BYTE_COUNT_AT + 1 + 2 * i);
        }
    }
    return request;
}

static void append_byte(struct sim_frame *frame, unsigned byte)
{
    assert(frame->length < SIM_MAX_FRAME);
    frame->bytes[frame->length++] = (uint8_t)byte;
}

static void append_word(struct sim_frame *frame, uint16_t word)
{
    append_byte(frame, word >> 8);
    append_byte(frame, word & 0xFFU);
}

void sim_frame_append(struct sim_frame *frame, const struct sim_frame *more)
{
    assert(frame->length + more->length <= SIM_MAX_FRAME);
    memcpy(frame->bytes + frame->length, more->bytes, more->length);
    frame->length += more->length;
}

void sim_frame_append_crc(struct sim_frame *frame)
{
    uint16_t crc = crc_of(frame);
    append_byte(frame, crc & 0xFFU);
    append_byte(frame, crc >> 8);
}

struct sim_frame sim_frame_of_values(uint8_t address, const uint16_t *values, size_t count)
{
    struct sim_frame frame = {{address, SIM_READ, (uint8_t)(2 * count)}, 3};
    for (size_t i = 0; i < count; i++) {
        append_word(&frame, values[i]);
    }
    sim_frame_append_crc(&frame);
    return frame;
}

struct sim_frame sim_frame_of_acknowledgement(const struct sim_request *request)
{
    struct sim_frame frame = {{request->address, request->function}, 2};
    append_word(&frame, request->first);
    append_word(&frame, request->function == SIM_WRITE ? request->values[0] : request->count);
    sim_frame_append_crc(&frame);
    return frame;
}

struct sim_frame sim_frame_of_exception(const struct sim_request *request, uint8_t code)
{
    struct sim_frame frame = {{request->address, request->function | EXCEPTION_BIT, code}, 3};
    sim_frame_append_crc(&frame);
    return frame;
}
