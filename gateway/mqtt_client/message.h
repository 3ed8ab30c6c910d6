/*
 * MQTT messages: `struct message` goes out, and `struct delivery` has come in. Each owns all the
 * memory that it points to. An outgoing message's kind says what happens to it if it has to wait.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <sys/queue.h>

#include "gateway/base/instant.h"

/* Always followed by a NUL that `size` does not count. `data` is NULL if there are none. */
struct bytes {
    char *data;
    size_t size;
};

enum message_kind {
    MESSAGE_SNAPSHOT, /* retained; dropped without a connection, or replaced by a newer one */
    MESSAGE_PRESENCE, /* likewise, but it never overtakes a retained message that came before it */
    MESSAGE_STATE,    /* retained; becomes history where a snapshot would be dropped */
    MESSAGE_HISTORY,  /* an old state, sent on its history topic and not retained */
    MESSAGE_RECORD,   /* an event, such as an alarm or a result; delivered however late */
    MESSAGE_RESPONSE, /* a record's copy on a client's response topic; waits in memory only */
};

/* The backlog has two queues, called lanes. Records are sent first and dropped last. */
enum lane_name {
    LANE_RECORDS,
    LANE_HISTORY,
    LANE_COUNT,
};

/* Whether the spool has a message too. */
enum spool_copy {
    COPY_NONE,
    COPY_UNDER_WAY,
    COPY_SAVED,
};

struct message {
    enum message_kind kind;
    char *topic;
    char *payload;
    char *history_topic; /* MESSAGE_STATE */
    struct bytes correlation;

    int64_t id; /* rises with each message that the outbox is given */
    nanos added;
    enum spool_copy copy;
    nanos sent;
    size_t packet_size; /* as it was sent */
    int token;          /* Paho's, while in flight */
    unsigned attempts;  /* connections on which it was sent */
    bool is_refused;    /* the broker has refused it, or the retained message that it replaces */
    TAILQ_ENTRY(message) link;
};

enum {
    DELIVERY_MAX_PAYLOAD = 256 * 1024
};

struct delivery {
    struct bytes topic;
    struct bytes payload; /* only its size, if that is over DELIVERY_MAX_PAYLOAD */
    bool retained;
    nanos arrived;
    nanos sent_after; /* it reached the broker no earlier than this; only a link sets it */
    nanos expires;    /* NEVER unless the sender set an expiry interval */
    struct bytes response_topic;
    struct bytes correlation;
};

/*
 * When a command that may wait for `timeout` expires. That counts from its arrival, less any time
 * that it may have spent in a stalled link.
 */
nanos delivery_deadline(const struct delivery *delivery, nanos timeout);

struct bytes bytes_copy(const char *data, size_t size);

/* Takes `topic` and `payload`. */
struct message *message_create(enum message_kind kind, char *topic, char *payload);

/* Says `online` or `offline`. Takes `topic`. */
struct message *message_presence(char *topic, bool online);
const char *presence_text(bool online);

void message_destroy(struct message *message);
bool message_is_retained(const struct message *message);

/* Whether the spool saves messages of its kind. */
bool message_is_kept(const struct message *message);
enum lane_name message_lane(const struct message *message);

/* Turns a state into history, and leaves any other kind as it is. Not while it is in a queue. */
void message_outdate(struct message *message);

/* A copy for the spool, in which a state has become history. */
struct message *message_copy_for_later(const struct message *message);

/* The memory that it holds. */
size_t message_size(const struct message *message);

/* A list that owns its messages, and keeps their number and their total message_size(). */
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

/* For a queue that is sorted by id. */
void queue_insert_in_order(struct message_queue *queue, struct message *message);

/* Returns `message`, which is then the caller's. */
struct message *queue_remove(struct message_queue *queue, struct message *message);
