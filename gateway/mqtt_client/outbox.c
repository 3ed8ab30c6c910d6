#include "gateway/mqtt_client/outbox.h"

#include <stdlib.h>
#include <string.h>

#include "gateway/base/memory.h"

/* A broker may disconnect us over a client's response topic, and would do so at every resend. */
enum {
    MAX_RESPONSE_ATTEMPTS = 2
};

void id_list_add(struct id_list *list, int64_t id)
{
    if (list->count == list->room) {
        list->room = 2 * list->room + 64;
        list->items = must_have(reallocarray(list->items, list->room, sizeof *list->items));
    }
    list->items[list->count++] = id;
}

void id_list_clear(struct id_list *list)
{
    free(list->items);
    *list = (struct id_list){0};
}

struct message_queue *outbox_queue(struct outbox *outbox, size_t index)
{
    struct message_queue *queues[OUTBOX_QUEUE_COUNT] = {&outbox->in_flight, &outbox->retained,
                                                        &outbox->lanes[LANE_RECORDS].waiting,
                                                        &outbox->lanes[LANE_HISTORY].waiting};
    return queues[index];
}

void outbox_init(struct outbox *outbox, struct outbox_limits limits)
{
    *outbox = (struct outbox){.limits = limits};
    for (size_t i = 0; i < OUTBOX_QUEUE_COUNT; i++) {
        queue_init(outbox_queue(outbox, i));
    }
    for (enum lane_name lane = 0; lane < LANE_COUNT; lane++) {
        outbox->lanes[lane].read_through = ALL_READ;
    }
}

void outbox_clear(struct outbox *outbox)
{
    for (size_t i = 0; i < OUTBOX_QUEUE_COUNT; i++) {
        queue_clear(outbox_queue(outbox, i));
    }
    id_list_clear(&outbox->finished);
}

static bool can_wait(const struct message *message)
{
    return message_is_kept(message) ||
           (message->kind == MESSAGE_RESPONSE && message->attempts < MAX_RESPONSE_ATTEMPTS);
}

/* Takes a message that cannot go now. */
static void defer(struct outbox *outbox, struct message *message)
{
    if (!can_wait(message)) {
        message_destroy(message);
        return;
    }
    message_outdate(message);
    queue_insert_in_order(&outbox->lanes[message_lane(message)].waiting, message);
}

static struct message *newest_on_topic(const struct message_queue *queue, const char *topic)
{
    struct message *message = TAILQ_LAST(&queue->messages, message_list);
    while (message != NULL && strcmp(message->topic, topic) != 0) {
        message = TAILQ_PREV(message, message_list, link);
    }
    return message;
}

/* A new message takes the replaced one's place, but a presence goes last: `online` follows state.
 */
static void add_retained(struct outbox *outbox, struct message *message)
{
    struct message_queue *queue = &outbox->retained;
    bool full = queue->count >= outbox->limits.retained_count;
    struct message *replaced = full ? newest_on_topic(queue, message->topic) : NULL;
    queue_insert(queue, message, message->kind != MESSAGE_PRESENCE ? replaced : NULL);
    if (replaced != NULL) {
        defer(outbox, queue_remove(queue, replaced));
    }
}

static void make_room(struct outbox *outbox, struct message_queue *queue)
{
    const struct lane *lanes = outbox->lanes;
    QUEUE_FOREACH (message, queue) {
        if (lanes[LANE_RECORDS].waiting.bytes + lanes[LANE_HISTORY].waiting.bytes <=
            outbox->limits.backlog_bytes) {
            return;
        }
        if (message->copy == COPY_NONE) {
            message_destroy(queue_remove(queue, message));
            outbox->dropped++;
        }
    }
}

void outbox_add(struct outbox *outbox, struct message *message, bool connected, nanos now)
{
    message->id = ++outbox->last_id;
    message->added = now;
    if (connected && message_is_retained(message)) {
        add_retained(outbox, message);
    } else {
        defer(outbox, message);
    }
    make_room(outbox, &outbox->lanes[LANE_HISTORY].waiting);
    make_room(outbox, &outbox->lanes[LANE_RECORDS].waiting);
}

void outbox_withdraw(struct outbox *outbox, const char *topic, const char *payload)
{
    QUEUE_FOREACH (message, &outbox->retained) {
        if (strcmp(message->topic, topic) == 0 && strcmp(message->payload, payload) == 0) {
            message_destroy(queue_remove(&outbox->retained, message));
        }
    }
}

static bool has_ready(const struct outbox *outbox, enum lane_name lane)
{
    const struct message *first = queue_first(&outbox->lanes[lane].waiting);
    return first != NULL && (first->id <= outbox->lanes[lane].read_through ||
                             (lane == LANE_RECORDS && outbox->spool_is_stuck));
}

static struct message_queue *next_queue(struct outbox *outbox, bool with_history)
{
    if (outbox->retained.count > 0) {
        return &outbox->retained;
    }
    if (has_ready(outbox, LANE_RECORDS)) {
        return &outbox->lanes[LANE_RECORDS].waiting;
    }
    if (with_history && has_ready(outbox, LANE_HISTORY)) {
        return &outbox->lanes[LANE_HISTORY].waiting;
    }
    return NULL;
}

struct message *outbox_take_next(struct outbox *outbox, size_t window, bool with_history)
{
    struct message_queue *queue = next_queue(outbox, with_history);
    if (queue == NULL || outbox->in_flight.count >= window) {
        return NULL;
    }
    struct message *message = queue_remove(queue, queue_first(queue));
    message->token = 0;
    message->attempts++;
    queue_insert(&outbox->in_flight, message, NULL);
    return message;
}

struct message *outbox_find(const struct outbox *outbox, int token)
{
    QUEUE_FOREACH (message, &outbox->in_flight) {
        if (message->token == token) {
            return message;
        }
    }
    return NULL;
}

void outbox_finish(struct outbox *outbox, struct message *message)
{
    if (message->copy != COPY_NONE) {
        id_list_add(&outbox->finished, message->id);
    }
    message_destroy(queue_remove(&outbox->in_flight, message));
}

static void defer_all(struct outbox *outbox, struct message_queue *queue)
{
    QUEUE_FOREACH (message, queue) {
        defer(outbox, queue_remove(queue, message));
    }
}

void outbox_rewind(struct outbox *outbox)
{
    defer_all(outbox, &outbox->in_flight);
    defer_all(outbox, &outbox->retained);
}

size_t outbox_count(const struct outbox *outbox)
{
    return outbox->in_flight.count + outbox->retained.count +
           outbox->lanes[LANE_RECORDS].waiting.count + outbox->lanes[LANE_HISTORY].waiting.count;
}
