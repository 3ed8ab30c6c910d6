/* Hands an outbox's messages to a session, and logs each one that is refused or lost. */
#pragma once

#include "gateway/base/rate_limit.h"
#include "gateway/mqtt_client/health.h"
#include "gateway/mqtt_client/outbox.h"
#include "gateway/mqtt_client/session.h"

struct sender {
    struct outbox outbox;
    struct mqtt_health *health;
    struct size_finder sizes;
    struct log_limit overflow, loss, refusal;
    char refusal_reason[REASON_SIZE]; /* the broker's latest */
};

/* Borrows `health`. */
void sender_init(struct sender *sender, struct mqtt_health *health);

/* Logs what is lost with it. */
void sender_destroy(struct sender *sender);

/* Takes `message`. */
void sender_add(struct sender *sender, struct message *message, bool connected);

/* Fills the broker's window, with at most `max_history` old states. Returns how many it took. */
size_t sender_send(struct sender *sender, struct session *session, struct broker_limits limits,
                   size_t max_history);

/* Takes an EVENT_PUBLISHED. */
void sender_take_answer(struct sender *sender, const struct event *answer);

/* Returns whether the broker refuses a topic at present, and if so says which and why. */
bool sender_describe_refusal(struct sender *sender, char text[MQTT_FAULT_SIZE]);
