#include "gateway/mqtt_client/link.h"

#include <stdlib.h>
#include <string.h>

#include "gateway/base/clock.h"
#include "gateway/base/log.h"
#include "gateway/base/memory.h"
#include "gateway/mqtt_client/connector.h"
#include "gateway/mqtt_client/round_trip.h"
#include "gateway/mqtt_client/sender.h"
#include "gateway/mqtt_client/settings.h"
#include "gateway/mqtt_client/spool.h"
#include "gateway/mqtt_client/stall_watch.h"
#include "gateway/mqtt_client/tls_files.h"

enum {
    RESUBSCRIBE_MS = 10000,
    LAST_RESULTS_MS = 500,
    LAST_ACKS_MS = 500,
    ACKNOWLEDGE_WITHIN_S = 30,
    WATCH_PERIOD_MS = 1000,
    /* A rival's Last Will comes up to 22.5 s after its death, or later from a slow broker. */
    REPEAT_STATUS_FOR_S = 60,
    REPEAT_STATUS_EVERY_S = 3,
    /* 200 a second, since a broker drops what a slow subscriber has queued (Mosquitto: 1000). */
    HISTORY_BURST = 10,
    HISTORY_BURST_MS = 50,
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
    struct mqtt_config *config;
    uint64_t tls_hash; /* of the files, when `config` was given */
    struct link_handlers handlers;
    enum link_phase phase;
    bool is_stop_announced;
    bool must_republish;
    bool is_probe_due;
    char *status_topic;
    char *claim_topic;
    nanos status_published_at;
    nanos repeat_status_until;

    struct connector connector;
    struct mqtt_health health;
    struct stall_watch stall_watch; /* armed only while serving */

    struct subscription *subscriptions;
    size_t subscription_count;
    size_t answered; /* the broker answers subscriptions in the order of the requests */
    bool lacks_subscription;

    struct round_trip round_trip;
    struct log_limit stalls;
    struct sender sender;
    struct spool *spool; /* or NULL */
    size_t history_in_burst;

    uv_async_t wakeup;
    uv_timer_t timer; /* for the one next step: subscribe again, or give up flushing */
    uv_timer_t burst_timer;
    uv_timer_t watch;
    uv_work_t release;
    unsigned parts_open; /* while releasing */
};

static bool is_serving(const struct link *link)
{
    return link->connector.state == CONNECTOR_SERVING;
}

static void forget_subscriptions(struct link *link)
{
    while (link->subscription_count > 0) {
        free(link->subscriptions[--link->subscription_count].filter);
    }
    link->answered = 0;
}

static void on_part_closed(void *context)
{
    struct link *link = context;
    if (--link->parts_open > 0) {
        return;
    }
    sender_destroy(&link->sender);
    connector_destroy(&link->connector);
    forget_subscriptions(link);
    free(link->config);
    free(link->subscriptions);
    free(link->status_topic);
    free(link->claim_topic);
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
    session_destroy(link->connector.session);
}

static void release(struct link *link)
{
    link->phase = LINK_RELEASING;
    stall_watch_stop(&link->stall_watch);
    link->parts_open = 5; /* the timers, and the session with its wake-up */
    if (link->spool != NULL) {
        link->parts_open++;
        spool_close(link->spool);
    }
    uv_queue_work(link->timer.loop, &link->release, release_session, on_session_released);
    link->connector.timer.data = link;
    uv_close((uv_handle_t *)&link->connector.timer, on_handle_closed);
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
    if (!is_serving(link)) {
        return;
    }
    /* At a full window Paho would hold the probe back, and a forced `offline` behind it. */
    if (link->is_probe_due &&
        link->sender.outbox.in_flight.count < link->connector.limits.in_flight &&
        round_trip_probe(&link->round_trip, clock_now())) {
        link->is_probe_due = false;
        session_probe(link->connector.session, link->status_topic);
    }
    size_t history = sender_send(&link->sender, link->connector.session, link->connector.limits,
                                 history_allowed(link));
    if (history > 0 && link->history_in_burst == 0) {
        uv_timer_start(&link->burst_timer, on_burst_over, HISTORY_BURST_MS, 0);
    }
    link->history_in_burst += history;
}

