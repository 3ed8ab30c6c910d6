/* What a Modbus-TCP client sends: cut into frames, parsed, answered, and its writes carried out. */
#include "gateway/modbus/reply.h"
#include "tests/fuzz/fuzz.h"
#include "tests/fuzz/order_trial.h"

enum {
    MAX_ORDERS = 4 /* of one input, to keep it quick */
};

static size_t answer(const struct frame *frame, struct request *request, bool *is_write,
                     uint8_t pdu[MAX_PDU_SIZE])
{
    static const uint16_t words[MAX_CLIENT_READ];
    static const struct identity identity = {"vendor", "product", "revision"};
    struct problem problem;
    if (!request_parse(frame->pdu, frame->pdu_size, request, &problem)) {
        assert(problem.exception != 0);
        return reply_exception(pdu, request, problem.exception);
    }
    if (request->kind == REQUEST_IDENTIFY) {
        return reply_identity(pdu, request, &identity);
    }
    assert(request->count > 0 && request->address + request->count <= UINT16_MAX + 1);
    *is_write = request->kind == REQUEST_WRITE;
    return *is_write ? reply_write(pdu, request) : reply_read(pdu, request, words);
}

/* Returns whether it is a write to pass on. */
static bool check_reply(const struct frame *frame, struct request *request)
{
    bool is_write = false;
    uint8_t bytes[MAX_FRAME_SIZE];
    size_t pdu_size = answer(frame, request, &is_write, bytes + FRAME_HEADER_SIZE);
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
    struct plant *plant = NULL;
    size_t orders = 0;
    struct frame frame;
    while (frame_parse(data, size, &frame) == FRAME_COMPLETE) {
        size_t frame_size = FRAME_HEADER_SIZE + frame.pdu_size;
        struct frame unused;
        assert(frame_size <= size && frame_parse(data, frame_size - 1, &unused) == FRAME_PARTIAL);
        struct request request;
        if (check_reply(&frame, &request) && orders < MAX_ORDERS) {
            plant = plant != NULL ? plant : order_trial_begin();
            struct order order = plant_order(plant, plant);
            order_write(plant->controllers[0].chamber, &order, request.writes, request.count,
                        plant->now);
            orders++;
        }
        data += frame_size;
        size -= frame_size;
    }
    if (plant != NULL) {
        order_trial_end(plant, orders);
    }
    return 0;
}
