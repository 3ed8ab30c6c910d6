#include "gateway/frontends/modbus/reply.h"

#include <string.h>

#include "gateway/frontends/modbus/bytes.h"

enum {
    EXCEPTION_FLAG = 0x80,
    CONFORMITY_BASIC_WITH_INDIVIDUAL_ACCESS = 0x81,
    OBJECT_COUNT = 3,
    OBJECT_HEADER_SIZE = 2,
    OBJECTS_AT = 7,
    MAX_OBJECT_LENGTH = (MAX_PDU_SIZE - OBJECTS_AT) / OBJECT_COUNT - OBJECT_HEADER_SIZE,
};

size_t reply_exception(uint8_t pdu[MAX_PDU_SIZE], const struct query *query, uint8_t exception)
{
    pdu[0] = query->function | EXCEPTION_FLAG;
    pdu[1] = exception;
    return 2;
}

size_t reply_read(uint8_t pdu[MAX_PDU_SIZE], const struct query *query, const uint16_t *words)
{
    size_t count = query->count;
    pdu[0] = query->function;
    pdu[1] = (uint8_t)(2 * count);
    for (size_t i = 0; i < count; i++) {
        put_word(pdu + 2 + 2 * i, words[i]);
    }
    return 2 + 2 * count;
}

size_t reply_write(uint8_t pdu[MAX_PDU_SIZE], const struct query *query)
{
    pdu[0] = query->function;
    put_word(pdu + 1, query->address);
    switch (query->function) {
    case FUNCTION_MASK_WRITE:
        put_word(pdu + 3, query->and_mask);
        put_word(pdu + 5, query->or_mask);
        return 7;
    case FUNCTION_WRITE_MULTIPLE:
        put_word(pdu + 3, query->count);
        return 5;
    default:
        put_word(pdu + 3, query->writes[0].word);
        return 5;
    }
}

static size_t put_object(uint8_t *object, uint8_t id, const char *text)
{
    size_t length = strnlen(text, MAX_OBJECT_LENGTH);
    object[0] = id;
    object[1] = (uint8_t)length;
    memcpy(object + OBJECT_HEADER_SIZE, text, length);
    return OBJECT_HEADER_SIZE + length;
}

size_t reply_identity(uint8_t pdu[MAX_PDU_SIZE], const struct query *query,
                      const struct identity *identity)
{
    bool individual = query->access == ACCESS_INDIVIDUAL;
    bool known = query->object_id < OBJECT_COUNT;
    if (individual && !known) {
        return reply_exception(pdu, query, EXCEPTION_ILLEGAL_ADDRESS);
    }
    /* A stream that is asked to begin at an unknown object begins at the first. */
    uint8_t first = known ? query->object_id : 0;
    uint8_t end = individual ? first + 1 : OBJECT_COUNT;

    pdu[0] = query->function;
    pdu[1] = MEI_DEVICE_IDENTIFICATION;
    pdu[2] = (uint8_t)query->access;
    pdu[3] = CONFORMITY_BASIC_WITH_INDIVIDUAL_ACCESS;
    pdu[4] = 0; /* no more follows */
    pdu[5] = 0; /* so there is no next object */
    pdu[6] = end - first;

    const char *objects[OBJECT_COUNT] = {identity->vendor, identity->product, identity->revision};
    size_t size = OBJECTS_AT;
    for (uint8_t id = first; id < end; id++) {
        size += put_object(pdu + size, id, objects[id]);
    }
    return size;
}
