#include "gateway/mqtt_client/round_trip.h"

#define STALLED_AFTER SECONDS(3)

/* So that a client which never pauses cannot keep every command expired. */
#define LONGEST_BACKLOG SECONDS(5)

void round_trip_begin(struct round_trip *trip, nanos now)
{
    *trip = (struct round_trip){.proven = now, .probe_sent = NEVER, .backlog_ends = NEVER};
}

bool round_trip_probe(struct round_trip *trip, nanos now)
{
    if (trip->probe_sent != NEVER) {
        return false;
    }
    trip->probe_sent = now;
    trip->has_delivery = false;
    return true;
}

/*
 * A broker sends only so many messages unacknowledged and queues the rest, which an answer then
 * overtakes. So after a stall, an answer counts only if no message came between it and its probe.
 */
bool round_trip_answered(struct round_trip *trip, nanos now)
{
    if (trip->probe_sent == NEVER) {
        return false;
    }
    if (now - trip->proven > STALLED_AFTER) {
        trip->backlog_ends = earlier(trip->backlog_ends, now + LONGEST_BACKLOG);
    }
    if (trip->backlog_ends == NEVER || !trip->has_delivery || now >= trip->backlog_ends) {
        trip->proven = trip->probe_sent;
        trip->backlog_ends = NEVER;
    }
    trip->probe_sent = NEVER;
    return now - trip->proven > ROUND_TRIP_ALLOWANCE / 2;
}

void round_trip_doubt(struct round_trip *trip, nanos now)
{
    if (now - trip->proven > STALLED_AFTER) {
        trip->proven = LONG_AGO;
    }
}

nanos round_trip_date(struct round_trip *trip)
{
    trip->has_delivery = true;
    return trip->proven;
}
