/* A list of messages that knows its length and its weight. It owns them. */
#pragma once

#include "gateway/mqtt_client/message.h"

struct message_queue {
    TAILQ_HEAD(message_list, message) messages;
    size_t count;
    size_t bytes;
};

/* The body may remove `message`, but no other. */
#define QUEUE_FOREACH(message, queue)                                                              \
    for (struct message * (message) = queue_first(queue), *following = NULL;                       \
         (message) != NULL && (following = TAILQ_NEXT(message, link), true);                       \
         (message) = following)

void queue_init(struct message_queue *queue);
void queue_clear(struct message_queue *queue);

/* NULL if it is empty. */
struct message *queue_first(const struct message_queue *queue);

/* At the end if `next` is NULL. */
void queue_insert(struct message_queue *queue, struct message *message, struct message *next);

/* For a queue that is in the order of the serials. */
void queue_insert_in_order(struct message_queue *queue, struct message *message);

/* Returns `message`, which is then the caller's. */
struct message *queue_remove(struct message_queue *queue, struct message *message);

bool queue_holds(const struct message_queue *queue, int64_t serial);