void link_publish(struct link *link, struct message *message)
{
    sender_add(&link->sender, message, is_serving(link));
    /* Sent at the next wake-up, so that what on_connected() publishes gets ahead of the backlog. */
    uv_async_send(&link->wakeup);
}

static void publish_status(struct link *link, bool online)
{
    link_publish(link, message_presence(must_have(strdup(link->status_topic)), online));
}

/* Not before the broker has answered the subscriptions. */
static void refresh_status(struct link *link)
{
    if (link->answered == link->subscription_count) {
        publish_status(link, !link->lacks_subscription && !link->is_stop_announced);
        link->status_published_at = clock_now();
    }
}

/* Destroying a session discards the Last Will, so this is sent even if the window is full. */
static void force_status_offline(struct link *link)
{
    outbox_withdraw(&link->sender.outbox, link->status_topic, presence_text(true));
    if (connector_owns_status(&link->connector)) {
        session_send_at_once(link->connector.session, link->status_topic, presence_text(false),
                             true);
    }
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
        session_subscribe(link->connector.session, link->subscriptions[i].filter,
                          SUBSCRIBE_TO_COMMANDS);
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
    refresh_status(link);
}

static void on_serving(void *context)
{
    struct link *link = context;
    /* A rival that has only just fallen silent. */
    link->repeat_status_until = link->connector.claim.rival_heard_at + SECONDS(REPEAT_STATUS_FOR_S);
    stall_watch_arm(&link->stall_watch, true);
    round_trip_begin(&link->round_trip, clock_now());
    /* Subscribe first, so that no command is missed once anything is shown as `online`. */
    request_subscriptions(link);
    link->handlers.on_connected(link->handlers.context);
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
    link->is_probe_due = round_trip_answered(&link->round_trip, now);
}

static void on_event(void *context, const struct event *event)
{
    struct link *link = context;
    if (event->kind == EVENT_DELIVERY) {
        struct delivery delivery = event->delivery;
        delivery.sent_after = round_trip_date(&link->round_trip);
        link->handlers.on_delivery(link->handlers.context, &delivery);
    } else if (event->kind == EVENT_PROBED) {
        on_probed(link);
    } else if (event->kind == EVENT_PUBLISHED) {
        sender_take_answer(&link->sender, event);
    } else if (event->kind == EVENT_SUBSCRIBED && link->phase == LINK_RUNNING) {
        on_subscribed(link, event->failure);
    }
}

static bool on_lost(void *context, bool was_steady)
{
    struct link *link = context;
    if (was_steady) {
        link->sender.sizes = (struct size_finder){0};
    }
    bool suspects_message =
        size_finder_note_loss(&link->sender.sizes, &link->sender.outbox.in_flight, clock_now());
    stall_watch_arm(&link->stall_watch, false);
    outbox_rewind(&link->sender.outbox);
    if (link->phase == LINK_RUNNING) {
        uv_timer_stop(&link->timer);
    }
    return suspects_message;
}

static void on_contested(void *context)
{
    struct link *link = context;
    link->must_republish = true;
    link->repeat_status_until = clock_now() + SECONDS(REPEAT_STATUS_FOR_S);
    round_trip_doubt(&link->round_trip, clock_now());
}

/* Undoes what a rival, or its Last Will, may have published on our topics. */
static void restore_topics(struct link *link)
{
    nanos now = clock_now();
    if (link->must_republish) {
        link->handlers.on_connected(link->handlers.context);
    }
    if (link->must_republish ||
        (now < link->repeat_status_until &&
         now - link->status_published_at > SECONDS(REPEAT_STATUS_EVERY_S))) {
        refresh_status(link);
    }
    link->must_republish = false;
}

