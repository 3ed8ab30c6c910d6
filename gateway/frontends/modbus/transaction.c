#include "gateway/frontends/modbus/transaction.h"

#include <assert.h>
#include <stdio.h>

#include "gateway/base/memory.h"
#include "gateway/frontends/modbus/health_registers.h"

/* Clients send 0 or 255 to mean "the device that I am connected to", which works if there is one.
 */
static void set_unit(struct units *units, uint8_t id, const struct chamber *chamber)
{
    units->by_id[id] = chamber;
    const struct chamber *last = NULL;
    size_t count = 0;
    for (size_t each = 1; each < UINT8_MAX; each++) {
        if (units->by_id[each] != NULL) {
            last = units->by_id[each];
            count++;
        }
    }
    units->by_id[0] = units->by_id[UINT8_MAX] = count == 1 ? last : NULL;
}

/* The id under which a chamber was entered. During a reload, another may have taken it over. */
struct unit {
    const struct chamber *chamber;
    uint8_t id;
};

static void on_removed(void *owner, void *state, const struct chamber_config *config)
{
    (void)config;
    struct units *units = owner;
    const struct unit *unit = state;
    if (units->by_id[unit->id] == unit->chamber) {
        set_unit(units, unit->id, NULL);
    }
}

static void enter(void *owner, void *state, const struct chamber *chamber)
{
    on_removed(owner, state, NULL);
    *(struct unit *)state = (struct unit){chamber, chamber_config(chamber)->unit};
    set_unit(owner, chamber_config(chamber)->unit, chamber);
}

const struct subscriber units_subscriber = {
    .state_size = sizeof(struct unit),
    .on_added = enter,
    .on_removed = on_removed,
    .on_reconfigured = enter,
};

static void answer(struct transaction *transaction, uint8_t exception)
{
    assert(transaction->state == TRANSACTION_WAITING);
    transaction->exception = exception;
    transaction->state = TRANSACTION_ANSWERED;
    transaction->on_answered(transaction);
}

static void on_result(void *context, const struct result *result)
{
    answer(context, result->error != NULL ? result->error->exception : EXCEPTION_NONE);
}

static void on_read_done(struct register_read *read, const struct error *error)
{
    answer(CONTAINER_OF(read, struct transaction, read),
           error != NULL ? error->exception : EXCEPTION_NONE);
}

static void begin_read(struct transaction *transaction, const struct chamber *chamber, nanos now)
{
    struct register_read *read = &transaction->read;
    read->address = transaction->query.address;
    read->count = transaction->query.count;
    read->done = on_read_done;
    if (health_registers_cover(read->address, read->count)) {
        plant_catch_up(chamber, now);
        health_registers_read(read, chamber_status(chamber), now);
        answer(transaction, EXCEPTION_NONE);
    } else {
        plant_read(chamber, read, now);
    }
}

/* Even a malformed write is submitted, so that the attempt is logged and gets a result. */
static void begin_write(struct transaction *transaction, const struct chamber *chamber,
                        const struct error *malformed, nanos now)
{
    const struct peer *peer = &transaction->peer;
    struct request request = {
        .sender.client = peer,
        .deadline = now + REQUEST_DEFAULT_TIMEOUT,
        .unseen_for = now - transaction->sent_after,
        .reply = {on_result, transaction, REPLY_WHEN_ACKNOWLEDGED},
        .kind = REQUEST_REGISTERS,
        .writes = transaction->query.writes,
        .count = transaction->query.count,
        .refusal = malformed,
    };
    snprintf(request.sender.source, sizeof request.sender.source, "modbus-tcp %s", peer->address);
    struct permission permission = {peer->may_write, peer->address, "not in modbus_tcp.write_from"};
    plant_submit(chamber, &request, permission, now);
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

    struct error error;
    bool parsed = query_parse(frame->pdu, frame->pdu_size, &transaction->query, &error);
    const struct chamber *chamber = units->by_id[frame->label.unit];
    if (chamber == NULL) {
        answer(transaction, EXCEPTION_NO_PATH);
    } else if (transaction->query.kind == QUERY_WRITE) {
        begin_write(transaction, chamber, parsed ? NULL : &error, now);
    } else if (!parsed) {
        answer(transaction, error.exception);
    } else if (transaction->query.kind == QUERY_READ) {
        begin_read(transaction, chamber, now);
    } else {
        begin_identify(transaction, chamber);
    }
}

static size_t encode_reply(const struct transaction *transaction, uint8_t pdu[MAX_PDU_SIZE])
{
    const struct query *query = &transaction->query;
    if (transaction->exception != EXCEPTION_NONE) {
        return reply_exception(pdu, query, transaction->exception);
    }
    if (query->kind == QUERY_READ) {
        return reply_read(pdu, query, transaction->read.words);
    }
    if (query->kind == QUERY_WRITE) {
        return reply_write(pdu, query);
    }
    const struct identity identity = {
        .vendor = transaction->identified->vendor,
        .product = transaction->identified->title,
        .revision = CHAMBERD_VERSION,
    };
    return reply_identity(pdu, query, &identity);
}

size_t transaction_finish(struct transaction *transaction, uint8_t reply[MAX_FRAME_SIZE])
{
    assert(transaction->state == TRANSACTION_ANSWERED);
    transaction->state = TRANSACTION_IDLE;
    size_t pdu_size = encode_reply(transaction, reply + FRAME_HEADER_SIZE);
    return frame_seal(reply, transaction->label, pdu_size);
}
