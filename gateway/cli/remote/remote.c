#include "gateway/cli/remote/remote.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "gateway/base/clock.h"
#include "gateway/base/memory.h"
#include "gateway/json/encode.h"
#include "gateway/mqtt_client/session.h"

#define ANY_DEFAULT_PREFIX "chamberd/+"

/* MQTT does not mark the end of the retained messages, so a pause this long is taken for it. */
#define PAUSE_WHEN_COMPLETE MILLISECONDS(250)
#define PAUSE_WHEN_INCOMPLETE SECONDS(2)
#define TIMEOUT SECONDS(20)

void random_name(char name[RANDOM_NAME_SIZE])
{
    uint64_t bits = 0;
    if (uv_random(NULL, NULL, &bits, sizeof bits, 0, NULL) != 0) {
        abort();
    }
    snprintf(name, RANDOM_NAME_SIZE, "chamberctl-%012" PRIx64, bits >> 16);
}

/* Keeps the first cause, and returns false. */
static bool fail(struct remote *remote, struct text cause)
{
    if (!remote_has_failed(remote)) {
        remote->failure = cause;
    }
    return false;
}

static nanos utc_of(nanos instant)
{
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    return SECONDS(now.tv_sec) + now.tv_nsec - (clock_now() - instant);
}

/* `levels` is what follows the prefix: "status", or a chamber and a subtopic. */
static void take_message(struct remote *remote, char *levels, const struct delivery *delivery)
{
    const char *text = delivery->payload.data != NULL ? delivery->payload.data : "";
    json_t *json = json_loads(text, 0, NULL);
    char *slash = strchr(levels, '/');
    if (slash != NULL) {
        *slash = '\0';
    }
    struct view_message message = {
        .chamber = slash != NULL ? levels : NULL,
        .subtopic = slash != NULL ? slash + 1 : levels,
        .text = text,
        .json = json_is_object(json) ? json : NULL,
        .retained = delivery->retained,
        .arrived = delivery->arrived,
        .arrived_utc = utc_of(delivery->arrived),
    };
    view_take(&remote->view, &message);
    if (remote->on_message != NULL) {
        remote->on_message(remote->context, &message);
    }
    json_decref(json);
}

static void take_delivery(struct remote *remote, const struct delivery *delivery)
{
    if (delivery->retained) {
        remote->last_retained_at = delivery->arrived;
    }
    char *topic = must_have(strdup(delivery->topic.data));
    size_t length = remote->prefix != NULL ? strlen(remote->prefix) : 0;
    if (remote->prefix == NULL && strchr(topic, '/') != NULL) {
        *strrchr(topic, '/') = '\0';
        json_object_set_new(remote->gateways, topic, json_true());
    } else if (length > 0 && strncmp(topic, remote->prefix, length) == 0 && topic[length] == '/') {
        take_message(remote, topic + length + 1, delivery);
    }
    free(topic);
}

static void take_event(void *context, const struct event *event)
{
    struct remote *remote = context;
    if (remote_has_failed(remote)) {
        return;
    }
    if (event->kind == EVENT_DELIVERY) {
        take_delivery(remote, &event->delivery);
    } else if (event->kind == EVENT_CONNECTED) {
        session_keep_to(remote->session, event->limits);
        view_reset(&remote->view, true, clock_now());
    } else if (event->kind == EVENT_DISCONNECTED) {
        fail(remote, text_of("%s %s: %s", remote->view.is_connected ? "lost" : "cannot connect to",
                             remote->mqtt.url, event->failure));
    } else if (event->failure[0] != '\0') {
        remote->is_refused = event->kind == EVENT_PUBLISHED;
        fail(remote, text_of("the broker refused the %s: %s",
                             remote->is_refused ? "command" : "subscription", event->failure));
    } else if (event->kind == EVENT_SUBSCRIBED) {
        remote->pending_subscriptions--;
        remote->last_retained_at = clock_now();
    }
}

static void on_deadline(uv_timer_t *timer)
{
    uv_stop(timer->loop);
}

static void on_signal(uv_signal_t *handle, int number)
{
    (void)number;
    ((struct remote *)handle->data)->is_interrupted = true;
}

