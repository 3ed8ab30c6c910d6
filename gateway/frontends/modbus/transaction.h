/* One client's request on its way through a chamber, from frame to reply. It knows no socket. */
#pragma once

#include <netinet/in.h>

#include "gateway/frontends/modbus/pdu.h"
#include "gateway/plant/plant.h"

/* Which chamber each unit id means. Starts zeroed, and is the owner of `units_subscriber`. */
struct units {
    const struct chamber *by_id[UINT8_MAX + 1];
};

extern const struct subscriber units_subscriber;

struct peer {
    char address[INET6_ADDRSTRLEN];
    bool may_write;
};

enum transaction_state {
    TRANSACTION_IDLE,
    TRANSACTION_WAITING, /* a chamber points to it, so it must stay allocated */
    TRANSACTION_ANSWERED,
};

/* Serves one request after another. Its owner zeroes it and sets the first two members. */
struct transaction {
    struct peer peer; /* the address of this member is the `client` of the requests */
    /* Called on becoming answered, perhaps within transaction_begin(). Must not call a chamber. */
    void (*on_answered)(struct transaction *transaction);

    nanos sent_after; /* the owner keeps it so that a request held up by a standstill is older */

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
