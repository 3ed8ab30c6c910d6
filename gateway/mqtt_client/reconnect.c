#include "gateway/mqtt_client/reconnect.h"

#include "gateway/base/log.h"

enum {
    FIRST_RETRY_MS = 250,
    LAST_RETRY_MS = 4000,
    LOSSES_LOGGED = 10,
};

/* Longer than the 30 s after which the link leaves a broker that acknowledges nothing. */
#define FLAPPING_ENDS_AFTER SECONDS(60)

void reconnect_init(struct reconnect *reconnect, const char *url, struct mqtt_health *health,
                    nanos now)
{
    *reconnect = (struct reconnect){.url = url, .health = health, .retry_ms = FIRST_RETRY_MS};
    health->since = now;
}

static void log_return(struct reconnect *reconnect)
{
    log_info("mqtt: connected to %s", reconnect->url);
    reconnect->fault = (struct log_limit){0};
    reconnect->is_flapping = false;
}

void reconnect_made(struct reconnect *reconnect, nanos now)
{
    reconnect->health->connected = true;
    reconnect->health->since = now;
    if (!reconnect->is_flapping) {
        log_return(reconnect);
    }
}

/* While the connection flaps, reconnecting does not end the fault: all losses count as one. */
static void log_loss(struct reconnect *reconnect, nanos now, const char *reason)
{
    log_fault(&reconnect->fault, now, "mqtt: disconnected from %s: %s", reconnect->url, reason);
    if (!reconnect->is_flapping &&
        !rate_limit_take(&reconnect->losses, PER_TEN_MINUTES(LOSSES_LOGGED), now)) {
        reconnect->is_flapping = true;
        log_warning("mqtt: the connection is lost again and again; its return is logged only once "
                    "it has lasted a minute");
    }
}

uint64_t reconnect_lost(struct reconnect *reconnect, nanos now, const char *reason)
{
    struct mqtt_health *health = reconnect->health;
    mqtt_health_note_fault(health, now, health->connected ? "disconnected" : "cannot connect",
                           reason);
    if (health->connected) {
        log_loss(reconnect, now, reason);
        if (now - health->since >= STEADY_AFTER) {
            reconnect->retry_ms = FIRST_RETRY_MS;
        }
        health->connected = false;
        health->since = now;
    } else {
        log_fault(&reconnect->fault, now, "mqtt: cannot connect to %s: %s", reconnect->url, reason);
    }
    uint64_t delay = reconnect->retry_ms;
    reconnect->retry_ms = delay < LAST_RETRY_MS ? 2 * delay : LAST_RETRY_MS;
    return delay;
}

void reconnect_review(struct reconnect *reconnect, nanos now)
{
    const struct mqtt_health *health = reconnect->health;
    if (reconnect->is_flapping && health->connected && now - health->since >= FLAPPING_ENDS_AFTER) {
        log_return(reconnect);
    }
}
