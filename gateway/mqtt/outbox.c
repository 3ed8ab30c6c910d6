#include "gateway/mqtt/outbox.h"

#include <string.h>

/* A broker may hang up on a client's choice of topic; insisting would keep the link down. */
enum {
    MAX_RESPONSE_ATTEMPTS = 2
};

static void queue_init(struct message_queue *queue)
{
    *queue = (struct message_queue){0};
    TAILQ_INIT(&queue->messages);
}

/* At the end if `next` is NULL. */
static void queue_insert(struct message_queue *queue, struct message *message, struct message *next)
{
    if (next != NULL) {
        TAILQ_INSERT_BEFORE(next, message, link);
    } else {
        TAILQ_INSERT_TAIL(&queue->messages, message, link);
    }
    queue->count++;
    queue->bytes += message_size(message);
}

static struct message *queue_remove(struct message_queue *queue, struct message *message)
{
    TAILQ_REMOVE(&queue->messages, message, link);
    queue->count--;
    queue->bytes -= message_size(message);
    return message;
}

static void queue_clear(struct message_queue *queue)
{
    struct message *next;
    for (struct message *message = TAILQ_FIRST(&queue->messages); message != NULL; message = next) {
        next = TAILQ_NEXT(message, link);
        message_destroy(message);
    }
    queue_init(queue);
}

static struct message *newest_on_topic(const struct message_queue *queue, const char *topic)
{
    struct message *message = TAILQ_LAST(&queue->messages, message_list);
    while (message != NULL && strcmp(message->topic, topic) != 0) {
        message = TAILQ_PREV(message, message_list, link);
    }
    return message;
}

void outbox_init(struct outbox *outbox, struct outbox_limits limits)
{
    outbox->limits = limits;
    queue_init(&outbox->retained);
    queue_init(&outbox->records);
    queue_init(&outbox->in_flight);
}

void outbox_clear(struct outbox *outbox)
{
    queue_clear(&outbox->retained);
    queue_clear(&outbox->records);
    queue_clear(&outbox->in_flight);
}

/* A snapshot may move forward and a presence may not, so `online` stays behind its state. */
static void add_retained(struct outbox *outbox, struct message *message)
{
    struct message_queue *queue = &outbox->retained;
    bool full = queue->count >= outbox->limits.retained_count;
    struct message *replaced = full ? newest_on_topic(queue, message->topic) : NULL;
    queue_insert(queue, message, message->kind == MESSAGE_SNAPSHOT ? replaced : NULL);
    if (replaced != NULL) {
        message_destroy(queue_remove(queue, replaced));
    }
}

static size_t add_record(struct outbox *outbox, struct message *message)
{
    struct message_queue *queue = &outbox->records;
    queue_insert(queue, message, NULL);
    size_t dropped = 0;
    for (struct message *oldest = TAILQ_FIRST(&queue->messages);
         oldest != NULL && queue->bytes > outbox->limits.record_bytes; dropped++) {
        struct message *next = TAILQ_NEXT(oldest, link);
        message_destroy(queue_remove(queue, oldest));
        oldest = next;
    }
    return dropped;
}

size_t outbox_add(struct outbox *outbox, struct message *message)
{
    if (!message_is_retained(message)) {
        return add_record(outbox, message);
    }
    add_retained(outbox, message);
    return 0;
}

struct message *outbox_launch(struct outbox *outbox, size_t window)
{
    struct message_queue *queue = outbox->retained.count > 0 ? &outbox->retained : &outbox->records;
    if (queue->count == 0 || outbox->in_flight.count >= window) {
        return NULL;
    }
    struct message *message = queue_remove(queue, TAILQ_FIRST(&queue->messages));
    message->token = 0;
    message->attempts++;
    queue_insert(&outbox->in_flight, message, NULL);
    return message;
}

struct message *outbox_find(const struct outbox *outbox, int token)
{
    struct message *message = TAILQ_FIRST(&outbox->in_flight.messages);
    while (message != NULL && message->token != token) {
        message = TAILQ_NEXT(message, link);
    }
    return message;
}

void outbox_settle(struct outbox *outbox, struct message *message)
{
    message_destroy(queue_remove(&outbox->in_flight, message));
}

static bool deserves_another_attempt(const struct message *message)
{
    return message->kind == MESSAGE_RECORD ||
           (message->kind == MESSAGE_RESPONSE && message->attempts < MAX_RESPONSE_ATTEMPTS);
}

void outbox_rewind(struct outbox *outbox)
{
    struct message *first_waiting = TAILQ_FIRST(&outbox->records.messages);
    struct message *next;
    for (struct message *message = TAILQ_FIRST(&outbox->in_flight.messages); message != NULL;
         message = next) {
        next = TAILQ_NEXT(message, link);
        if (deserves_another_attempt(message)) {
            queue_remove(&outbox->in_flight, message);
            queue_insert(&outbox->records, message, first_waiting);
        }
    }
    queue_clear(&outbox->in_flight);
    queue_clear(&outbox->retained);
}

size_t outbox_count(const struct outbox *outbox)
{
    return outbox->retained.count + outbox->records.count + outbox->in_flight.count;
}
