#include "gateway/frontends/modbus/pdu.h"

#include <assert.h>
#include <string.h>

enum {
    WHOLE_WORD = 0xFFFF,
    BYTE_COUNT_AT = 5, /* in function 16, followed by the values */
    EXCEPTION_FLAG = 0x80,
    CONFORMITY_BASIC_WITH_INDIVIDUAL_ACCESS = 0x81,
    OBJECT_COUNT = 3,
    OBJECT_HEADER_SIZE = 2,
    OBJECTS_AT = 7,
    MAX_OBJECT_LENGTH = (MAX_PDU_SIZE - OBJECTS_AT) / OBJECT_COUNT - OBJECT_HEADER_SIZE,
};

static bool check_size(struct query *query, size_t size, size_t expected, struct error *error)
{
    query->misframed = size != expected;
    if (query->misframed) {
        return error_set(error, ERROR_INVALID, "function %u: the PDU has %zu bytes, not %zu",
                         query->function, size, expected);
    }
    return true;
}

static bool parse_range(const uint8_t *pdu, unsigned max_count, struct query *query,
                        struct error *error)
{
    query->address = word_at(pdu + 1);
    query->count = word_at(pdu + 3);
    if (query->count < 1 || query->count > max_count) {
        return error_set(error, ERROR_INVALID, "function %u takes 1 to %u registers, not %u",
                         query->function, max_count, query->count);
    }
    if (query->address + query->count - 1 > UINT16_MAX) {
        return error_set(error, ERROR_UNKNOWN_POINT, "there is no register beyond %d", UINT16_MAX);
    }
    return true;
}

static bool parse_read(const uint8_t *pdu, size_t size, struct query *query, struct error *error)
{
    query->kind = QUERY_READ;
    return check_size(query, size, 5, error) && parse_range(pdu, MAX_CLIENT_READ, query, error);
}

static void set_only_write(struct query *query, uint16_t address, uint16_t mask, uint16_t word)
{
    query->address = address;
    query->count = 1;
    query->writes[0] = (struct register_write){.address = address, .mask = mask, .word = word};
}

static bool parse_write_single(const uint8_t *pdu, size_t size, struct query *query,
                               struct error *error)
{
    query->kind = QUERY_WRITE;
    if (!check_size(query, size, 5, error)) {
        return false;
    }
    set_only_write(query, word_at(pdu + 1), WHOLE_WORD, word_at(pdu + 3));
    return true;
}

/* The register becomes (current & and_mask) | (or_mask & ~and_mask). */
static bool parse_mask_write(const uint8_t *pdu, size_t size, struct query *query,
                             struct error *error)
{
    query->kind = QUERY_WRITE;
    if (!check_size(query, size, 7, error)) {
        return false;
    }
    query->and_mask = word_at(pdu + 3);
    query->or_mask = word_at(pdu + 5);
    uint16_t replaced = (uint16_t)~query->and_mask;
    set_only_write(query, word_at(pdu + 1), replaced, query->or_mask & replaced);
    return true;
}

static bool parse_write_multiple(const uint8_t *pdu, size_t size, struct query *query,
                                 struct error *error)
{
    query->kind = QUERY_WRITE;
    size_t byte_count = size > BYTE_COUNT_AT ? pdu[BYTE_COUNT_AT] : 0;
    if (!check_size(query, size, BYTE_COUNT_AT + 1 + byte_count, error) ||
        !parse_range(pdu, MAX_CLIENT_WRITE, query, error)) {
        return false;
    }
    if (byte_count != 2 * (size_t)query->count) {
        return error_set(error, ERROR_INVALID, "function %u: %zu bytes for %u registers",
                         query->function, byte_count, query->count);
    }
    for (size_t i = 0; i < query->count; i++) {
        query->writes[i] = (struct register_write){
            .address = (uint16_t)(query->address + i),
            .mask = WHOLE_WORD,
            .word = word_at(pdu + BYTE_COUNT_AT + 1 + 2 * i),
        };
    }
    return true;
}

static bool parse_encapsulated(const uint8_t *pdu, size_t size, struct query *query,
                               struct error *error)
{
    if (size > 1 && pdu[1] != MEI_DEVICE_IDENTIFICATION) {
        return error_set(error, ERROR_UNSUPPORTED, "function %u/%u is not supported",
                         query->function, pdu[1]);
    }
    query->kind = QUERY_IDENTIFY;
    if (!check_size(query, size, 4, error)) {
        return false;
    }
    if (pdu[2] < ACCESS_BASIC_STREAM || pdu[2] > ACCESS_INDIVIDUAL) {
        return error_set(error, ERROR_INVALID, "%u is not a device id code", pdu[2]);
    }
    query->access = pdu[2];
    query->object_id = pdu[3];
    return true;
}

bool query_parse(const uint8_t *pdu, size_t size, struct query *query, struct error *error)
{
    assert(size > 0);
    query->function = pdu[0];
    query->kind = QUERY_UNSUPPORTED;
    query->misframed = false;
    switch (query->function) {
    case FUNCTION_READ_HOLDING:
    case FUNCTION_READ_INPUT:
        return parse_read(pdu, size, query, error);
    case FUNCTION_WRITE_SINGLE:
        return parse_write_single(pdu, size, query, error);
    case FUNCTION_WRITE_MULTIPLE:
        return parse_write_multiple(pdu, size, query, error);
    case FUNCTION_MASK_WRITE:
        return parse_mask_write(pdu, size, query, error);
    case FUNCTION_ENCAPSULATED:
        return parse_encapsulated(pdu, size, query, error);
    default:
        return error_set(error, ERROR_UNSUPPORTED, "function %u is not supported", query->function);
    }
}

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
