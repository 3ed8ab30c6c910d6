#include "gateway/mqtt_client/connector.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/utsname.h>

#include "gateway/base/clock.h"
#include "gateway/base/log.h"
#include "gateway/base/memory.h"
#include "gateway/mqtt_client/tls_files.h"

enum {
    /* Longer than a rival with our client id takes to connect again and so to push us out. */
    LISTEN_MS = 500,
    /* For the last messages to leave a connection that is given up for new settings. */
    FAREWELL_MS = 250,
    /* Some brokers hang up on a client that publishes what it may not. */
    MAX_UNHEARD_CLAIMS = 2,
};

/* A connection that ends sooner may have been taken over by a rival with our client id. */
#define TAKEN_OVER_WITHIN SECONDS(5)

static void connect_session(struct connector *self)
{
    bool has_will = !self->must_read_limits && self->claim.role != CLAIM_STANDING_BY;
    self->state = self->must_read_limits ? CONNECTOR_READING_LIMITS : CONNECTOR_CONNECTING;
    self->must_read_limits = false;
    session_keep_to(self->session, self->limits);
    session_connect(self->session, has_will ? self->status_topic : NULL, presence_text(false));
}

static void on_reconnect_due(uv_timer_t *timer)
{
    struct connector *self = timer->data;
    struct mqtt_config config = *self->config;
    config.version_5 |= self->must_read_limits;
    config.client_id = self->uses_spare_id ? self->spare_id : config.client_id;
    /* The new session comes first: with another one alive, destroying the old does not block. */
    struct session *next = must_have(session_create(&config, &self->inbox));
    session_destroy(self->session);
    self->session = next;
    connector_poll(self);
    connect_session(self);
}

/* Returns whether it served, and a message in flight may have broken a limit. */
static bool leave(struct connector *self, uint64_t retry_ms)
{
    bool was_serving = self->state == CONNECTOR_SERVING;
    bool was_steady = was_serving && clock_now() - self->connected_at >= STEADY_AFTER;
    self->state = CONNECTOR_WAITING;
    if (was_steady) { /* the broker may come back with other settings */
        self->limits = ASSUMED_LIMITS;
        self->unheard_claims = 0;
    }
    if (!self->is_stopped) {
        uv_timer_start(&self->timer, on_reconnect_due, retry_ms, 0);
    }
    return was_serving && self->handlers.on_lost(self->handlers.context, was_steady);
}

static bool may_claim(const struct connector *self)
{
    return self->unheard_claims < MAX_UNHEARD_CLAIMS;
}

/*
 * Two clients with one id push each other out, and so never hear each other. After a short
 * connection the next one therefore stands by under a spare id, to ask for a rival.
 */
static void on_disconnected(struct connector *self, const char *reason, bool may_be_limit)
{
    nanos now = clock_now();
    bool was_short =
        self->state != CONNECTOR_CONNECTING && now - self->connected_at < TAKEN_OVER_WITHIN;
    if (was_short) {
        self->unheard_claims = self->claim.has_heard_itself ? 0 : self->unheard_claims + 1;
    }
    if (!self->claim.has_lost) {
        self->uses_spare_id = was_short && may_claim(self) && !self->uses_spare_id;
        self->claim.role = self->uses_spare_id ? CLAIM_STANDING_BY : CLAIM_STARTING;
    } else if (was_short) {
        self->uses_spare_id = true;
    }
    bool suspects_message =
        leave(self, self->is_stopped ? 0 : reconnect_lost(&self->reconnect, now, reason));
    self->must_read_limits = may_be_limit || (suspects_message && !self->config->version_5);
}

void connector_reconfigure(struct connector *connector, const struct mqtt_config *config)
{
    connector->config = config;
    connector->limits = ASSUMED_LIMITS;
    connector->unheard_claims = 0;
    connector->must_read_limits = false;
    if (!connector->claim.has_lost) {
        connector->claim.role = CLAIM_STARTING;
        connector->uses_spare_id = false;
    }
    connector->health->connected = false;
    reconnect_init(&connector->reconnect, config->url, connector->health, clock_now());
    leave(connector, FAREWELL_MS);
}

void connector_hang_up(struct connector *connector, const char *reason)
{
    on_disconnected(connector, reason, false);
}

/* While serving, the window is the outbox's, and an answer must not wait for it. */
static void send_claim(struct connector *self)
{
    char text[CLAIM_SIZE];
    claim_text(&self->claim, text);
    if (may_claim(self) && self->state == CONNECTOR_SERVING) {
        session_send_at_once(self->session, self->claim_topic, text, false);
    } else if (may_claim(self)) {
        struct message message = {MESSAGE_RECORD, (char *)self->claim_topic, .payload = text};
        session_send(self->session, &message);
    }
}

static void on_no_rival(uv_timer_t *timer)
{
    struct connector *self = timer->data;
    if (self->claim.role == CLAIM_STANDING_BY) {
        self->claim.role = CLAIM_STARTING;
        self->claim.has_lost = self->uses_spare_id = false;
        leave(self, 0);
        return;
    }
    self->claim.role = CLAIM_SERVING;
    self->state = CONNECTOR_SERVING;
    reconnect_made(&self->reconnect, clock_now());
    broker_limits_log(self->limits, &self->limits_fault, clock_now());
    self->handlers.on_serving(self->handlers.context);
    if (!self->claim.has_heard_itself) { /* claims may yet come with the commands */
        send_claim(self);
    }
}

