/*
 * Keeps on disk what has waited in an outbox, and brings it back when its turn comes. The disk is
 * touched only on a worker thread, and none of its faults is fatal. Loop thread only.
 */
#pragma once

#include <uv.h>

#include "gateway/mqtt_client/outbox.h"

struct spool;

struct spool_handlers {
    void *context;
    void (*on_ready)(void *context); /* the outbox may have more to send */
    void (*on_fault)(void *context, const char *text);
    void (*on_closed)(void *context);
};

struct spool_health {
    uint64_t beyond_memory; /* messages that are in the spool alone */
    uint64_t file_bytes;
    uint64_t dropped;
};

/* Borrows `outbox`. */
struct spool *spool_open(uv_loop_t *loop, const char *folder, unsigned megabytes,
                         struct outbox *outbox, struct spool_handlers handlers);

/* Call whenever the outbox has changed. */
void spool_tend(struct spool *spool);

struct spool_health spool_health(const struct spool *spool);

/* Saves all that is left, calls on_closed() and no other handler, and frees itself. */
void spool_close(struct spool *spool);
