/* Messages on their way out and in. Each owns all that it points to. */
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

/* What a message is worth after a wait, which decides how the outbox treats it. */
enum message_kind {
    MESSAGE_SNAPSHOT, /* retained; a newer one on its topic makes it worthless */
    MESSAGE_PRESENCE, /* likewise, and vouches for the snapshots before it */
    MESSAGE_STATE,    /* a snapshot that becomes history instead */
    MESSAGE_HISTORY,  /* a state of the past */
    MESSAGE_RECORD,   /* something happened: worth delivering however late */
    MESSAGE_RESPONSE, /* a record's copy, on a topic that a client chose */
};

/* Where a message waits that cannot go at once. The first is sent first and dropped last. */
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

    int64_t serial; /* rises with each message that the outbox is given */
    nanos added;
    enum spool_copy copy;
    nanos sent;
    int token;         /* paho's, while in flight */
    unsigned attempts; /* connections on which it was sent */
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
    nanos expires; /* NEVER unless the sender said */
    struct bytes response_topic;
    struct bytes correlation;
};

struct bytes bytes_copy(const char *data, size_t size);

/* Takes `topic` and `payload`. */
struct message *message_create(enum message_kind kind, char *topic, char *payload);

/* Says `online` or `offline`. Takes `topic`. */
struct message *message_presence(char *topic, bool online);
const char *presence_text(bool online);

void message_destroy(struct message *message);
bool message_is_retained(const struct message *message);

/* Whether it is worth a place in the spool. */
bool message_is_kept(const struct message *message);
enum lane_name message_lane(const struct message *message);

/* Turns a state into history, and leaves any other kind as it is. Not while it is in a queue. */
void message_outdate(struct message *message);

/* A kept message as it is to be sent after a wait. */
struct message *message_copy_for_later(const struct message *message);

/* The memory that it holds, which is also more than its size on the wire. */
size_t message_size(const struct message *message);

size_t delivery_size(const struct delivery *delivery);
void delivery_free(struct delivery *delivery);
