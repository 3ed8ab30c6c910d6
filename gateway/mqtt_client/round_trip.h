/*
 * Shows how recent a message from the broker is, without the sender's help or a common clock.
 *
 * The link keeps sending a probe that the broker must answer. TCP keeps the order, so whatever
 * arrives after the answer has left the broker after the probe was sent. It does no I/O.
 */
#pragma once

#include <stdbool.h>

#include "gateway/base/instant.h"

/* More than a healthy link takes from one probe to the answer of the next. */
#define ROUND_TRIP_ALLOWANCE SECONDS(2)

struct round_trip {
    nanos proven;       /* what arrives from now on reached the broker after this */
    nanos probe_sent;   /* NEVER while no probe is unanswered */
    bool has_delivery;  /* since the probe was sent */
    nanos backlog_ends; /* NEVER unless the broker may hold messages from a stall */
};

/* Call before subscribing on a new connection. */
void round_trip_begin(struct round_trip *trip, nanos now);

/* Call about once a second. Returns whether to send a probe. */
bool round_trip_probe(struct round_trip *trip, nanos now);

/* Returns whether the link is still behind, so that the next probe should follow at once. */
bool round_trip_answered(struct round_trip *trip, nanos now);

/* For when a stall would have let another gateway run the commands that are still to arrive. */
void round_trip_doubt(struct round_trip *trip, nanos now);

/* For a message that has arrived. Returns the earliest time at which it may have been sent. */
nanos round_trip_date(struct round_trip *trip);
