#include "gateway/modbus/request.h"

#include <assert.h>

#include "gateway/modbus/bytes.h"

enum {
    WHOLE_WORD = 0xFFFF,
    BYTE_COUNT_AT = 5, /* in function 16, followed by the values */
};

static bool check_size(struct request *request, size_t size, size_t expected,
                       struct problem *problem)
{
    request->misframed = size != expected;
    if (request->misframed) {
        return problem_set(problem, PROBLEM_INVALID, "function %u: the PDU has %zu bytes, not %zu",
                           request->function, size, expected);
    }
    return true;
}

static bool parse_range(const uint8_t *pdu, unsigned max_count, struct request *request,
                        struct problem *problem)
{
    request->address = word_at(pdu + 1);
    request->count = word_at(pdu + 3);
    if (request->count < 1 || request->count > max_count) {
        return problem_set(problem, PROBLEM_INVALID, "function %u takes 1 to %u registers, not %u",
                           request->function, max_count, request->count);
    }
    if (request->address + request->count - 1 > UINT16_MAX) {
        return problem_set(problem, PROBLEM_UNKNOWN_POINT, "there is no register beyond %d",
                           UINT16_MAX);
    }
    return true;
}

static bool parse_read(const uint8_t *pdu, size_t size, struct request *request,
                       struct problem *problem)
{
    request->kind = REQUEST_READ;
    return check_size(request, size, 5, problem) &&
           parse_range(pdu, MAX_CLIENT_READ, request, problem);
}

static void set_only_write(struct request *request, uint16_t address, uint16_t mask, uint16_t word)
{
    request->address = address;
    request->count = 1;
    request->writes[0] = (struct register_write){.address = address, .mask = mask, .word = word};
}

static bool parse_write_single(const uint8_t *pdu, size_t size, struct request *request,
                               struct problem *problem)
{
    request->kind = REQUEST_WRITE;
    if (!check_size(request, size, 5, problem)) {
        return false;
    }
    set_only_write(request, word_at(pdu + 1), WHOLE_WORD, word_at(pdu + 3));
    return true;
}

/* The register becomes (current & and_mask) | (or_mask & ~and_mask). */
static bool parse_mask_write(const uint8_t *pdu, size_t size, struct request *request,
                             struct problem *problem)
{
    request->kind = REQUEST_WRITE;
    if (!check_size(request, size, 7, problem)) {
        return false;
    }
    request->and_mask = word_at(pdu + 3);
    request->or_mask = word_at(pdu + 5);
    uint16_t replaced = (uint16_t)~request->and_mask;
    set_only_write(request, word_at(pdu + 1), replaced, request->or_mask & replaced);
    return true;
}

static bool parse_write_multiple(const uint8_t *pdu, size_t size, struct request *request,
                                 struct problem *problem)
{
    request->kind = REQUEST_WRITE;
    size_t byte_count = size > BYTE_COUNT_AT ? pdu[BYTE_COUNT_AT] : 0;
    if (!check_size(request, size, BYTE_COUNT_AT + 1 + byte_count, problem) ||
        !parse_range(pdu, MAX_CLIENT_WRITE, request, problem)) {
        return false;
    }
    if (byte_count != 2 * (size_t)request->count) {
        return problem_set(problem, PROBLEM_INVALID, "function %u: %zu bytes for %u registers",
                           request->function, byte_count, request->count);
    }
    for (size_t i = 0; i < request->count; i++) {
        request->writes[i] = (struct register_write){
            .address = (uint16_t)(request->address + i),
            .mask = WHOLE_WORD,
            .word = word_at(pdu + BYTE_COUNT_AT + 1 + 2 * i),
        };
    }
    return true;
}

static bool parse_encapsulated(const uint8_t *pdu, size_t size, struct request *request,
                               struct problem *problem)
{
    if (size > 1 && pdu[1] != MEI_DEVICE_IDENTIFICATION) {
        return problem_set(problem, PROBLEM_UNSUPPORTED, "function %u/%u is not supported",
                           request->function, pdu[1]);
    }
    request->kind = REQUEST_IDENTIFY;
    if (!check_size(request, size, 4, problem)) {
        return false;
    }
    if (pdu[2] < ACCESS_BASIC_STREAM || pdu[2] > ACCESS_INDIVIDUAL) {
        return problem_set(problem, PROBLEM_INVALID, "%u is not a device id code", pdu[2]);
    }
    request->access = pdu[2];
    request->object_id = pdu[3];
    return true;
}

bool request_parse(const uint8_t *pdu, size_t size, struct request *request,
                   struct problem *problem)
{
    assert(size > 0);
    request->function = pdu[0];
    request->kind = REQUEST_UNSUPPORTED;
    request->misframed = false;
    switch (request->function) {
    case FUNCTION_READ_HOLDING:
    case FUNCTION_READ_INPUT:
        return parse_read(pdu, size, request, problem);
    case FUNCTION_WRITE_SINGLE:
        return parse_write_single(pdu, size, request, problem);
    case FUNCTION_WRITE_MULTIPLE:
        return parse_write_multiple(pdu, size, request, problem);
    case FUNCTION_MASK_WRITE:
        return parse_mask_write(pdu, size, request, problem);
    case FUNCTION_ENCAPSULATED:
        return parse_encapsulated(pdu, size, request, problem);
    default:
        return problem_set(problem, PROBLEM_UNSUPPORTED, "function %u is not supported",
                           request->function);
    }
}
