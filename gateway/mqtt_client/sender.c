#include "gateway/mqtt_client/sender.h"

#include <inttypes.h>
#include <stdio.h>

#include "gateway/base/clock.h"
#include "gateway/base/log.h"

enum {
    MAX_IN_FLIGHT = 64, /* below the 100 messages that Paho will hold */
    MAX_RETAINED_WAITING = 256,
    MAX_BACKLOG_BYTES = 8 * 1024 * 1024,
};

#define RETRY_AFTER SECONDS(2)

void sender_init(struct sender *sender, struct mqtt_health *health)
{
    *sender = (struct sender){.health = health};
    outbox_init(&sender->outbox, (struct outbox_limits){MAX_RETAINED_WAITING, MAX_BACKLOG_BYTES});
}

void sender_destroy(struct sender *sender)
{
    size_t lost = 0;
    OUTBOX_FOREACH (message, &sender->outbox) {
        lost += message_is_kept(message) && message->copy != COPY_SAVED;
    }
    if (lost > 0) {
        log_warning(
            "mqtt: stopping with %zu messages that the broker has not acknowledged; they are lost",
            lost);
    }
    outbox_clear(&sender->outbox);
}

void sender_add(struct sender *sender, struct message *message, bool connected)
{
    nanos now = clock_now();
    uint64_t dropped_before = sender->outbox.dropped;
    outbox_add(&sender->outbox, message, connected, now);
    if (sender->outbox.dropped > dropped_before) {
        log_fault(&sender->overflow, now,
                  "mqtt: too many messages wait in memory; dropping the oldest, states first");
        mqtt_health_note_fault(sender->health, now, "dropping messages", "too many wait in memory");
    }
}

static void give_up_on(struct sender *sender, struct message *message, const char *reason)
{
    nanos now = clock_now();
    log_fault(&sender->loss, now, "mqtt: cannot publish on %s: %s", message->topic, reason);
    mqtt_health_note_fault(sender->health, now, "cannot publish", reason);
    sender->health->dropped++;
    outbox_finish(&sender->outbox, message);
}

size_t sender_send(struct sender *sender, struct session *session, struct broker_limits limits,
                   size_t max_history)
{
    size_t window = limits.in_flight < MAX_IN_FLIGHT ? limits.in_flight : MAX_IN_FLIGHT;
    if (sender->sizes.too_large > 0 && sender->sizes.too_large <= limits.packet_size) {
        limits.packet_size = sender->sizes.too_large - 1;
    }
    size_t history = 0;
    sender->outbox.retry_before = clock_now() - RETRY_AFTER;
    struct message *message;
    while ((message = outbox_take_next(&sender->outbox, window, history < max_history)) != NULL) {
        message->sent = clock_now();
        history += message->kind == MESSAGE_HISTORY;
        message->packet_size = session_packet_size(session, message);
        if (message->packet_size > limits.packet_size) {
            char reason[REASON_SIZE];
            snprintf(reason, sizeof reason,
                     "it is over the broker's maximum packet size of %zu bytes",
                     limits.packet_size);
            give_up_on(sender, message, reason);
        } else if (session_send(session, message) == SEND_IMPOSSIBLE) {
            give_up_on(sender, message, "the MQTT library rejects it");
        }
    }
    return history;
}

static void keep_refused(struct sender *sender, struct message *message, const char *reason)
{
    nanos now = clock_now();
    if (outbox_refused(&sender->outbox, message->topic) == NULL) {
        log_fault(&sender->refusal, now, "mqtt: cannot publish on %s: %s; trying again",
                  message->topic, reason);
    }
    mqtt_health_note_fault(sender->health, now, "cannot publish", reason);
    snprintf(sender->refusal_reason, sizeof sender->refusal_reason, "%s", reason);
    outbox_refuse(&sender->outbox, message);
}

bool sender_describe_refusal(struct sender *sender, char text[MQTT_FAULT_SIZE])
{
    const struct message *refused = outbox_refused(&sender->outbox, NULL);
    if (refused != NULL) {
        snprintf(text, MQTT_FAULT_SIZE, "the broker refuses messages on %.150s: %.60s",
                 refused->topic, sender->refusal_reason);
    }
    return refused != NULL;
}

void sender_take_answer(struct sender *sender, const struct event *answer)
{
    struct outbox *outbox = &sender->outbox;
    struct message *message = outbox_find(outbox, answer->token);
    if (message == NULL) {
        return;
    }
    /* A client chooses its response topic, which must not be able to make the gateway unready. */
    if (answer->may_pass_later && message->kind != MESSAGE_RESPONSE) {
        keep_refused(sender, message, answer->failure);
        return;
    }
    if (answer->failure[0] != '\0') {
        give_up_on(sender, message, answer->failure);
        return;
    }
    if (message->packet_size > sender->sizes.largest_accepted) {
        sender->sizes.largest_accepted = message->packet_size;
    }
    bool was_refused = message->is_refused;
    outbox_finish(outbox, message);
    if (was_refused && outbox_refused(outbox, NULL) == NULL && log_limit_end(&sender->refusal)) {
        log_info("mqtt: the broker accepts what it had refused");
    }
    if (outbox_count(outbox) == 0 && sender->overflow.count > 0) {
        log_info("mqtt: nothing waits any more; %" PRIu64
                 " messages were dropped from memory so far",
                 outbox->dropped);
        log_limit_end(&sender->overflow);
    }
}
