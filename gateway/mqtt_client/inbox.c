#include "gateway/mqtt_client/inbox.h"

#include <stdlib.h>

#include "gateway/base/memory.h"

enum {
    MAX_WAITING_BYTES = 4 * 1024 * 1024
};

static size_t delivery_size(const struct delivery *delivery)
{
    return sizeof *delivery + delivery->topic.size +
           (delivery->payload.data != NULL ? delivery->payload.size : 0) +
           delivery->response_topic.size + delivery->correlation.size;
}

static void event_destroy(struct event *event)
{
    free(event->delivery.topic.data);
    free(event->delivery.payload.data);
    free(event->delivery.response_topic.data);
    free(event->delivery.correlation.data);
    free(event);
}

void inbox_init(struct inbox *inbox, uv_async_t *wakeup)
{
    *inbox = (struct inbox){.wakeup = wakeup};
    STAILQ_INIT(&inbox->events);
    if (uv_mutex_init(&inbox->mutex) != 0) {
        abort();
    }
}

void inbox_destroy(struct inbox *inbox)
{
    while (!STAILQ_EMPTY(&inbox->events)) {
        struct event *event = STAILQ_FIRST(&inbox->events);
        STAILQ_REMOVE_HEAD(&inbox->events, link);
        event_destroy(event);
    }
    uv_mutex_destroy(&inbox->mutex);
}

void inbox_post(struct inbox *inbox, struct event event)
{
    struct event *copy = allocate(1, sizeof *copy);
    *copy = event;
    uv_mutex_lock(&inbox->mutex);
    if (event.kind == EVENT_DELIVERY && inbox->bytes >= MAX_WAITING_BYTES) {
        inbox->dropped++;
        event_destroy(copy);
    } else {
        inbox->bytes += sizeof event + delivery_size(&event.delivery);
        STAILQ_INSERT_TAIL(&inbox->events, copy, link);
    }
    uv_mutex_unlock(&inbox->mutex);
    uv_async_send(inbox->wakeup);
}

size_t inbox_drain(struct inbox *inbox, void (*handle)(void *context, const struct event *event),
                   void *context)
{
    uv_mutex_lock(&inbox->mutex);
    struct event *event = STAILQ_FIRST(&inbox->events);
    size_t dropped = inbox->dropped;
    STAILQ_INIT(&inbox->events);
    inbox->bytes = 0;
    inbox->dropped = 0;
    uv_mutex_unlock(&inbox->mutex);

    while (event != NULL) {
        struct event *next = STAILQ_NEXT(event, link);
        handle(context, event);
        event_destroy(event);
        event = next;
    }
    return dropped;
}
