/* A queue that carries events from Paho's threads to the event loop, and wakes the loop. */
#pragma once

#include <uv.h>

#include "gateway/mqtt_client/broker_limits.h"

enum {
    REASON_SIZE = 256
};

enum event_kind {
    EVENT_CONNECTED,
    EVENT_DISCONNECTED, /* or never connected; may come more than once */
    EVENT_SUBSCRIBED,
    EVENT_PUBLISHED,
    EVENT_PROBED,
    EVENT_DELIVERY,
};

struct event {
    enum event_kind kind;
    char failure[REASON_SIZE];   /* empty if all went well */
    struct broker_limits limits; /* EVENT_CONNECTED */
    bool may_be_limit;           /* EVENT_DISCONNECTED: it may be a limit that kept us out */
    int token;                   /* EVENT_PUBLISHED */
    bool may_pass_later;         /* EVENT_PUBLISHED: the failure is not the message's own fault */
    struct delivery delivery;    /* EVENT_DELIVERY */
    STAILQ_ENTRY(event) link;
};

STAILQ_HEAD(event_list, event);

struct inbox {
    uv_async_t *wakeup;
    uv_mutex_t mutex; /* guards the rest */
    struct event_list events;
    size_t bytes;
    size_t dropped;
};

void inbox_init(struct inbox *inbox, uv_async_t *wakeup);

/* Call once nothing can post any more. */
void inbox_destroy(struct inbox *inbox);

/*
 * Any thread. Copies `event` and takes its delivery, which is dropped if too many wait. The other
 * kinds answer a request of ours, so their number needs no bound.
 */
void inbox_post(struct inbox *inbox, struct event event);

/* Hands each waiting event to `handle`, in order. Returns how many deliveries were dropped. */
size_t inbox_drain(struct inbox *inbox, void (*handle)(void *context, const struct event *event),
                   void *context);
