#include "gateway/mqtt_client/link.h"

#include <stdlib.h>
#include <string.h>

#include "gateway/base/clock.h"
#include "gateway/base/log.h"
#include "gateway/base/memory.h"
#include "gateway/mqtt_client/reconnect.h"
#include "gateway/mqtt_client/round_trip.h"
#include "gateway/mqtt_client/sender.h"
#include "gateway/mqtt_client/spool.h"
#include "gateway/mqtt_client/stall_watch.h"
#include "gateway/mqtt_client/tls_files.h"

enum {
    RESUBSCRIBE_MS = 10000,
    LAST_RESULTS_MS = 500,
    LAST_ACKS_MS = 500,
    ACKNOWLEDGE_WITHIN_S = 30,
    WATCH_PERIOD_MS = 1000,
    /* 200 a second, since a broker drops what a slow subscriber has queued (Mosquitto: 1000). */
    HISTORY_BURST = 10,
    HISTORY_BURST_MS = 50,
};

enum link_state {
    LINK_READING_LIMITS, /* on a connection that is made for nothing else */
    LINK_CONNECTING,
    LINK_CONNECTED,
    LINK_WAITING, /* for the next attempt */
};

enum link_phase {
    LINK_RUNNING,
    LINK_ANSWERING, /* closing: the last results go out */
    LINK_LEAVING,   /* closing: the last `offline` waits for its acknowledgement */
    LINK_RELEASING, /* the session belongs to a worker thread, and the outbox to the spool */
};

struct subscription {
    char *filter;
    bool is_required;
    struct log_limit refusals;
};

struct link {
    const struct mqtt_config *config;
    struct link_handlers handlers;
    enum link_phase phase;
    bool is_stop_announced;
    char *status_topic;

    struct session *session;
    enum link_state state;
    bool must_read_limits; /* before the next connection */
    struct broker_limits limits;
    struct log_limit limits_fault;
    struct reconnect reconnect;
    struct mqtt_health health;
    struct stall_watch stall_watch; /* armed only while connected, when `session` does not change */

    struct subscription *subscriptions;
    size_t subscription_count;
    size_t answered; /* the broker answers subscriptions in the order of the requests */
    bool lacks_subscription;

    struct round_trip round_trip;
    struct log_limit stalls;
    struct inbox inbox;
    struct log_limit inbox_overflow;
    struct sender sender;
    struct spool *spool; /* or NULL */
    size_t history_in_burst;

    uv_async_t wakeup;
    uv_timer_t timer; /* for the one next step: reconnect, subscribe again, or give up flushing */
    uv_timer_t burst_timer;
    uv_timer_t watch;
    uv_work_t release;
    unsigned parts_open; /* while releasing */
};

static void on_part_closed(void *context)
{
    struct link *link = context;
    if (--link->parts_open > 0) {
        return;
    }
    sender_destroy(&link->sender);
    inbox_destroy(&link->inbox);
    for (size_t i = 0; i < link->subscription_count; i++) {
        free(link->subscriptions[i].filter);
    }
    free(link->subscriptions);
    free(link->status_topic);
    free(link);
}

static void on_handle_closed(uv_handle_t *handle)
{
    on_part_closed(handle->data);
}

static void on_session_released(uv_work_t *work, int status)
{
    (void)status;
    struct link *link = work->data;
    uv_close((uv_handle_t *)&link->wakeup, on_handle_closed);
}

static void release_session(uv_work_t *work)
{
    struct link *link = work->data;
    session_destroy(link->session);
}

static void release(struct link *link)
{
    link->phase = LINK_RELEASING;
    stall_watch_stop(&link->stall_watch);
    link->parts_open = 4; /* the timers, and the session with its wake-up */
    if (link->spool != NULL) {
        link->parts_open++;
        spool_close(link->spool);
    }
    uv_queue_work(link->timer.loop, &link->release, release_session, on_session_released);
    uv_close((uv_handle_t *)&link->timer, on_handle_closed);
    uv_close((uv_handle_t *)&link->burst_timer, on_handle_closed);
    uv_close((uv_handle_t *)&link->watch, on_handle_closed);
}

static void on_burst_over(uv_timer_t *timer)
{
    struct link *link = timer->data;
    link->history_in_burst = 0;
    uv_async_send(&link->wakeup);
}

/* At a stop, history is left to the spool. Without a spool it is sent at full speed. */
static size_t history_allowed(const struct link *link)
{
    if (link->phase == LINK_RUNNING) {
        return HISTORY_BURST - link->history_in_burst;
    }
    return link->spool != NULL ? 0 : SIZE_MAX;
}

