#include "gateway/mqtt_client/queue.h"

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

/* A message belongs at the end or near the front, however long the queue is. */
void queue_insert_in_order(struct message_queue *queue, struct message *message)
{
    const struct message *last = TAILQ_LAST(&queue->messages, message_list);
    bool is_newest = last == NULL || last->serial < message->serial;
    struct message *next = is_newest ? NULL : queue_first(queue);
    while (next != NULL && next->serial < message->serial) {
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

bool queue_holds(const struct message_queue *queue, int64_t serial)
{
    QUEUE_FOREACH (message, queue) {
        if (message->serial == serial) {
            return true;
        }
    }
    return false;
}