/* On the stall watch's thread. */
static void on_stall(void *context)
{
    const struct link *link = context;
    session_send_at_once(link->connector.session, link->status_topic, presence_text(false), true);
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
        connector_hang_up(&link->connector, "the event loop stalled, and runs again");
    } else if (is_serving(link) && clock_now() - asked >= SECONDS(ACKNOWLEDGE_WITHIN_S)) {
        force_status_offline(link);
        char *reason =
            text_format("the broker has not acknowledged a message for %d s", ACKNOWLEDGE_WITHIN_S);
        connector_hang_up(&link->connector, reason);
        free(reason);
    }
}

static void on_watch(uv_timer_t *timer)
{
    struct link *link = timer->data;
    stall_watch_feed(&link->stall_watch);
    if (link->phase == LINK_RUNNING) {
        connector_review(&link->connector);
    }
    if (link->phase == LINK_RUNNING && is_serving(link)) {
        link->is_probe_due = true;
        restore_topics(link);
        if (!outbox_has_empty_message(&link->sender.outbox)) {
            link->handlers.on_cleared(link->handlers.context);
        }
    }
    /* The connection is checked there, after the acknowledgements that wait have been read. */
    uv_async_send(&link->wakeup);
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
    if (link->phase != LINK_RUNNING && (!is_serving(link) || all_out)) {
        release(link);
    }
}

static void on_wakeup(uv_async_t *wakeup)
{
    struct link *link = wakeup->data;
    if (link->phase == LINK_RELEASING) {
        return;
    }
    connector_poll(&link->connector);
    check_connection(link);
    flush(link);
}

static void on_spool_ready(void *context)
{
    flush(context);
}

struct link *link_open(uv_loop_t *loop, const struct mqtt_config *config, char *status_topic,
                       char *claim_topic, struct link_handlers handlers)
{
    struct link *link = allocate(1, sizeof *link);
    link->status_topic = status_topic;
    link->claim_topic = claim_topic;
    link->handlers = handlers;
    link->config = settings_copy(config);
    link->tls_hash = tls_files_hash(config);
    link->connector =
        (struct connector){link->config, status_topic, claim_topic, &link->health,
                           .handlers = {link, on_serving, on_lost, on_contested, on_event}};
    if (!connector_open(&link->connector, loop, &link->wakeup)) {
        free(status_topic);
        free(claim_topic);
        free(link->config);
        free(link);
        return NULL;
    }
    sender_init(&link->sender, &link->health);
    uv_async_init(loop, &link->wakeup, on_wakeup);
    connector_start(&link->connector);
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
    return link;
}

bool link_can_use(const struct mqtt_config *config)
{
    return tls_files_are_usable(config);
}

bool link_uses(const struct link *link, const struct mqtt_config *config)
{
    return settings_connect_alike(link->config, config) && link->tls_hash == tls_files_hash(config);
}

void link_reconnect(struct link *link, const struct mqtt_config *config)
{
    struct mqtt_config *old = link->config;
    link->config = settings_copy(config);
    link->tls_hash = tls_files_hash(config);
    force_status_offline(link);
    connector_reconfigure(&link->connector, link->config);
    forget_subscriptions(link);
    free(old);
}

struct mqtt_health link_health(struct link *link)
{
    struct mqtt_health health = link->health;
    health.waiting = outbox_count(&link->sender.outbox);
    health.dropped += link->sender.outbox.dropped;
    if (link->spool != NULL) {
        health.waiting += spool_count_on_disk_only(link->spool);
    }
    if (claim_describe_rival(&link->connector.claim, clock_now(), health.not_ready)) {
        return health;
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
    connector_stop(&link->connector);
    uv_timer_start(&link->timer, on_last_results_over, LAST_RESULTS_MS, 0);
    flush(link);
}
