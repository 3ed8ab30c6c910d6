/*
 * What chamberctl knows of one gateway from the broker's messages, and whether each chamber's state
 * is live. It does no I/O, and the time is an argument.
 */
#pragma once

#include <jansson.h>
#include <stdbool.h>

#include "drivers/equipment.h"
#include "gateway/base/instant.h"

/* The gateway promises a state every 10 s. */
#define VIEW_SILENCE_LIMIT SECONDS(15)

enum {
    VIEW_MAX_CHAMBERS = 2048
};

enum presence {
    PRESENCE_UNKNOWN,
    PRESENCE_OFFLINE,
    PRESENCE_ONLINE,
};

enum liveness {
    LIVENESS_LIVE,
    LIVENESS_UNCONFIRMED, /* said to be online, but the retained state is not recent */
    LIVENESS_STALE,       /* said to be online, but no state has come for too long */
    LIVENESS_CHAMBER_OFFLINE,
    LIVENESS_GATEWAY_OFFLINE,
    LIVENESS_UNREPORTED,
    LIVENESS_NO_BROKER,
};

/* The JSON is whatever object was on the broker, or NULL. */
struct chamber_view {
    char name[NAME_SIZE];
    enum presence availability;
    json_t *info;
    json_t *state;
    json_t *settings;
    json_t *last_alarms; /* its keys are the alarms last seen active, kept through any outage */
    nanos current_at;    /* when `state` was last known to be current */
    nanos read_at;       /* the state's own time, if the clocks agree; NEVER if it has none */
};

/* Starts as all zero. */
struct view {
    bool is_connected;
    nanos connected_at;
    enum presence gateway;
    bool has_fixed_chambers; /* the chambers are configured, and messages of others are ignored */
    struct chamber_view *chambers;
    size_t chamber_count;
};

/* One message under the gateway's prefix. */
struct view_message {
    const char *chamber;  /* NULL for the gateway's own status */
    const char *subtopic; /* the last level of the topic */
    const char *text;
    json_t *json; /* the text as an object, or NULL */
    bool retained;
    nanos arrived;
    nanos arrived_utc; /* the same instant, since 1970 */
};

void view_free(struct view *view);

/* Forgets all but the chambers' names and their last alarms. */
void view_reset(struct view *view, bool is_connected, nanos now);

/* These pointers last until a chamber is added. NULL if there is none, or no room for one. */
struct chamber_view *view_find(const struct view *view, const char *name);
struct chamber_view *view_add(struct view *view, const char *name);

void view_take(struct view *view, const struct view_message *message);

/* Whether it has everything that a gateway retains for the chambers that it knows. */
bool view_is_complete(const struct view *view);

enum liveness view_liveness(const struct view *view, const struct chamber_view *chamber, nanos now);

/* The next instant at which a liveness may change with no message, or NEVER. */
nanos view_next_change(const struct view *view, nanos now);