bool remote_wait(struct remote *remote, nanos deadline)
{
    uv_update_time(&remote->loop);
    nanos wait = later(deadline - clock_now(), 0);
    uv_timer_start(&remote->timer, on_deadline, (uint64_t)(wait / MILLISECONDS(1)) + 1, 0);
    uv_run(&remote->loop, UV_RUN_ONCE);
    if (inbox_drain(&remote->inbox, take_event, remote) > 0) {
        fail(remote, text_of("messages arrived faster than they could be read"));
    }
    if (remote_has_failed(remote)) {
        view_reset(&remote->view, false, clock_now());
    }
    return !remote_has_failed(remote) && !remote->is_interrupted;
}

/* Takes `filter`. */
static void subscribe(struct remote *remote, char *filter)
{
    remote->pending_subscriptions++;
    session_subscribe(remote->session, filter, SUBSCRIBE_TO_REPORTS);
    free(filter);
}

/* When the retained messages can be taken to have all arrived. */
static nanos retained_end_at(const struct remote *remote)
{
    if (!remote->view.is_connected || remote->pending_subscriptions > 0) {
        return NEVER;
    }
    if (remote->prefix == NULL) {
        bool is_found = json_object_size(remote->gateways) > 0;
        return remote->last_retained_at + (is_found ? PAUSE_WHEN_COMPLETE : PAUSE_WHEN_INCOMPLETE);
    }
    if (view_is_complete(&remote->view)) {
        return remote->last_retained_at +
               (remote->view.has_fixed_chambers ? 0 : PAUSE_WHEN_COMPLETE);
    }
    return remote->last_retained_at + PAUSE_WHEN_INCOMPLETE;
}

static nanos connected_at(const struct remote *remote)
{
    return remote->view.is_connected ? LONG_AGO : NEVER;
}

/* Waits for the instant that `ready_at` gives, which may move as messages come. */
static bool await(struct remote *remote, nanos (*ready_at)(const struct remote *remote))
{
    nanos deadline = clock_now() + TIMEOUT;
    while (clock_now() < ready_at(remote)) {
        if (clock_now() >= deadline) {
            return fail(remote, text_of("%s does not answer", remote->mqtt.url));
        }
        if (!remote_wait(remote, earlier(deadline, ready_at(remote)))) {
            return fail(remote, text_of("interrupted"));
        }
    }
    return true;
}

static bool find_gateway(struct remote *remote)
{
    json_object_clear(remote->gateways);
    subscribe(remote, text_format("%s/status", ANY_DEFAULT_PREFIX));
    if (!await(remote, retained_end_at)) {
        return false;
    }
    void *first = json_object_iter(remote->gateways);
    if (first == NULL) {
        return fail(
            remote,
            text_of("%s shows no gateway under chamberd/; if it has another prefix, give --prefix",
                    remote->mqtt.url));
    }
    if (json_object_size(remote->gateways) == 1) {
        remote->prefix = must_have(strdup(json_object_iter_key(first)));
        return true;
    }
    struct text all = {""};
    for (void *it = first; it != NULL; it = json_object_iter_next(remote->gateways, it)) {
        text_add_item(&all, "%s", json_object_iter_key(it));
    }
    return fail(remote, text_of("%s has several gateways; give --prefix with one of %s",
                                remote->mqtt.url, all.text));
}

static bool subscribe_to_gateway(struct remote *remote)
{
    static const char *const subtopics[] = {"result",   "alarm", "transfer",    "info",
                                            "settings", "state", "availability"};
    for (size_t i = 0; i < COUNT_OF(subtopics); i++) {
        subscribe(remote, text_format("%s/+/%s", remote->prefix, subtopics[i]));
    }
    subscribe(remote, text_format("%s/status", remote->prefix));
    return await(remote, retained_end_at);
}

static void ignore_event(void *context, const struct event *event)
{
    (void)context;
    (void)event;
}

