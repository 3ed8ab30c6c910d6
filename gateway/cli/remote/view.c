#include "gateway/cli/remote/view.h"

#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "gateway/base/memory.h"

/* A time from further ahead shows that the clocks differ, and then it proves nothing. */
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
        json_decref(chamber->transfer);
        chamber->info = chamber->state = chamber->settings = chamber->transfer = NULL;
        chamber->availability = PRESENCE_UNKNOWN;
        chamber->vouched_at = LONG_AGO;
    }
}

void view_free(struct view *view)
{
    view_reset(view, false, 0);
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
    if (view->is_closed || view->chamber_count == VIEW_MAX_CHAMBERS || strlen(name) >= NAME_SIZE) {
        return NULL;
    }
    view->chambers =
        must_have(reallocarray(view->chambers, view->chamber_count + 1, sizeof *view->chambers));
    struct chamber_view *chamber = &view->chambers[view->chamber_count++];
    *chamber = (struct chamber_view){.vouched_at = LONG_AGO};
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
static nanos time_of(const struct report *report)
{
    const char *text = json_string_value(json_object_get(report->json, "time"));
    struct tm parts = {0};
    const char *rest = text != NULL ? strptime(text, "%Y-%m-%dT%H:%M:%S.", &parts) : NULL;
    if (rest == NULL || strspn(rest, "0123456789") != 3 || strcmp(rest + 3, "Z") != 0 ||
        parts.tm_year < FIRST_YEAR || parts.tm_year > LAST_YEAR) {
        return NEVER;
    }
    nanos utc = SECONDS(timegm(&parts)) + MILLISECONDS(strtol(rest, NULL, 10));
    return report->arrived - (report->arrived_utc - utc);
}

/* A broker can keep `online` and a state long after the gateway has gone, so a replay is no proof.
 */
static void date_state(struct chamber_view *chamber, const struct report *report)
{
    chamber->read_at = time_of(report);
    if (report->json != NULL && !report->retained) {
        chamber->vouched_at = report->arrived;
    } else if (chamber->read_at <= report->arrived + CLOCK_TOLERANCE) {
        chamber->vouched_at = earlier(chamber->read_at, report->arrived);
    } else {
        chamber->vouched_at = LONG_AGO;
    }
}

static void keep(json_t **slot, const char *leaf, const struct report *report)
{
    if (strcmp(report->leaf, leaf) == 0) {
        json_decref(*slot);
        *slot = json_incref(report->json);
    }
}

void view_take(struct view *view, const struct report *report)
{
    if (report->chamber == NULL) {
        view->gateway = presence_of(report->text);
        return;
    }
    struct chamber_view *chamber = view_find(view, report->chamber);
    if (chamber == NULL && report->text[0] != '\0') {
        chamber = view_add(view, report->chamber);
    }
    if (chamber == NULL) {
        return;
    }
    keep(&chamber->info, "info", report);
    keep(&chamber->state, "state", report);
    keep(&chamber->settings, "settings", report);
    keep(&chamber->transfer, "transfer", report);
    if (strcmp(report->leaf, "state") == 0) {
        date_state(chamber, report);
    } else if (strcmp(report->leaf, "availability") == 0) {
        chamber->availability = presence_of(report->text);
    }
}

bool view_is_whole(const struct view *view)
{
    bool is_whole = view->gateway != PRESENCE_UNKNOWN && view->chamber_count > 0;
    for (size_t i = 0; i < view->chamber_count; i++) {
        const struct chamber_view *chamber = &view->chambers[i];
        bool has_values = chamber->state != NULL && chamber->settings != NULL;
        is_whole &= chamber->info != NULL && chamber->availability != PRESENCE_UNKNOWN &&
                    (has_values || chamber->availability == PRESENCE_OFFLINE);
    }
    return is_whole;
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
    if (now < chamber->vouched_at + VIEW_SILENCE_LIMIT) {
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
        next = earlier(next, limit_after(view->chambers[i].vouched_at, now));
    }
    return next;
}
