/*
 * The wrapper around Paho: one attempt to connect, and the connection that comes of it. A session
 * is never reconnected, because Paho would send on the new connection what it had queued for the
 * old. No call waits for the broker; each outcome arrives as an event in the inbox.
 */
#pragma once

#include "gateway/config/mqtt_config.h"
#include "gateway/mqtt_client/inbox.h"

struct session;

enum send_outcome {
    SEND_STARTED,      /* EVENT_PUBLISHED follows, unless the connection ends first */
    SEND_DISCONNECTED, /* EVENT_DISCONNECTED follows */
    SEND_IMPOSSIBLE,
};

enum subscriber {
    /* QoS 1. On MQTT 5, no retained message is replayed, and a live one keeps its retain flag. */
    SUBSCRIBE_TO_COMMANDS,
    /* QoS 0. Retained messages are replayed, and only those have the retain flag. */
    SUBSCRIBE_TO_REPORTS,
};

/* Copies `config`, and borrows `inbox`. Logs why if it returns NULL. */
struct session *session_create(const struct mqtt_config *config, struct inbox *inbox);

/*
 * Disconnects in a way that discards the Last Will. No event is posted after it returns. It blocks
 * if this is the last session, or while Paho looks up the broker's name. Any thread.
 */
void session_destroy(struct session *session);

/*
 * From now on it does without QoS 1 or the retain flag if the broker lacks them. It starts with
 * ASSUMED_LIMITS. Not while another thread sends.
 */
void session_keep_to(struct session *session, struct broker_limits limits);

/* The will is retained. There is none if `will_topic` is NULL. */
void session_connect(struct session *session, const char *will_topic, const char *will);

void session_subscribe(struct session *session, const char *filter, enum subscriber subscriber);

/*
 * Unsubscribes from `unused_filter`, which every broker answers whatever its access rules, and
 * which no other client sees. EVENT_PROBED follows, unless the connection ends first.
 */
void session_probe(struct session *session, const char *unused_filter);

/* Sends a message at QoS 0, even if the window is full. No event follows. Any thread. */
void session_send_at_once(struct session *session, const char *topic, const char *payload,
                          bool retained);

size_t session_packet_size(const struct session *session, const struct message *message);

/* Sets message->token. */
enum send_outcome session_send(struct session *session, struct message *message);
