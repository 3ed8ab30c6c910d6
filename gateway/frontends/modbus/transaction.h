/* One client's request on its way through a chamber, from frame to reply. It knows no socket. */
#pragma once

#include <netinet/in.h>

#include "gateway/base/rate_limit.h"
#include "gateway/frontends/modbus/frame.h"
#include "gateway/frontends/modbus/query.h"
#include "gateway/frontends/modbus/units.h"

/* The attempts of all clients that may not write. */
struct trespasses {
    struct rate_limit on_record;
    struct log_limit warning;
};

struct peer {
    char address[INET6_ADDRSTRLEN];
    bool may_write;
    struct trespasses *trespasses;
};

enum transaction_state {
    TRANSACTION_IDLE,
    TRANSACTION_WAITING, /* a chamber points to it, so it must stay allocated */
    TRANSACTION_ANSWERED,
};

/* Serves one request after another. Its owner zeroes it and sets the first three members. */
struct transaction {
    const void *client; /* what the chambers know this client by */
    const struct peer *peer;
    /* Called on becoming answered, perhaps within transaction_begin(). Must not call a chamber. */
    void (*on_answered)(struct transaction *transaction);

    enum transaction_state state;
    struct frame_label label;
    struct query query;
    struct register_read read;
    const struct model *identified;
    uint8_t exception;
};

/* From idle to waiting or answered. Keeps no pointer into `frame`. */
void transaction_begin(struct transaction *transaction, const struct units *units,
                       const struct frame *frame, nanos now);

/* From answered to idle, without touching a chamber. Returns the size of the reply. */
size_t transaction_finish(struct transaction *transaction, uint8_t reply[MAX_FRAME_SIZE]);