bool remote_connect(struct remote *remote)
{
    /* Destroying Paho's last session blocks, so the new one is created before the old one goes. */
    struct session *next = session_create(&remote->mqtt, &remote->inbox);
    if (remote->session != NULL) {
        session_destroy(remote->session);
    }
    inbox_drain(&remote->inbox, ignore_event, NULL);
    remote->session = next;
    remote->failure.text[0] = '\0';
    remote->pending_subscriptions = 0;
    view_reset(&remote->view, false, clock_now());
    if (next == NULL) {
        return fail(remote, text_of("cannot make a client for %s", remote->mqtt.url));
    }
    session_connect(next, NULL, NULL);
    bool ok = await(remote, connected_at) && (remote->prefix != NULL || find_gateway(remote)) &&
              subscribe_to_gateway(remote);
    if (!ok) {
        view_reset(&remote->view, false, clock_now());
    }
    return ok;
}

bool remote_publish(struct remote *remote, const char *chamber, const char *subtopic, char *payload)
{
    struct message *message = message_create(
        MESSAGE_RECORD, text_format("%s/%s/%s", remote->prefix, chamber, subtopic), payload);
    enum send_outcome outcome = session_send(remote->session, message);
    message_destroy(message);
    return outcome == SEND_STARTED ||
           fail(remote, text_of("cannot publish to %s", remote->mqtt.url));
}

bool remote_has_chambers(struct remote *remote, char *const *names, size_t count)
{
    const struct view *view = &remote->view;
    if (view->chamber_count == 0) {
        return fail(remote, text_of("%s shows no gateway at %s", remote->mqtt.url, remote->prefix));
    }
    struct text all = {""};
    for (size_t i = 0; i < view->chamber_count; i++) {
        text_add_item(&all, "%s", view->chambers[i].name);
    }
    for (size_t i = 0; i < count; i++) {
        if (view_find(view, names[i]) == NULL) {
            return fail(remote, text_of("%s has no chamber \"%.64s\"; it has %s", remote->prefix,
                                        names[i], all.text));
        }
    }
    return true;
}

static void open_loop(struct remote *remote)
{
    static const int signals[COUNT_OF(remote->signals)] = {SIGINT, SIGTERM};
    if (uv_loop_init(&remote->loop) != 0) {
        abort();
    }
    uv_async_init(&remote->loop, &remote->wakeup, NULL);
    uv_timer_init(&remote->loop, &remote->timer);
    for (size_t i = 0; i < COUNT_OF(signals); i++) {
        uv_signal_init(&remote->loop, &remote->signals[i]);
        remote->signals[i].data = remote;
        uv_signal_start(&remote->signals[i], on_signal, signals[i]);
    }
    inbox_init(&remote->inbox, &remote->wakeup);
}

struct remote *remote_create(const struct arguments *arguments)
{
    struct config *config = broker_options_read(arguments);
    if (config == NULL) {
        return NULL;
    }
    struct remote *remote = allocate(1, sizeof *remote);
    remote->config = config;
    if (config->bus_count > 0 || option_given(arguments, "prefix")) {
        remote->prefix = must_have(strdup(config->mqtt->prefix));
    }
    remote->gateways = encode_object();
    /* Never the gateway's client id: the broker would disconnect the gateway. */
    random_name(remote->client_id);
    remote->mqtt = *config->mqtt;
    remote->mqtt.client_id = remote->client_id;
    for (size_t bus = 0; bus < config->bus_count; bus++) {
        for (size_t i = 0; i < config->buses[bus].chamber_count; i++) {
            view_add(&remote->view, config->buses[bus].chambers[i].name);
        }
    }
    remote->view.has_fixed_chambers = config->bus_count > 0;
    open_loop(remote);
    return remote;
}

static void close_handle(uv_handle_t *handle, void *context)
{
    (void)context;
    uv_close(handle, NULL);
}

void remote_destroy(struct remote *remote)
{
    if (remote->session != NULL) {
        session_destroy(remote->session);
    }
    inbox_destroy(&remote->inbox);
    uv_walk(&remote->loop, close_handle, NULL);
    uv_run(&remote->loop, UV_RUN_DEFAULT);
    uv_loop_close(&remote->loop);
    view_free(&remote->view);
    json_decref(remote->gateways);
    free(remote->prefix);
    config_free(remote->config);
    free(remote);
}