static void send_waiting(struct link *link)
{
    if (link->state != LINK_CONNECTED) {
        return;
    }
    size_t history = sender_send(&link->sender, link->session, link->limits, history_allowed(link));
    if (history > 0 && link->history_in_burst == 0) {
        uv_timer_start(&link->burst_timer, on_burst_over, HISTORY_BURST_MS, 0);
    }
    link->history_in_burst += history;
}

void link_publish(struct link *link, struct message *message)
{
    sender_add(&link->sender, message, link->state == LINK_CONNECTED);
    /* Sent at the next wake-up, so that what on_connected() publishes gets ahead of the backlog. */
    uv_async_send(&link->wakeup);
}

static void publish_status(struct link *link, bool online)
{
    link_publish(link, message_presence(must_have(strdup(link->status_topic)), online));
}

/* Destroying a session discards the Last Will, so this is sent even if the window is full. */
static void force_status_offline(struct link *link)
{
    outbox_withdraw(&link->sender.outbox, link->status_topic, presence_text(true));
    session_send_at_once(link->session, link->status_topic, presence_text(false));
}

static void start_connecting(struct link *link)
{
    link->state = link->must_read_limits ? LINK_READING_LIMITS : LINK_CONNECTING;
    session_keep_to(link->session, link->limits);
    session_connect(link->session, link->must_read_limits ? NULL : link->status_topic,
                    presence_text(false));
    link->must_read_limits = false;
}

void link_subscribe(struct link *link, char *filter, bool is_required)
{
    link->subscriptions = must_have(reallocarray(link->subscriptions, link->subscription_count + 1,
                                                 sizeof *link->subscriptions));
    struct subscription *added = &link->subscriptions[link->subscription_count++];
    *added = (struct subscription){.is_required = is_required};
    added->filter = filter;
}

static void request_subscriptions(struct link *link)
{
    link->answered = 0;
    link->lacks_subscription = false;
    for (size_t i = 0; i < link->subscription_count; i++) {
        session_subscribe(link->session, link->subscriptions[i].filter, SUBSCRIBE_TO_COMMANDS);
    }
}

static void on_resubscribe_due(uv_timer_t *timer)
{
    request_subscriptions(timer->data);
}

static void on_subscribed(struct link *link, const char *failure)
{
    if (link->answered == link->subscription_count) {
        return;
    }
    struct subscription *subscription = &link->subscriptions[link->answered++];
    if (failure[0] != '\0') {
        mqtt_health_note_fault(&link->health, clock_now(), "cannot subscribe", failure);
        log_fault(&subscription->refusals, clock_now(),
                  "mqtt: the broker refused the subscription to %s: %s", subscription->filter,
                  failure);
        link->lacks_subscription |= subscription->is_required;
    } else if (log_limit_end(&subscription->refusals)) {
        log_info("mqtt: the broker has granted the subscription to %s", subscription->filter);
    }
    if (link->answered < link->subscription_count) {
        return;
    }
    if (link->lacks_subscription) {
        uv_timer_start(&link->timer, on_resubscribe_due, RESUBSCRIBE_MS, 0);
    }
    publish_status(link, !link->lacks_subscription && !link->is_stop_announced);
}

static void on_connected(struct link *link, struct broker_limits limits)
{
    reconnect_made(&link->reconnect, clock_now());
    link->state = LINK_CONNECTED;
    if (link->config->version_5) {
        link->limits = limits;
        session_keep_to(link->session, limits);
    }
    broker_limits_log(link->limits, &link->limits_fault, clock_now());
    stall_watch_arm(&link->stall_watch, true);
    round_trip_begin(&link->round_trip, clock_now());
    /* Subscribe first, so that no command is missed once anything is shown as `online`. */
    request_subscriptions(link);
    link->handlers.on_connected(link->handlers.context);
}

static void probe(struct link *link)
{
    if (link->state == LINK_CONNECTED && round_trip_probe(&link->round_trip, clock_now())) {
        session_probe(link->session, link->status_topic);
    }
}

static void on_probed(struct link *link)
{
    nanos now = clock_now();
    nanos took = now - link->round_trip.probe_sent;
    if (took > SECONDS(STALL_AFTER_S)) {
        log_fault(&link->stalls, now,
                  "mqtt: an answer from the broker took %lld s; commands may have waited as long",
                  (long long)(took / SECONDS(1)));
    }
    if (round_trip_answered(&link->round_trip, now)) {
        probe(link);
    }
}

