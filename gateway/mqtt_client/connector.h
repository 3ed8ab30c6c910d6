/*
 * Gets the link a connection on which it may serve, and a new one whenever that ends. On the way it
 * learns the broker's limits (broker_limits.h), and makes sure that no other gateway serves the
 * same topics (claim.h). Loop thread only.
 */
#pragma once

#include "gateway/mqtt_client/claim.h"
#include "gateway/mqtt_client/reconnect.h"
#include "gateway/mqtt_client/session.h"

struct connector_handlers {
    void *context;
    void (*on_serving)(void *context);
    /* Serving has ended. Returns whether a message in flight may have broken a limit. */
    bool (*on_lost)(void *context, bool was_steady);
    /* Another gateway has given way, but may have taken commands or published on our topics. */
    void (*on_contested)(void *context);
    /* An answer or a delivery. Deliveries may still come after on_lost(). */
    void (*on_event)(void *context, const struct event *event);
};

enum connector_state {
    CONNECTOR_WAITING,        /* for the next attempt */
    CONNECTOR_READING_LIMITS, /* on a connection that is made for nothing else */
    CONNECTOR_CONNECTING,
    CONNECTOR_CLAIMING, /* connected, and listening for a rival */
    CONNECTOR_SERVING,
};

struct connector {
    /* Set these before connector_open(). All are borrowed. */
    const struct mqtt_config *config;
    const char *status_topic;
    const char *claim_topic;
    struct mqtt_health *health;
    struct connector_handlers handlers;

    /* The owner may read these. `session` does not change while serving. */
    struct session *session;
    struct broker_limits limits;
    struct claim claim;
    enum connector_state state;

    bool is_stopped;
    bool must_read_limits; /* before the next connection */
    bool uses_spare_id;
    unsigned unheard_claims; /* connections in a row that ended before our claim came back */
    char *spare_id;
    nanos connected_at;
    struct reconnect reconnect;
    struct log_limit limits_fault, claims_fault, overflow;
    struct inbox inbox;
    uv_timer_t timer; /* the owner closes it */
};

/* Logs why if it fails, and then needs no connector_destroy(). */
bool connector_open(struct connector *connector, uv_loop_t *loop, uv_async_t *wakeup);

/* From now on `wakeup` is signalled whenever connector_poll() has work. */
void connector_start(struct connector *connector);
void connector_poll(struct connector *connector);

/* Call about once a second. */
void connector_review(struct connector *connector);

/* Ends the connection as if it had been lost. */
void connector_hang_up(struct connector *connector, const char *reason);

/* Whether the status topic is ours to set: there is a connection with a Last Will, and no rival. */
bool connector_owns_status(const struct connector *connector);

/* Keeps a connection that serves, and makes no other. */
void connector_stop(struct connector *connector);

/* Call once the owner has destroyed `session`. */
void connector_destroy(struct connector *connector);

/* Borrows `config` in place of the old one, and connects afresh with it. */
void connector_reconfigure(struct connector *connector, const struct mqtt_config *config);
