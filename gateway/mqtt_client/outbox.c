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
    struct lane *records = &outbox->lanes[LANE_RECORDS];
    struct lane *history = &outbox->lanes[LANE_HISTORY];
    struct message_queue *queues[OUTBOX_QUEUE_COUNT] = {
        &outbox->in_flight, &outbox->retained, &outbox->refused, &records->waiting,
        &history->waiting,  &records->held,    &history->held};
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
    message->is_refused = false;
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
    struct message *refused = newest_on_topic(&outbox->refused, message->topic);
    if (refused != NULL) {
        message->is_refused = true;
        defer(outbox, queue_remove(&outbox->refused, refused));
    }
    struct message_queue *queue = &outbox->retained;
    bool full = queue->count >= outbox->limits.retained_count;
    struct message *replaced = full ? newest_on_topic(queue, message->topic) : NULL;
    queue_insert(queue, message, message->kind != MESSAGE_PRESENCE ? replaced : NULL);
    if (replaced != NULL) {
        message->is_refused |= replaced->is_refused;
        defer(outbox, queue_remove(queue, replaced));
    }
}

static size_t lane_bytes(const struct lane *lane)
{
    return lane->waiting.bytes + lane->held.bytes;
}

static void make_room(struct outbox *outbox, struct message_queue *queue)
{
    const struct lane *lanes = outbox->lanes;
    QUEUE_FOREACH (message, queue) {
        if (lane_bytes(&lanes[LANE_RECORDS]) + lane_bytes(&lanes[LANE_HISTORY]) <=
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
    make_room(outbox, &outbox->lanes[LANE_HISTORY].held);
    make_room(outbox, &outbox->lanes[LANE_HISTORY].waiting);
    make_room(outbox, &outbox->lanes[LANE_RECORDS].held);
    make_room(outbox, &outbox->lanes[LANE_RECORDS].waiting);
}

static void withdraw(struct message_queue *queue, const char *topic, const char *payload)
{
    QUEUE_FOREACH (message, queue) {
        if (strcmp(message->topic, topic) == 0 && strcmp(message->payload, payload) == 0) {
            message_destroy(queue_remove(queue, message));
        }
    }
}

void outbox_withdraw(struct outbox *outbox, const char *topic, const char *payload)
{
    withdraw(&outbox->retained, topic, payload);
    withdraw(&outbox->refused, topic, payload);
}

struct message *outbox_refused(struct outbox *outbox, const char *topic)
{
    struct message_queue *queues[] = {&outbox->refused, &outbox->in_flight, &outbox->retained};
    for (size_t i = 0; i < sizeof queues / sizeof queues[0]; i++) {
        QUEUE_FOREACH (message, queues[i]) {
            if (message->is_refused && (topic == NULL || strcmp(message->topic, topic) == 0)) {
                return message;
            }
        }
    }
    return NULL;
}

/* Takes the message, and returns true, if it must wait behind a refused one. */
static bool hold_back(struct outbox *outbox, struct message *message)
{
    if (!message_is_kept(message) || message_is_retained(message) ||
        outbox_refused(outbox, message->topic) == NULL) {
        return false;
    }
    message->is_refused = false;
    queue_insert_in_order(&outbox->lanes[message_lane(message)].held, message);
    return true;
}

/* Those whose topic is still refused are held again when their turn comes. */
static void release_held(struct lane *lane)
{
    struct message *next = queue_first(&lane->waiting);
    QUEUE_FOREACH (message, &lane->held) {
        while (next != NULL && next->id < message->id) {
            next = TAILQ_NEXT(next, link);
        }
        queue_insert(&lane->waiting, queue_remove(&lane->held, message), next);
    }
    if (lane->holds_on_disk) {
        lane->read_through = NOTHING_READ;
        lane->holds_on_disk = false;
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
    const struct message *refused = queue_first(&outbox->refused);
    if (refused != NULL && refused->sent < outbox->retry_before) {
        return &outbox->refused;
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
    struct message_queue *queue;
    while (outbox->in_flight.count < window && (queue = next_queue(outbox, with_history)) != NULL) {
        struct message *message = queue_remove(queue, queue_first(queue));
        if (message->is_refused || !hold_back(outbox, message)) {
            message->token = 0;
            message->attempts++;
            queue_insert(&outbox->in_flight, message, NULL);
            return message;
        }
    }
    return NULL;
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
    if (message->is_refused && !message_is_retained(message)) {
        release_held(&outbox->lanes[message_lane(message)]);
    }
    message_destroy(queue_remove(&outbox->in_flight, message));
}

void outbox_refuse(struct outbox *outbox, struct message *message)
{
    queue_remove(&outbox->in_flight, message);
    struct message *newer = newest_on_topic(&outbox->retained, message->topic);
    newer = newer != NULL ? newer : newest_on_topic(&outbox->in_flight, message->topic);
    if (message_is_retained(message) && newer != NULL) {
        newer->is_refused = true;
        defer(outbox, message);
    } else if (!hold_back(outbox, message)) {
        message->is_refused = true;
        queue_insert(&outbox->refused, message, NULL);
    }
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
    defer_all(outbox, &outbox->refused);
    release_held(&outbox->lanes[LANE_RECORDS]);
    release_held(&outbox->lanes[LANE_HISTORY]);
}

size_t outbox_count(const struct outbox *outbox)
{
    size_t count = outbox->in_flight.count + outbox->retained.count + outbox->refused.count;
    for (enum lane_name lane = 0; lane < LANE_COUNT; lane++) {
        count += outbox->lanes[lane].waiting.count + outbox->lanes[lane].held.count;
    }
    return count;
}

bool outbox_has_empty_message(const struct outbox *outbox)
{
    const struct message_queue *queues[] = {&outbox->retained, &outbox->in_flight,
                                            &outbox->refused};
    for (size_t i = 0; i < sizeof queues / sizeof queues[0]; i++) {
        QUEUE_FOREACH (message, queues[i]) {
            if (message->payload[0] == '\0') {
                return true;
            }
        }
    }
    return false;
}