/* A slow link gets as much longer as it took to answer the subscription. */
static void listen_for_rival(struct connector *self, bool is_new_connection)
{
    nanos delay = is_new_connection ? clock_now() - self->connected_at : 0;
    nanos time = self->claim.has_lost ? SECONDS(RIVAL_GONE_AFTER_S) : MILLISECONDS(LISTEN_MS);
    uv_update_time(self->timer.loop);
    uv_timer_start(&self->timer, on_no_rival, (uint64_t)((time + delay) / MILLISECONDS(1)), 0);
}

static void on_connected(struct connector *self, struct broker_limits limits)
{
    if (self->config->version_5) {
        self->limits = limits;
        session_keep_to(self->session, limits);
    }
    self->state = CONNECTOR_CLAIMING;
    self->connected_at = clock_now();
    self->claim.has_heard_itself = false;
    if (may_claim(self)) {
        session_subscribe(self->session, self->claim_topic, SUBSCRIBE_TO_REPORTS);
        send_claim(self);
    } else {
        listen_for_rival(self, true);
    }
}

static void on_claim(struct connector *self, const char *text)
{
    enum claim_outcome outcome = claim_hear(&self->claim, text, clock_now());
    if (outcome == CLAIM_LOST && self->claim.role == CLAIM_STANDING_BY) {
        listen_for_rival(self, false);
    } else if (outcome == CLAIM_LOST) { /* to connect again, without a Last Will */
        if (self->state == CONNECTOR_SERVING) {
            reconnect_lost(&self->reconnect, clock_now(), "giving way to another gateway");
        }
        self->claim.role = CLAIM_STANDING_BY;
        leave(self, 0);
    } else if (outcome != CLAIM_NO_RIVAL) {
        send_claim(self);
        if (outcome == CLAIM_WON_CONTESTED && self->state == CONNECTOR_SERVING) {
            self->handlers.on_contested(self->handlers.context);
        }
    }
}

static void on_delivery(struct connector *self, const struct event *event)
{
    const struct delivery *delivery = &event->delivery;
    if (strcmp(delivery->topic.data, self->claim_topic) != 0) {
        if (!self->claim.has_lost) {
            self->handlers.on_event(self->handlers.context, event);
        }
    } else if (self->state >= CONNECTOR_CLAIMING && !delivery->retained &&
               delivery->payload.data != NULL) {
        on_claim(self, delivery->payload.data);
    }
}

static void take_event(void *context, const struct event *event)
{
    struct connector *self = context;
    if (self->is_stopped && (self->state != CONNECTOR_SERVING || event->kind == EVENT_DELIVERY)) {
        return;
    }
    if (event->kind == EVENT_DELIVERY) {
        on_delivery(self, event);
    } else if (self->state == CONNECTOR_READING_LIMITS) {
        self->limits = event->kind == EVENT_CONNECTED ? event->limits : self->limits;
        leave(self, 0);
    } else if (self->state != CONNECTOR_WAITING && event->kind == EVENT_DISCONNECTED) {
        on_disconnected(self, event->failure, event->may_be_limit);
    } else if (self->state == CONNECTOR_CONNECTING && event->kind == EVENT_CONNECTED) {
        on_connected(self, event->limits);
    } else if (self->state == CONNECTOR_CLAIMING && event->kind == EVENT_SUBSCRIBED) {
        listen_for_rival(self, true);
    } else if (self->state == CONNECTOR_SERVING) {
        self->handlers.on_event(self->handlers.context, event);
    }
}

void connector_poll(struct connector *connector)
{
    if (inbox_drain(&connector->inbox, take_event, connector) > 0) {
        log_fault(&connector->overflow, clock_now(),
                  "mqtt: commands arrive faster than they can be read; dropping some");
    }
}

void connector_review(struct connector *connector)
{
    nanos now = clock_now();
    reconnect_review(&connector->reconnect, now);
    claim_review(&connector->claim, now);
    if (connector->state == CONNECTOR_CLAIMING) {
        send_claim(connector);
    } else if (connector->state == CONNECTOR_SERVING && !connector->claim.has_heard_itself &&
               now - connector->connected_at > TAKEN_OVER_WITHIN &&
               connector->claims_fault.count == 0) {
        log_fault(&connector->claims_fault, now,
                  "mqtt: the broker does not pass messages on %s, so a second gateway with the "
                  "same name would go unnoticed",
                  connector->claim_topic);
    }
}

bool connector_owns_status(const struct connector *connector)
{
    return connector->state >= CONNECTOR_CLAIMING && connector->claim.role != CLAIM_STANDING_BY;
}

bool connector_open(struct connector *connector, uv_loop_t *loop, uv_async_t *wakeup)
{
    const struct mqtt_config *config = connector->config;
    connector->session =
        tls_files_are_usable(config) ? session_create(config, &connector->inbox) : NULL;
    if (connector->session == NULL) {
        return false;
    }
    struct utsname machine;
    uint32_t random = 0;
    if (uname(&machine) != 0 || uv_random(NULL, NULL, &random, sizeof random, 0, NULL) != 0) {
        abort();
    }
    claim_init(&connector->claim, machine.nodename, random);
    connector->spare_id = text_format("%s-%08" PRIx32, config->client_id, random);
    connector->limits = ASSUMED_LIMITS;
    reconnect_init(&connector->reconnect, config->url, connector->health, clock_now());
    inbox_init(&connector->inbox, wakeup);
    uv_timer_init(loop, &connector->timer);
    connector->timer.data = connector;
    return true;
}

void connector_start(struct connector *connector)
{
    connect_session(connector);
}

void connector_stop(struct connector *connector)
{
    connector->is_stopped = true;
    uv_timer_stop(&connector->timer);
}

void connector_destroy(struct connector *connector)
{
    inbox_destroy(&connector->inbox);
    free(connector->spare_id);
}
