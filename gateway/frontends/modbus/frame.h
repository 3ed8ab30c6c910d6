/* The MBAP header, which cuts a TCP stream into requests. No I/O. */
#pragma once

#include <stddef.h>
#include <stdint.h>

enum {
    FRAME_HEADER_SIZE = 7,
    MAX_PDU_SIZE = 253,
    MAX_FRAME_SIZE = FRAME_HEADER_SIZE + MAX_PDU_SIZE,
};

/* Modbus sends a word high byte first. */
static inline uint16_t word_at(const uint8_t *bytes)
{
    return (uint16_t)(bytes[0] << 8 | bytes[1]);
}

static inline void put_word(uint8_t *bytes, uint16_t word)
{
    bytes[0] = (uint8_t)(word >> 8);
    bytes[1] = (uint8_t)word;
}

/* What a reply repeats of its request's header. */
struct frame_label {
    uint16_t transaction_id;
    uint8_t unit;
};

struct frame {
    struct frame_label label;
    const uint8_t *pdu; /* points into the stream */
    size_t pdu_size;    /* at least 1 */
};

enum frame_status {
    FRAME_COMPLETE,
    FRAME_PARTIAL,
    FRAME_INVALID, /* not Modbus, and nothing marks where the next frame would begin */
};

/* Looks at the start of `stream`. Fills in `frame` only if it is complete. */
enum frame_status frame_parse(const uint8_t *stream, size_t size, struct frame *frame);

/* Writes the header before a PDU that is already in its place. Returns the size of the whole. */
size_t frame_seal(uint8_t frame[MAX_FRAME_SIZE], struct frame_label label, size_t pdu_size);
