#include "gateway/cli/remote/describe.h"

#include <string.h>

#include "gateway/json/encode.h"

static const struct {
    const char *word;
    const char *reason;
} liveness_texts[] = {
    [LIVENESS_LIVE] = {"online", NULL},
    [LIVENESS_UNCONFIRMED] = {"unknown", "the retained state is not recent; waiting for a new one"},
    [LIVENESS_STALE] = {"stale", "said to be online, but no state has come for 15 s"},
    [LIVENESS_CHAMBER_OFFLINE] = {"offline",
                                  "the controller does not answer, or is still being read"},
    [LIVENESS_GATEWAY_OFFLINE] = {"offline", "the gateway is offline"},
    [LIVENESS_UNREPORTED] = {"unknown", "no gateway has reported it to this broker"},
    [LIVENESS_NO_BROKER] = {"unknown", "there is no connection to the broker"},
};

json_t *point_info(const struct chamber_view *chamber, const char *path)
{
    json_t *points = chamber != NULL ? json_object_get(chamber->info, "points") : NULL;
    for (size_t i = 0; i < json_array_size(points); i++) {
        if (strcmp(text_at(json_array_get(points, i), "path"), path) == 0) {
            return json_array_get(points, i);
        }
    }
    return NULL;
}

struct text describe_quantity(const struct chamber_view *chamber, const char *path, json_t *value)
{
    struct text out = describe_value(value);
    const char *unit = text_at(point_info(chamber, path), "unit");
    if (json_is_number(value) && unit[0] != '\0') {
        text_add(&out, " %s", unit);
    }
    return out;
}

struct text describe_reading(const struct chamber_view *chamber, const char *group,
                             const char *name, const char *key)
{
    struct text path = text_of("%s/%s/%s", group, name, key);
    return describe_quantity(chamber, path.text, tree_get(chamber->state, path.text));
}

struct text describe_alarms(const struct chamber_view *chamber, enum liveness liveness)
{
    json_t *alarms = json_object_get(chamber->state, "alarms");
    if (liveness == LIVENESS_LIVE && json_is_array(alarms)) {
        return describe_value(alarms);
    }
    struct text last = {""};
    for (void *it = json_object_iter(chamber->last_alarms); it != NULL;
         it = json_object_iter_next(chamber->last_alarms, it)) {
        text_add_item(&last, "%s", json_object_iter_key(it));
    }
    return last.text[0] != '\0' ? text_of("unknown (last seen: %s)", last.text)
                                : text_of("unknown");
}

/* An event that is not known is listed with a question mark, so that it cannot pass for off. */
static void add_events(struct text *out, const char *prefix, json_t *events)
{
    for (void *it = json_object_iter(events); it != NULL; it = json_object_iter_next(events, it)) {
        json_t *value = json_object_iter_value(it);
        if (!json_is_false(value)) {
            text_add_item(out, "%s%s%s", prefix, json_object_iter_key(it),
                          json_is_true(value) ? "" : "?");
        }
    }
}

struct text describe_events(json_t *state)
{
    struct text out = {""};
    add_events(&out, "", json_object_get(state, "events"));
    add_events(&out, "customer ", json_object_get(state, "customer_events"));
    return out.text[0] != '\0' ? out : (struct text){"none"};
}

struct text describe_profile(json_t *state)
{
    json_t *profile = json_object_get(state, "profile");
    struct text out = describe_value(json_object_get(profile, "state"));
    if (text_at(profile, "name")[0] != '\0') {
        text_add(&out, " \"%s\"", text_at(profile, "name"));
    }
    json_t *step = json_object_get(profile, "step");
    json_t *steps = json_object_get(profile, "steps");
    json_t *left = json_object_get(profile, "step_remaining_s");
    if (json_is_integer(step)) {
        text_add(&out, " step %lld", json_integer_value(step));
    }
    if (json_is_integer(step) && json_is_integer(steps)) {
        text_add(&out, "/%lld", json_integer_value(steps));
    }
    if (json_is_integer(left)) {
        json_int_t seconds = json_integer_value(left);
        text_add(&out, ", %lld:%02lld:%02lld left", seconds / 3600, seconds / 60 % 60,
                 seconds % 60);
    }
    return out;
}

struct text describe_transfer(json_t *transfer)
{
    struct text out = text_of("%s", text_at(transfer, "state"));
    if (text_at(transfer, "name")[0] != '\0') {
        text_add(&out, " \"%s\"", text_at(transfer, "name"));
    }
    json_int_t attempt = json_integer_value(json_object_get(transfer, "attempt"));
    if (attempt > 1) {
        text_add(&out, ", attempt %lld", attempt);
    }
    return out;
}

struct text describe_result(const struct chamber_view *chamber, json_t *result)
{
    struct text written = {""};
    json_t *values = json_object_get(result, "values");
    for (void *it = json_object_iter(values); it != NULL; it = json_object_iter_next(values, it)) {
        const char *path = json_object_iter_key(it);
        text_add_item(&written, "%s = %s", path,
                      describe_quantity(chamber, path, json_object_iter_value(it)).text);
    }
    if (json_is_true(json_object_get(result, "ok"))) {
        return written.text[0] != '\0' ? written : text_of("done");
    }
    struct text error =
        text_of("%s: %s", text_at(result, "error/code"), text_at(result, "error/message"));
    if (written.text[0] != '\0') {
        text_add(&error, " (written before that: %s)", written.text);
    }
    return error;
}

const char *status_name(const struct chamber_view *chamber, enum liveness liveness)
{
    const char *mode = text_at(chamber->state, "mode");
    bool shows_mode = liveness == LIVENESS_LIVE && mode[0] != '\0' && strcmp(mode, "ready") != 0;
    return shows_mode ? mode : liveness_texts[liveness].word;
}

const char *liveness_reason(enum liveness liveness)
{
    return liveness_texts[liveness].reason;
}

json_t *status_json(const struct chamber_view *chamber, enum liveness liveness)
{
    bool is_live = liveness == LIVENESS_LIVE;
    return json_pack("{s:o, s:s, s:s?, s:O?}", "chamber", encode_text(chamber->name), "status",
                     liveness_texts[liveness].word, "reason", liveness_reason(liveness), "state",
                     is_live ? chamber->state : NULL);
}
