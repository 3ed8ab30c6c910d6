/*
 * Decides how long to wait before the next attempt to connect, and which connections and losses
 * to log. The time is an argument.
 */
#pragma once

#include "gateway/base/rate_limit.h"
#include "gateway/mqtt_client/health.h"

/* A connection that ends sooner does not reset the back-off: two gateways may share a client id. */
#define STEADY_AFTER SECONDS(10)

struct reconnect {
    const char *url;
    struct mqtt_health *health;
    uint64_t retry_ms;
    struct log_limit fault;
    struct rate_limit losses;
    bool is_flapping; /* the connection is lost too often to log each return */
};

/* Borrows `url` and `health`, in which it updates `connected` and `since`. */
void reconnect_init(struct reconnect *reconnect, const char *url, struct mqtt_health *health,
                    nanos now);

void reconnect_made(struct reconnect *reconnect, nanos now);

/* For a connection that ended or an attempt that failed. Returns the milliseconds to the next. */
uint64_t reconnect_lost(struct reconnect *reconnect, nanos now, const char *reason);

/* Call every few seconds, so that a connection that has stopped flapping is logged. */
void reconnect_review(struct reconnect *reconnect, nanos now);
