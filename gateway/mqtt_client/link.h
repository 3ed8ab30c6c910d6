/*
 * A lasting connection to the broker. The link reconnects, subscribes again, and holds on to each
 * message until the broker has acknowledged it. Loop thread only.
 *
 * It also keeps a retained status topic. That is `online` once the required subscriptions are
 * granted. It is `offline` at a stop, while the event loop is stalled, and as the Last Will.
 * While another gateway serves the same topics, the link behaves as if it had no connection.
 */
#pragma once

#include <uv.h>

#include "gateway/config/mqtt_config.h"
#include "gateway/mqtt_client/health.h"
#include "gateway/mqtt_client/message.h"

struct link;

struct link_handlers {
    void *context;
    /* Must publish every retained topic afresh: the link does not resend older retained messages.
     */
    void (*on_connected)(void *context);
    void (*on_delivery)(void *context, const struct delivery *delivery);
    /* Once a second while it is connected and has no empty message left to deliver. */
    void (*on_cleared)(void *context);
};

/* Copies `config` and takes both topics. Logs why if it returns NULL. */
struct link *link_open(uv_loop_t *loop, const struct mqtt_config *config, char *status_topic,
                       char *claim_topic, struct link_handlers handlers);

/*
 * Takes `filter`. Call it at least once, and before the loop runs again after link_open(). While
 * the broker refuses a required subscription, the status is `offline` and the link keeps asking.
 */
void link_subscribe(struct link *link, char *filter, bool is_required);

/* Whether link_reconnect() could use `config`. Logs why not. */
bool link_can_use(const struct mqtt_config *config);

/* Whether it connects as `config` says, and with what its TLS files hold now. */
bool link_uses(const struct link *link, const struct mqtt_config *config);

/*
 * Copies `config`, and connects afresh with it. The spool stays, and what waits goes to the new
 * connection. It forgets its subscriptions, so call link_subscribe() as after link_open().
 */
void link_reconnect(struct link *link, const struct mqtt_config *config);

/* Takes `message`. Without a connection it is kept or dropped, according to its kind. */
void link_publish(struct link *link, struct message *message);

struct mqtt_health link_health(struct link *link);

/* Turns the status `offline` for good. Messages still pass in both directions. */
void link_announce_stop(struct link *link);

/* Gives the broker a second, spools what is left, and frees the link. No handler is called again.
 */
void link_close(struct link *link);