static void deliver(struct link *link, struct delivery delivery)
{
    delivery.sent_after = round_trip_date(&link->round_trip);
    link->handlers.on_delivery(link->handlers.context, &delivery);
}

/* Of the old session's remaining events, only deliveries still matter. */
static void handle_leftover(void *context, const struct event *event)
{
    struct link *link = context;
    if (event->kind == EVENT_DELIVERY) {
        deliver(link, event->delivery);
    }
}

/* The new session comes first: with another one alive, destroying the old one does not block. */
static void on_reconnect_due(uv_timer_t *timer)
{
    struct link *link = timer->data;
    struct mqtt_config config = *link->config;
    config.version_5 |= link->must_read_limits;
    struct session *next = must_have(session_create(&config, &link->inbox));
    session_destroy(link->session);
    inbox_drain(&link->inbox, handle_leftover, link);
    link->session = next;
    start_connecting(link);
}

/* Whether or not the broker has told them, the real connection follows at once. */
static void on_limits_read(struct link *link, const struct event *event)
{
    if (event->kind == EVENT_CONNECTED) {
        link->limits = event->limits;
    }
    link->state = LINK_WAITING;
    uv_timer_start(&link->timer, on_reconnect_due, 0, 0);
}

static void on_disconnected(struct link *link, const char *reason)
{
    if (link->state == LINK_CONNECTED) {
        nanos now = clock_now();
        if (now - link->health.since >= STEADY_AFTER) {
            link->limits = ASSUMED_LIMITS; /* the broker may come back with other settings */
            link->sender.sizes = (struct size_finder){0};
        }
        link->must_read_limits =
            size_finder_note_loss(&link->sender.sizes, &link->sender.outbox.in_flight, now) &&
            !link->config->version_5;
    }
    link->state = LINK_WAITING;
    stall_watch_arm(&link->stall_watch, false);
    outbox_rewind(&link->sender.outbox);
    if (link->phase == LINK_RUNNING) {
        uint64_t delay = reconnect_lost(&link->reconnect, clock_now(), reason);
        uv_timer_start(&link->timer, on_reconnect_due, delay, 0);
    }
}

/* On the stall watch's thread. */
static void on_stall(void *context)
{
    const struct link *link = context;
    session_send_at_once(link->session, link->status_topic, presence_text(false));
    log_error("the event loop has not run for %d s; the MQTT status is set to offline",
              STALL_AFTER_S);
}

/*
 * Leaves a broker that answers pings and nothing else, which the keep-alive does not catch. Also
 * starts over after a stall: a new connection publishes everything afresh, and `online` last.
 */
static void check_connection(struct link *link)
{
    const struct message *oldest = queue_first(&link->sender.outbox.in_flight);
    nanos asked = earlier(oldest != NULL ? oldest->sent : NEVER, link->round_trip.probe_sent);
    if (link->stall_watch.has_fired) {
        force_status_offline(link);
        on_disconnected(link, "the event loop stalled, and runs again");
    } else if (link->state == LINK_CONNECTED &&
               clock_now() - asked >= SECONDS(ACKNOWLEDGE_WITHIN_S)) {
        force_status_offline(link);
        char *reason =
            text_format("the broker has not acknowledged a message for %d s", ACKNOWLEDGE_WITHIN_S);
        on_disconnected(link, reason);
        free(reason);
    }
}

static void on_watch(uv_timer_t *timer)
{
    struct link *link = timer->data;
    stall_watch_feed(&link->stall_watch);
    probe(link);
    reconnect_review(&link->reconnect, clock_now());
    /* The connection is checked there, after the acknowledgements that wait have been read. */
    uv_async_send(&link->wakeup);
}

static void handle_event(void *context, const struct event *event)
{
    struct link *link = context;
    bool running = link->phase == LINK_RUNNING;
    if (event->kind == EVENT_DELIVERY && running) {
        deliver(link, event->delivery);
    } else if (event->kind == EVENT_PROBED) {
        on_probed(link);
    } else if (event->kind == EVENT_PUBLISHED) {
        sender_take_answer(&link->sender, event);
    } else if (link->state == LINK_READING_LIMITS && running) {
        on_limits_read(link, event);
    } else if (event->kind == EVENT_CONNECTED && running) {
        on_connected(link, event->limits);
    } else if (event->kind == EVENT_SUBSCRIBED && running && link->state == LINK_CONNECTED) {
        on_subscribed(link, event->failure);
    } else if (event->kind == EVENT_DISCONNECTED && link->state != LINK_WAITING) {
        link->must_read_limits = event->may_be_limit;
        on_disconnected(link, event->failure);
    }
}

