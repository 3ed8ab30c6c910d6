/*
 * One attempt to connect, and the connection that comes of it, on paho. A session is
 * never used twice, because paho would send on the next connection what it had queued for the last.
 * Every outcome arrives as an event in the inbox.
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

/* Borrows both. Logs why if it gives NULL. */
struct session *session_create(const struct mqtt_config *config, struct inbox *inbox);

/*
 * Posts nothing once it has returned, and the broker does not publish the will. Any thread. It
 * blocks if this is the last session, or while paho looks up the broker's name.
 */
void session_destroy(struct session *session);

/* The will is retained. There is none if `will_topic` is NULL. */
void session_connect(struct session *session, const char *will_topic, const char *will);

void session_subscribe(struct session *session, const char *filter);

/* Subscribes as a reader does: at QoS 0, with the retained messages replayed and flagged. */
void session_follow(struct session *session, const char *filter);

/* Sends a retained message at QoS 0, even if the window is full. No event follows. Any thread. */
void session_send_last_word(struct session *session, const char *topic, const char *payload);

/* Sets message->token. */
enum send_outcome session_send(struct session *session, struct message *message);
