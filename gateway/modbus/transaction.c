#include "gateway/modbus/transaction.h"

#include <assert.h>
#include <stdio.h>

#include "gateway/base/memory.h"
#include "gateway/modbus/health_registers.h"
#include "gateway/modbus/reply.h"

static void answer(struct transaction *transaction, uint8_t exception)
{
    assert(transaction->state == TRANSACTION_WAITING);
    transaction->exception = exception;
    transaction->state = TRANSACTION_ANSWERED;
    transaction->on_answered(transaction);
}

static void on_settled(void *ticket, const struct problem *problem)
{
    answer(ticket, problem != NULL ? problem->exception : EXCEPTION_NONE);
}

static void on_read_done(struct register_read *read, const struct problem *problem)
{
    on_settled(CONTAINER_OF(read, struct transaction, read), problem);
}

static void begin_read(struct transaction *transaction, struct chamber *chamber, nanos now)
{
    struct register_read *read = &transaction->read;
    read->address = transaction->request.address;
    read->count = transaction->request.count;
    read->done = on_read_done;
    if (health_registers_cover(read->address, read->count)) {
        health_registers_read(read, chamber_is_online(chamber), chamber_health(chamber), now);
        answer(transaction, EXCEPTION_NONE);
    } else {
        chamber_read(chamber, read, now);
    }
}

/* Beyond a few they get no result, or anyone could push the states of an outage out of the spool.
 */
static void refuse_stranger(struct transaction *transaction, struct chamber *chamber,
                            const struct order *order, nanos now)
{
    const struct peer *peer = transaction->peer;
    if (!ration_take(&peer->trespasses->on_record, now)) {
        throttle_warn(&peer->trespasses->warning, peer->address,
                      "refused a write without a result: not in modbus_tcp.write_from");
        answer(transaction, EXCEPTION_ILLEGAL_FUNCTION);
        return;
    }
    struct problem stranger;
    problem_set(&stranger, PROBLEM_FORBIDDEN, "%s is not in modbus_tcp.write_from", peer->address);
    stranger.exception = EXCEPTION_ILLEGAL_FUNCTION;
    order_refuse(chamber, order, "set", &stranger);
}

/* A write that is refused here still goes to the chamber, which puts the attempt on record. */
static void begin_write(struct transaction *transaction, struct chamber *chamber,
                        const struct problem *malformed, nanos now)
{
    const struct peer *peer = transaction->peer;
    struct order order = {
        .client = transaction->client,
        .deadline = now + ORDER_DEFAULT_PATIENCE,
        .ticket = transaction,
        .settled = on_settled,
    };
    snprintf(order.source, sizeof order.source, "modbus-tcp %s", peer->address);
    if (!peer->may_write) {
        refuse_stranger(transaction, chamber, &order, now);
    } else if (malformed != NULL) {
        order_refuse(chamber, &order, "set", malformed);
    } else {
        order_write(chamber, &order, transaction->request.writes, transaction->request.count, now);
    }
}

static void begin_identify(struct transaction *transaction, const struct chamber *chamber)
{
    transaction->identified = chamber_config(chamber)->model;
    answer(transaction, chamber_is_online(chamber) ? EXCEPTION_NONE : EXCEPTION_NO_RESPONSE);
}

void transaction_begin(struct transaction *transaction, const struct units *units,
                       const struct frame *frame, nanos now)
{
    assert(transaction->state == TRANSACTION_IDLE);
    transaction->state = TRANSACTION_WAITING;
    transaction->label = frame->label;

    struct problem problem;
    bool parsed = request_parse(frame->pdu, frame->pdu_size, &transaction->request, &problem);
    struct chamber *chamber = units->by_id[frame->label.unit];
    if (chamber == NULL) {
        answer(transaction, EXCEPTION_NO_PATH);
    } else if (transaction->request.kind == REQUEST_WRITE) {
        begin_write(transaction, chamber, parsed ? NULL : &problem, now);
    } else if (!parsed) {
        answer(transaction, problem.exception);
    } else if (transaction->request.kind == REQUEST_READ) {
        begin_read(transaction, chamber, now);
    } else {
        begin_identify(transaction, chamber);
    }
}

static size_t encode_reply(const struct transaction *transaction, uint8_t pdu[MAX_PDU_SIZE])
{
    const struct request *request = &transaction->request;
    if (transaction->exception != EXCEPTION_NONE) {
        return reply_exception(pdu, request, transaction->exception);
    }
    if (request->kind == REQUEST_READ) {
        return reply_read(pdu, request, transaction->read.words);
    }
    if (request->kind == REQUEST_WRITE) {
        return reply_write(pdu, request);
    }
    const struct identity identity = {
        .vendor = transaction->identified->vendor,
        .product = transaction->identified->title,
        .revision = CHAMBERD_VERSION,
    };
    return reply_identity(pdu, request, &identity);
}

size_t transaction_finish(struct transaction *transaction, uint8_t reply[MAX_FRAME_SIZE])
{
    assert(transaction->state == TRANSACTION_ANSWERED);
    transaction->state = TRANSACTION_IDLE;
    size_t pdu_size = encode_reply(transaction, reply + FRAME_HEADER_SIZE);
    return frame_seal(reply, transaction->label, pdu_size);
}