static void flush(struct link *link)
{
    const struct outbox *outbox = &link->sender.outbox;
    send_waiting(link);
    if (link->phase == LINK_ANSWERING && outbox->lanes[LANE_RECORDS].waiting.count == 0) {
        link->phase = LINK_LEAVING;
        publish_status(link, false);
        send_waiting(link);
    }
    if (link->spool != NULL) {
        spool_update(link->spool);
    }
    bool all_out = link->phase == LINK_LEAVING && outbox->in_flight.count == 0;
    if (link->phase != LINK_RUNNING && (link->state != LINK_CONNECTED || all_out)) {
        release(link);
    }
}

static void on_wakeup(uv_async_t *wakeup)
{
    struct link *link = wakeup->data;
    if (link->phase == LINK_RELEASING) {
        return;
    }
    if (inbox_drain(&link->inbox, handle_event, link) > 0) {
        log_fault(&link->inbox_overflow, clock_now(),
                  "mqtt: commands arrive faster than they can be read; dropping some");
    }
    check_connection(link);
    flush(link);
}

static void on_spool_ready(void *context)
{
    flush(context);
}

struct link *link_open(uv_loop_t *loop, const struct mqtt_config *config, char *status_topic,
                       struct link_handlers handlers)
{
    struct link *link = allocate(1, sizeof *link);
    link->session = tls_files_are_usable(config) ? session_create(config, &link->inbox) : NULL;
    if (link->session == NULL) {
        free(status_topic);
        free(link);
        return NULL;
    }
    link->config = config;
    link->status_topic = status_topic;
    link->handlers = handlers;
    link->limits = ASSUMED_LIMITS;
    reconnect_init(&link->reconnect, config->url, &link->health, clock_now());
    inbox_init(&link->inbox, &link->wakeup);
    sender_init(&link->sender, &link->health);
    uv_async_init(loop, &link->wakeup, on_wakeup);
    stall_watch_start(&link->stall_watch, &link->wakeup, on_stall, link);
    uv_timer_init(loop, &link->timer);
    uv_timer_init(loop, &link->burst_timer);
    uv_timer_init(loop, &link->watch);
    link->timer.data = link->burst_timer.data = link->watch.data = link;
    link->wakeup.data = link->release.data = link;
    uv_timer_start(&link->watch, on_watch, WATCH_PERIOD_MS, WATCH_PERIOD_MS);
    if (config->spool_dir != NULL) {
        link->spool = spool_open(loop, config->spool_dir, config->spool_mb, &link->sender.outbox,
                                 &link->health,
                                 (struct spool_handlers){link, on_spool_ready, on_part_closed});
    }
    start_connecting(link);
    return link;
}

struct mqtt_health link_health(struct link *link)
{
    struct mqtt_health health = link->health;
    health.waiting = outbox_count(&link->sender.outbox);
    health.dropped += link->sender.outbox.dropped;
    if (link->spool != NULL) {
        health.waiting += spool_count_on_disk_only(link->spool);
    }
    if (!health.connected) {
        strcpy(health.not_ready, "the broker is not connected");
    } else if (link->lacks_subscription) {
        strcpy(health.not_ready, "the broker refuses the subscription to commands");
    } else {
        sender_describe_refusal(&link->sender, health.not_ready);
    }
    return health;
}

static void on_last_acks_over(uv_timer_t *timer)
{
    struct link *link = timer->data;
    log_warning("mqtt: stopping with last messages that the broker has not acknowledged in time");
    release(link);
}

static void on_last_results_over(uv_timer_t *timer)
{
    struct link *link = timer->data;
    if (link->phase == LINK_ANSWERING || link->sender.outbox.retained.count > 0) {
        force_status_offline(link);
    }
    uv_timer_start(&link->timer, on_last_acks_over, LAST_ACKS_MS, 0);
}

void link_announce_stop(struct link *link)
{
    link->is_stop_announced = true;
    force_status_offline(link);
}

void link_close(struct link *link)
{
    link->phase = LINK_ANSWERING;
    uv_timer_start(&link->timer, on_last_results_over, LAST_RESULTS_MS, 0);
    flush(link);
}
