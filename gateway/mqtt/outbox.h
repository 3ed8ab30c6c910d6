/*
 * Every message that the broker has not acknowledged. Retained ones go first, so that the present
 * never waits behind a backlog; within each of the two classes, order is kept. No I/O.
 */
#pragma once

#include "gateway/mqtt/message.h"

struct message_queue {
    TAILQ_HEAD(message_list, message) messages;
    size_t count;
    size_t bytes;
};

struct outbox_limits {
    size_t retained_count; /* beyond it, a new message replaces a waiting one on its topic */
    size_t record_bytes;   /* beyond it, the oldest records are dropped */
};

struct outbox {
    struct outbox_limits limits;
    struct message_queue retained;
    struct message_queue records;
    struct message_queue in_flight;
};

void outbox_init(struct outbox *outbox, struct outbox_limits limits);
void outbox_clear(struct outbox *outbox);

/* Takes `message`. Returns how many records were dropped to make room. */
size_t outbox_add(struct outbox *outbox, struct message *message);

/* Puts the next message in flight. NULL if none waits, or if `window` are in flight already. */
struct message *outbox_launch(struct outbox *outbox, size_t window);

/* The message in flight with that token, or NULL. */
struct message *outbox_find(const struct outbox *outbox, int token);

/* Destroys a message in flight. */
void outbox_settle(struct outbox *outbox, struct message *message);

/* For a lost connection: records wait again, and what is retained is forgotten as out of date. */
void outbox_rewind(struct outbox *outbox);

size_t outbox_count(const struct outbox *outbox);
