/*
 * Store and forward: saves the messages that have waited in an outbox, and loads them back when
 * their turn comes. A worker thread does the disk work, one batch at a time. No fault of the disk
 * is fatal. Call these functions on the loop's thread.
 */
#pragma once

#include <uv.h>

#include "gateway/mqtt_client/health.h"
#include "gateway/mqtt_client/outbox.h"

struct spool;

struct spool_handlers {
    void *context;
    void (*on_ready)(void *context); /* the outbox may have more to send */
    void (*on_closed)(void *context);
};

/* Borrows `outbox` and `health`, in which it notes its faults, drops and size. */
struct spool *spool_open(uv_loop_t *loop, const char *folder, unsigned megabytes,
                         struct outbox *outbox, struct mqtt_health *health,
                         struct spool_handlers handlers);

/* Call whenever the outbox has changed. */
void spool_update(struct spool *spool);

/* How many messages are on disk and not in the outbox. */
size_t spool_count_on_disk_only(const struct spool *spool);

/* Saves all that is left, calls on_closed() and no other handler, and frees itself. */
void spool_close(struct spool *spool);
