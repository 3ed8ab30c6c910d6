#include "gateway/mqtt_client/message.h"

#include <stdlib.h>
#include <string.h>

#include "gateway/base/memory.h"
#include "gateway/mqtt_client/round_trip.h"

nanos delivery_deadline(const struct delivery *delivery, nanos timeout)
{
    nanos delay = later(0, delivery->arrived - delivery->sent_after - ROUND_TRIP_ALLOWANCE);
    return earlier(delivery->arrived + timeout, delivery->expires) - delay;
}

struct bytes bytes_copy(const char *data, size_t size)
{
    struct bytes copy = {.data = allocate(size + 1, 1), .size = size};
    if (size > 0) {
        memcpy(copy.data, data, size);
    }
    return copy;
}

struct message *message_create(enum message_kind kind, char *topic, char *payload)
{
    struct message *message = allocate(1, sizeof *message);
    message->kind = kind;
    message->topic = topic;
    message->payload = payload;
    return message;
}

struct message *message_presence(char *topic, bool online)
{
    return message_create(MESSAGE_PRESENCE, topic, must_have(strdup(presence_text(online))));
}

const char *presence_text(bool online)
{
    return online ? "online" : "offline";
}

void message_destroy(struct message *message)
{
    free(message->topic);
    free(message->payload);
    free(message->history_topic);
    free(message->correlation.data);
    free(message);
}

bool message_is_retained(const struct message *message)
{
    return message->kind == MESSAGE_SNAPSHOT || message->kind == MESSAGE_PRESENCE ||
           message->kind == MESSAGE_STATE;
}

bool message_is_kept(const struct message *message)
{
    return message->kind == MESSAGE_RECORD || message_lane(message) == LANE_HISTORY;
}

enum lane_name message_lane(const struct message *message)
{
    bool is_state = message->kind == MESSAGE_STATE || message->kind == MESSAGE_HISTORY;
    return is_state ? LANE_HISTORY : LANE_RECORDS;
}

void message_outdate(struct message *message)
{
    if (message->kind == MESSAGE_STATE) {
        free(message->topic);
        message->kind = MESSAGE_HISTORY;
        message->topic = message->history_topic;
        message->history_topic = NULL;
    }
}

struct message *message_copy_for_later(const struct message *message)
{
    bool is_live = message->kind == MESSAGE_STATE;
    struct message *copy =
        message_create(is_live ? MESSAGE_HISTORY : message->kind,
                       must_have(strdup(is_live ? message->history_topic : message->topic)),
                       must_have(strdup(message->payload)));
    copy->id = message->id;
    return copy;
}

size_t message_size(const struct message *message)
{
    return sizeof *message + strlen(message->topic) + strlen(message->payload) +
           message->correlation.size;
}

void queue_init(struct message_queue *queue)
{
    *queue = (struct message_queue){0};
    TAILQ_INIT(&queue->messages);
}

void queue_clear(struct message_queue *queue)
{
    QUEUE_FOREACH (message, queue) {
        message_destroy(message);
    }
    queue_init(queue);
}

struct message *queue_first(const struct message_queue *queue)
{
    return TAILQ_FIRST(&queue->messages);
}

void queue_insert(struct message_queue *queue, struct message *message, struct message *next)
{
    if (next != NULL) {
        TAILQ_INSERT_BEFORE(next, message, link);
    } else {
        TAILQ_INSERT_TAIL(&queue->messages, message, link);
    }
    queue->count++;
    queue->bytes += message_size(message);
}

/* The search is short: a message is either the newest, or a resend that belongs near the front. */
void queue_insert_in_order(struct message_queue *queue, struct message *message)
{
    const struct message *last = TAILQ_LAST(&queue->messages, message_list);
    bool is_newest = last == NULL || last->id < message->id;
    struct message *next = is_newest ? NULL : queue_first(queue);
    while (next != NULL && next->id < message->id) {
        next = TAILQ_NEXT(next, link);
    }
    queue_insert(queue, message, next);
}

struct message *queue_remove(struct message_queue *queue, struct message *message)
{
    TAILQ_REMOVE(&queue->messages, message, link);
    queue->count--;
    queue->bytes -= message_size(message);
    return message;
}
