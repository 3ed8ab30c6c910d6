/* What a Modbus-TCP client sends: cut into frames, parsed, answered, and its writes carried out. */
#include "gateway/frontends/modbus/pdu.h"
#include "tests/fuzz/fuzz.h"
#include "tests/fuzz/request_trial.h"

enum {
    MAX_REQUESTS = 4 /* of one input, to keep it quick */
};

static size_t answer(const struct frame *frame, struct query *query, bool *is_write,
                     uint8_t pdu[MAX_PDU_SIZE])
{
    static const uint16_t words[MAX_CLIENT_READ];
    static const struct identity identity = {"vendor", "product", "revision"};
    struct error error;
    if (!query_parse(frame->pdu, frame->pdu_size, query, &error)) {
        assert(error.exception != 0);
        return reply_exception(pdu, query, error.exception);
    }
    if (query->kind == QUERY_IDENTIFY) {
        return reply_identity(pdu, query, &identity);
    }
    assert(query->count > 0 && query->address + query->count <= UINT16_MAX + 1);
    *is_write = query->kind == QUERY_WRITE;
    return *is_write ? reply_write(pdu, query) : reply_read(pdu, query, words);
}

/* Returns whether it is a write to pass on. */
static bool check_reply(const struct frame *frame, struct query *query)
{
    bool is_write = false;
    uint8_t bytes[MAX_FRAME_SIZE];
    size_t pdu_size = answer(frame, query, &is_write, bytes + FRAME_HEADER_SIZE);
    struct frame reply;
    enum frame_status status =
        frame_parse(bytes, frame_seal(bytes, frame->label, pdu_size), &reply);
    assert(status == FRAME_COMPLETE && reply.pdu_size == pdu_size);
    assert(reply.label.transaction_id == frame->label.transaction_id);
    assert(reply.label.unit == frame->label.unit);
    assert((reply.pdu[0] | 0x80) == (frame->pdu[0] | 0x80));
    return is_write;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct rig *rig = NULL;
    size_t requests = 0;
    struct frame frame;
    while (frame_parse(data, size, &frame) == FRAME_COMPLETE) {
        size_t frame_size = FRAME_HEADER_SIZE + frame.pdu_size;
        struct frame unused;
        assert(frame_size <= size && frame_parse(data, frame_size - 1, &unused) == FRAME_PARTIAL);
        struct query query;
        if (check_reply(&frame, &query) && requests < MAX_REQUESTS) {
            rig = rig != NULL ? rig : request_trial_begin();
            struct request request = rig_request(rig, rig);
            request_write(rig->controllers[0].chamber, &request, query.writes, query.count,
                          rig->now);
            requests++;
        }
        data += frame_size;
        size -= frame_size;
    }
    if (rig != NULL) {
        request_trial_end(rig, requests);
    }
    return 0;
}
