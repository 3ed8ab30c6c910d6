#include "gateway/cli/remote/view.h"

#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "gateway/base/memory.h"

/* If a `time` lies further in the future than this, the clocks differ and it is not trusted. */
#define CLOCK_TOLERANCE SECONDS(2)

enum {
    FIRST_YEAR = 70, /* as in struct tm; together they keep an instant within `nanos` */
    LAST_YEAR = 200,
};

void view_reset(struct view *view, bool is_connected, nanos now)
{
    view->is_connected = is_connected;
    view->connected_at = now;
    view->gateway = PRESENCE_UNKNOWN;
    for (size_t i = 0; i < view->chamber_count; i++) {
        struct chamber_view *chamber = &view->chambers[i];
        json_decref(chamber->info);
        json_decref(chamber->state);
        json_decref(chamber->settings);
        chamber->info = chamber->state = chamber->settings = NULL;
        chamber->availability = PRESENCE_UNKNOWN;
        chamber->current_at = LONG_AGO;
    }
}

void view_free(struct view *view)
{
    view_reset(view, false, 0);
    for (size_t i = 0; i < view->chamber_count; i++) {
        json_decref(view->chambers[i].last_alarms);
    }
    free(view->chambers);
}

struct chamber_view *view_find(const struct view *view, const char *name)
{
    for (size_t i = 0; i < view->chamber_count; i++) {
        if (strcmp(view->chambers[i].name, name) == 0) {
            return &view->chambers[i];
        }
    }
    return NULL;
}

struct chamber_view *view_add(struct view *view, const char *name)
{
    if (view->has_fixed_chambers || view->chamber_count == VIEW_MAX_CHAMBERS ||
        strlen(name) >= NAME_SIZE) {
        return NULL;
    }
    view->chambers =
        must_have(reallocarray(view->chambers, view->chamber_count + 1, sizeof *view->chambers));
    struct chamber_view *chamber = &view->chambers[view->chamber_count++];
    *chamber =
        (struct chamber_view){.current_at = LONG_AGO, .last_alarms = must_have(json_object())};
    snprintf(chamber->name, sizeof chamber->name, "%s", name);
    return chamber;
}

static enum presence presence_of(const char *text)
{
    if (strcmp(text, "online") == 0) {
        return PRESENCE_ONLINE;
    }
    return text[0] != '\0' ? PRESENCE_OFFLINE : PRESENCE_UNKNOWN;
}

/* The `time` of a message on the monotonic clock, or NEVER. */
static nanos time_of(const struct view_message *message)
{
    const char *text = json_string_value(json_object_get(message->json, "time"));
    struct tm parts = {0};
    const char *rest = text != NULL ? strptime(text, "%Y-%m-%dT%H:%M:%S.", &parts) : NULL;
    if (rest == NULL || strspn(rest, "0123456789") != 3 || strcmp(rest + 3, "Z") != 0 ||
        parts.tm_year < FIRST_YEAR || parts.tm_year > LAST_YEAR) {
        return NEVER;
    }
    nanos utc = SECONDS(timegm(&parts)) + MILLISECONDS(strtol(rest, NULL, 10));
    return message->arrived - (message->arrived_utc - utc);
}

/*
 * A state that has just been published is current. A retained one may be left from a gateway that
 * is long gone, so it counts only from its own `time`.
 */
static void note_state_time(struct chamber_view *chamber, const struct view_message *message)
{
    chamber->read_at = time_of(message);
    if (message->json != NULL && !message->retained) {
        chamber->current_at = message->arrived;
    } else if (chamber->read_at <= message->arrived + CLOCK_TOLERANCE) {
        chamber->current_at = earlier(chamber->read_at, message->arrived);
    } else {
        chamber->current_at = LONG_AGO;
    }
}

static void keep(json_t **slot, const char *subtopic, const struct view_message *message)
{
    if (strcmp(message->subtopic, subtopic) == 0) {
        json_decref(*slot);
        *slot = json_incref(message->json);
    }
}

/* Only a list of alarms, or an `alarm` message, says that one has cleared. A null never does. */
static void track_alarms(struct chamber_view *chamber, const struct view_message *message)
{
    json_t *list = json_object_get(message->json, "alarms");
    const char *name = json_string_value(json_object_get(message->json, "alarm"));
    if (strcmp(message->subtopic, "state") == 0 && json_is_array(list)) {
        json_object_clear(chamber->last_alarms);
        for (size_t i = 0; i < json_array_size(list); i++) {
            json_object_set_new(chamber->last_alarms, json_string_value(json_array_get(list, i)),
                                json_true());
        }
    } else if (strcmp(message->subtopic, "alarm") == 0 && name != NULL) {
        if (json_is_false(json_object_get(message->json, "active"))) {
            json_object_del(chamber->last_alarms, name);
        } else {
            json_object_set_new(chamber->last_alarms, name, json_true());
        }
    }
}

void view_take(struct view *view, const struct view_message *message)
{
    if (message->chamber == NULL) {
        view->gateway = presence_of(message->text);
        return;
    }
    struct chamber_view *chamber = view_find(view, message->chamber);
    if (chamber == NULL && message->text[0] != '\0') {
        chamber = view_add(view, message->chamber);
    }
    if (chamber == NULL) {
        return;
    }
    keep(&chamber->info, "info", message);
    keep(&chamber->state, "state", message);
    keep(&chamber->settings, "settings", message);
    track_alarms(chamber, message);
    if (strcmp(message->subtopic, "state") == 0) {
        note_state_time(chamber, message);
    } else if (strcmp(message->subtopic, "availability") == 0) {
        chamber->availability = presence_of(message->text);
    }
}

bool view_is_complete(const struct view *view)
{
    bool is_complete = view->gateway != PRESENCE_UNKNOWN && view->chamber_count > 0;
    for (size_t i = 0; i < view->chamber_count; i++) {
        const struct chamber_view *chamber = &view->chambers[i];
        bool has_values = chamber->state != NULL && chamber->settings != NULL;
        is_complete &= chamber->info != NULL && chamber->availability != PRESENCE_UNKNOWN &&
                       (has_values || chamber->availability == PRESENCE_OFFLINE);
    }
    return is_complete;
}

enum liveness view_liveness(const struct view *view, const struct chamber_view *chamber, nanos now)
{
    if (!view->is_connected) {
        return LIVENESS_NO_BROKER;
    }
    if (view->gateway == PRESENCE_OFFLINE) {
        return LIVENESS_GATEWAY_OFFLINE;
    }
    if (view->gateway == PRESENCE_UNKNOWN || chamber->availability == PRESENCE_UNKNOWN) {
        return LIVENESS_UNREPORTED;
    }
    if (chamber->availability == PRESENCE_OFFLINE) {
        return LIVENESS_CHAMBER_OFFLINE;
    }
    if (now < chamber->current_at + VIEW_SILENCE_LIMIT) {
        return LIVENESS_LIVE;
    }
    return now < view->connected_at + VIEW_SILENCE_LIMIT ? LIVENESS_UNCONFIRMED : LIVENESS_STALE;
}

static nanos limit_after(nanos since, nanos now)
{
    return now < since + VIEW_SILENCE_LIMIT ? since + VIEW_SILENCE_LIMIT : NEVER;
}

nanos view_next_change(const struct view *view, nanos now)
{
    nanos next = limit_after(view->connected_at, now);
    for (size_t i = 0; i < view->chamber_count; i++) {
        next = earlier(next, limit_after(view->chambers[i].current_at, now));
    }
    return next;
}
