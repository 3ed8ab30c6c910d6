/*
 * Every message in memory that the broker has not acknowledged. Retained ones go first, so that the
 * present never waits behind a backlog, then the lanes in turn; each keeps its order. No I/O.
 */
#pragma once

#include "gateway/mqtt_client/id_list.h"
#include "gateway/mqtt_client/queue.h"

/* Horizons: any message of a lane may be in the spool alone, or none is. */
#define NOTHING_READ INT64_MIN
#define ALL_READ INT64_MAX

struct outbox_limits {
    size_t retained_count; /* beyond it, a new message replaces a waiting one on its topic */
    size_t backlog_bytes;  /* of both lanes; beyond it, the oldest that are not saved are dropped */
};

struct lane {
    struct message_queue waiting;
    int64_t horizon; /* up to this serial, all of the lane is in memory, and so may be sent */
};

struct outbox {
    struct outbox_limits limits;
    struct message_queue retained;
    struct lane lanes[LANE_COUNT];
    struct message_queue in_flight;
    int64_t last_serial;
    struct id_list settled; /* of messages that the spool has and no longer needs */
    bool spool_is_stuck;    /* alarms and results then go ahead of those beyond the horizon */
    uint64_t dropped;       /* for want of memory */
};

void outbox_init(struct outbox *outbox, struct outbox_limits limits);
void outbox_clear(struct outbox *outbox);

/* Takes `message`. Without a connection a state becomes history, and other retained ones end. */
void outbox_add(struct outbox *outbox, struct message *message, bool connected, nanos now);

/* Destroys each retained message like this that has not been sent. */
void outbox_withdraw(struct outbox *outbox, const char *topic, const char *payload);

/* Puts the next message in flight. NULL if none is ready, or if `window` are in flight already. */
struct message *outbox_launch(struct outbox *outbox, size_t window, bool with_history);

/* The message in flight with that token, or NULL. */
struct message *outbox_find(const struct outbox *outbox, int token);

/* Destroys a message in flight. */
void outbox_settle(struct outbox *outbox, struct message *message);

/* For a lost connection: all that is in flight or retained is as if it had come without one. */
void outbox_rewind(struct outbox *outbox);

size_t outbox_count(const struct outbox *outbox);

/* Each queue that can hold a message, by index; NULL after the last. */
struct message_queue *outbox_queue(struct outbox *outbox, size_t index);
