#include "gateway/mqtt_client/sender.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "gateway/base/clock.h"
#include "gateway/base/log.h"
#include "gateway/base/memory.h"

enum {
    MAX_IN_FLIGHT = 64, /* below the 100 messages that Paho will hold */
    MAX_RETAINED_WAITING = 256,
    MAX_BACKLOG_BYTES = 8 * 1024 * 1024,
};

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
    free(sender->refused_topic);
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
    log_fault(&sender->refusal, now, "mqtt: cannot publish on %s: %s", message->topic, reason);
    mqtt_health_note_fault(sender->health, now, "cannot publish", reason);
    sender->health->dropped++;
    free(sender->refused_topic);
    sender->refused_topic = must_have(strdup(message->topic));
    outbox_finish(&sender->outbox, message);
}

size_t sender_send(struct sender *sender, struct session *session, struct broker_limits limits,
                   size_t max_history)
{
    size_t window = limits.in_flight < MAX_IN_FLIGHT ? limits.in_flight : MAX_IN_FLIGHT;
    size_t history = 0;
    struct message *message;
    while ((message = outbox_take_next(&sender->outbox, window, history < max_history)) != NULL) {
        message->sent = clock_now();
        history += message->kind == MESSAGE_HISTORY;
        if (message_size(message) > limits.packet_size) {
            give_up_on(sender, message, "it is over the broker's maximum packet size");
        } else if (session_send(session, message) == SEND_IMPOSSIBLE) {
            give_up_on(sender, message, "the MQTT library rejects it");
        }
    }
    return history;
}

void sender_take_answer(struct sender *sender, int token, const char *failure)
{
    struct outbox *outbox = &sender->outbox;
    struct message *message = outbox_find(outbox, token);
    if (message == NULL) {
        return;
    }
    if (failure[0] != '\0') {
        give_up_on(sender, message, failure);
        return;
    }
    if (sender->refused_topic != NULL && strcmp(message->topic, sender->refused_topic) == 0) {
        if (log_limit_end(&sender->refusal)) {
            log_info("mqtt: the broker accepts what it had refused");
        }
    }
    outbox_finish(outbox, message);
    if (outbox_count(outbox) == 0 && sender->overflow.count > 0) {
        log_info("mqtt: nothing waits any more; %" PRIu64
                 " messages were dropped from memory so far",
                 outbox->dropped);
        log_limit_end(&sender->overflow);
    }
}
