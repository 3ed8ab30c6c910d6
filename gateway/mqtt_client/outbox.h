/*
 * Holds every message in memory that the broker has not acknowledged, and decides which goes next.
 * Retained messages go first, so that current values never wait behind a backlog. Then come records
 * and then history, each in its order. It does no I/O.
 *
 * Of a topic that the broker refuses, one message is tried again and again: the newest if it is
 * retained, or else the oldest. The rest of that topic is held back, and other topics pass it.
 */
#pragma once

#include "gateway/mqtt_client/message.h"

/* The two extremes of `read_through`: the spool has not been read yet, or has no more to give. */
#define NOTHING_READ INT64_MIN
#define ALL_READ INT64_MAX

/* A growing list of message ids. All zero is an empty one. */
struct id_list {
    int64_t *items;
    size_t count;
    size_t room;
};

void id_list_add(struct id_list *list, int64_t id);
void id_list_clear(struct id_list *list);

struct outbox_limits {
    size_t retained_count; /* beyond it, a new message replaces a waiting one on its topic */
    size_t backlog_bytes;  /* of both lanes; beyond it, the oldest that are not saved are dropped */
};

struct lane {
    struct message_queue waiting;
    int64_t read_through;      /* messages up to this id are all in memory; later ones must wait */
    struct message_queue held; /* behind a refused message on their topic */
    bool holds_on_disk;        /* some that are held have been left to the spool */
};

struct outbox {
    struct outbox_limits limits;
    struct message_queue retained;
    struct lane lanes[LANE_COUNT];
    struct message_queue in_flight;
    struct message_queue refused; /* one for each topic, in the order of their refusal */
    nanos retry_before;           /* a refused message that was last sent before this is due */
    int64_t last_id;
    struct id_list finished; /* delivered or given up, and still to be erased from the spool */
    bool spool_is_stuck;     /* records are then sent without waiting for older ones on disk */
    uint64_t dropped;        /* for want of memory */
};

void outbox_init(struct outbox *outbox, struct outbox_limits limits);
void outbox_clear(struct outbox *outbox);

/* Takes `message`. Without a connection a state becomes history; snapshots are dropped. */
void outbox_add(struct outbox *outbox, struct message *message, bool connected, nanos now);

/* Destroys each unsent retained message that has this topic and payload. */
void outbox_withdraw(struct outbox *outbox, const char *topic, const char *payload);

/* Puts the next message in flight. NULL if none is ready, or if `window` are in flight already. */
struct message *outbox_take_next(struct outbox *outbox, size_t window, bool with_history);

/* The message in flight with that token, or NULL. */
struct message *outbox_find(const struct outbox *outbox, int token);

/* Destroys a message in flight that has been acknowledged or given up. */
void outbox_finish(struct outbox *outbox, struct message *message);

/* Keeps a message in flight that the broker has refused, to try it again. */
void outbox_refuse(struct outbox *outbox, struct message *message);

/* The message that is being tried again on `topic`, or on any topic if that is NULL; or NULL. */
struct message *outbox_refused(struct outbox *outbox, const char *topic);

/* After a lost connection: treats every message as if it had been added while offline. */
void outbox_rewind(struct outbox *outbox);

size_t outbox_count(const struct outbox *outbox);

enum {
    OUTBOX_QUEUE_COUNT = 3 + 2 * LANE_COUNT
};

/* Each queue that can hold a message, by index. */
struct message_queue *outbox_queue(struct outbox *outbox, size_t index);

#define OUTBOX_FOREACH(message, outbox)                                                            \
    for (size_t queue_index = 0; queue_index < OUTBOX_QUEUE_COUNT; queue_index++)                  \
        QUEUE_FOREACH (message, outbox_queue(outbox, queue_index))

/* Whether a message that clears a retained topic has yet to be acknowledged. */
bool outbox_has_empty_message(const struct outbox *outbox);
