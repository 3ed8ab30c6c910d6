/* Keeps a connection to the broker, and the outbox moving through it. Loop thread only. */
#pragma once

#include <uv.h>

#include "gateway/config/mqtt_config.h"
#include "gateway/mqtt_client/health.h"
#include "gateway/mqtt_client/message.h"

struct link;

struct link_handlers {
    void *context;
    /* Publish all that is retained, as it is now: nothing from before is sent again. */
    void (*on_connected)(void *context);
    void (*on_delivery)(void *context, const struct delivery *delivery);
};

/*
 * Borrows `config`. The link subscribes to the commands, and owns the `status` topic. Logs why if
 * it gives NULL.
 */
struct link *link_open(uv_loop_t *loop, const struct mqtt_config *config,
                       struct link_handlers handlers);

/* Takes `message`. Without a connection it waits, if it is worth anything later. */
void link_publish(struct link *link, struct message *message);

struct mqtt_health link_health(const struct link *link);

/* Calls no handler again. Gives the broker a second, spools what is left, and frees itself. */
void link_close(struct link *link);
