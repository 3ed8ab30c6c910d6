#include "gateway/frontends/modbus/frame.h"

#include <assert.h>

enum {
    TRANSACTION_ID_AT = 0,
    PROTOCOL_ID_AT = 2,
    LENGTH_AT = 4,
    UNIT_AT = 6, /* the length counts from here */
    MODBUS_PROTOCOL_ID = 0,
};

enum frame_status frame_parse(const uint8_t *stream, size_t size, struct frame *frame)
{
    if (size < UNIT_AT) {
        return FRAME_PARTIAL;
    }
    size_t frame_size = UNIT_AT + (size_t)word_at(stream + LENGTH_AT);
    if (word_at(stream + PROTOCOL_ID_AT) != MODBUS_PROTOCOL_ID || frame_size <= FRAME_HEADER_SIZE ||
        frame_size > MAX_FRAME_SIZE) {
        return FRAME_INVALID;
    }
    if (size < frame_size) {
        return FRAME_PARTIAL;
    }
    *frame = (struct frame){
        .label = {.transaction_id = word_at(stream + TRANSACTION_ID_AT), .unit = stream[UNIT_AT]},
        .pdu = stream + FRAME_HEADER_SIZE,
        .pdu_size = frame_size - FRAME_HEADER_SIZE,
    };
    return FRAME_COMPLETE;
}

size_t frame_seal(uint8_t frame[MAX_FRAME_SIZE], struct frame_label label, size_t pdu_size)
{
    assert(pdu_size > 0 && pdu_size <= MAX_PDU_SIZE);
    size_t frame_size = FRAME_HEADER_SIZE + pdu_size;
    put_word(frame + TRANSACTION_ID_AT, label.transaction_id);
    put_word(frame + PROTOCOL_ID_AT, MODBUS_PROTOCOL_ID);
    put_word(frame + LENGTH_AT, (uint16_t)(frame_size - UNIT_AT));
    frame[UNIT_AT] = label.unit;
    return frame_size;
}
