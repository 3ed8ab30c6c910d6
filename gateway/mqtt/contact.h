/* The connections that come and go: when to try again, and what to log of them. No clock. */
#pragma once

#include "gateway/base/ration.h"
#include "gateway/mqtt/fault.h"
#include "gateway/mqtt/health.h"

struct contact {
    const char *url;
    struct mqtt_health *health;
    uint64_t retry_ms;
    struct fault fault;
    struct ration losses;
    bool hushed; /* the connection is lost too often to log each return */
};

/* Borrows `url` and `health`, whose `connected` and `since` it keeps. */
void contact_init(struct contact *contact, const char *url, struct mqtt_health *health, nanos now);

void contact_made(struct contact *contact, nanos now);

/* For a connection that ended or an attempt that failed. Returns the milliseconds to the next. */
uint64_t contact_lost(struct contact *contact, nanos now, const char *reason);

/* Call every few seconds. */
void contact_review(struct contact *contact, nanos now);
