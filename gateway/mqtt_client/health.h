/* The state of the connection to the broker, for the status page and the metrics. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "gateway/base/instant.h"

enum {
    MQTT_FAULT_SIZE = 256
};

struct mqtt_health {
    bool connected;
    nanos since; /* when `connected` last changed, or the start */
    /* Printable ASCII, never with a password. It stays after the fault ends; empty before any. */
    char last_fault[MQTT_FAULT_SIZE];
    nanos last_fault_at;
    char not_ready[MQTT_FAULT_SIZE]; /* why MQTT does not fully work at present; or empty */
    size_t waiting;       /* messages that the broker has not acknowledged, in memory or spooled */
    uint64_t spool_bytes; /* of the spool's file; 0 without one */
    uint64_t dropped;     /* messages given up since the start, for want of room or as refused */
};

void mqtt_health_note_fault(struct mqtt_health *health, nanos now, const char *what,
                            const char *reason);
