#include "gateway/mqtt/contact.h"

#include "gateway/base/log.h"

enum {
    FIRST_RETRY_MS = 250,
    LAST_RETRY_MS = 4000,
    LOSSES_LOGGED = 10,
};

/* A connection that ends sooner does not reset the back-off: two gateways may share a client id. */
#define STEADY_AFTER SECONDS(10)

/* Longer than it takes to leave a broker that acknowledges nothing. */
#define MENDED_AFTER SECONDS(60)

void contact_init(struct contact *contact, const char *url, struct mqtt_health *health, nanos now)
{
    *contact = (struct contact){url, health, FIRST_RETRY_MS, .losses.limit = LOSSES_LOGGED};
    health->since = now;
}

static void log_return(struct contact *contact)
{
    log_info("mqtt: connected to %s", contact->url);
    contact->fault = (struct fault){0};
    contact->hushed = false;
}

void contact_made(struct contact *contact, nanos now)
{
    contact->health->connected = true;
    contact->health->since = now;
    if (!contact->hushed) {
        log_return(contact);
    }
}

/* While hushed, no return ends the fault, so it is logged as one that lasts. */
static void log_loss(struct contact *contact, nanos now, const char *reason)
{
    fault_report(&contact->fault, now, "mqtt: disconnected from %s: %s", contact->url, reason);
    if (!contact->hushed && !ration_take(&contact->losses, now)) {
        contact->hushed = true;
        log_warning("mqtt: the connection is lost again and again; its return is logged only once "
                    "it has lasted a minute");
    }
}

uint64_t contact_lost(struct contact *contact, nanos now, const char *reason)
{
    struct mqtt_health *health = contact->health;
    mqtt_health_note_fault(health, now, health->connected ? "disconnected" : "cannot connect",
                           reason);
    if (health->connected) {
        log_loss(contact, now, reason);
        if (now - health->since >= STEADY_AFTER) {
            contact->retry_ms = FIRST_RETRY_MS;
        }
        health->connected = false;
        health->since = now;
    } else {
        fault_report(&contact->fault, now, "mqtt: cannot connect to %s: %s", contact->url, reason);
    }
    uint64_t delay = contact->retry_ms;
    contact->retry_ms = delay < LAST_RETRY_MS ? 2 * delay : LAST_RETRY_MS;
    return delay;
}

void contact_review(struct contact *contact, nanos now)
{
    const struct mqtt_health *health = contact->health;
    if (contact->hushed && health->connected && now - health->since >= MENDED_AFTER) {
        log_return(contact);
    }
}
