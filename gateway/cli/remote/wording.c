#include "gateway/cli/remote/wording.h"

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
    json_t *points = json_object_get(chamber->info, "points");
    for (size_t i = 0; i < json_array_size(points); i++) {
        if (strcmp(text_at(json_array_get(points, i), "path"), path) == 0) {
            return json_array_get(points, i);
        }
    }
    return NULL;
}

struct words quantity_words(const struct chamber_view *chamber, const char *path, json_t *value)
{
    struct words words = value_words(value);
    const char *unit = text_at(point_info(chamber, path), "unit");
    if (json_is_number(value) && unit[0] != '\0') {
        words_add(&words, " %s", unit);
    }
    return words;
}

struct words reading_words(const struct chamber_view *chamber, const char *group, const char *name,
                           const char *key)
{
    struct words path = {""};
    words_add(&path, "%s/%s/%s", group, name, key);
    return quantity_words(chamber, path.text, tree_get(chamber->state, path.text));
}

/* One that is not known is listed with a question mark, so that it cannot pass for off. */
static void add_events(struct words *words, const char *prefix, json_t *events)
{
    for (void *it = json_object_iter(events); it != NULL; it = json_object_iter_next(events, it)) {
        json_t *value = json_object_iter_value(it);
        if (!json_is_false(value)) {
            words_add(words, "%s%s%s%s", words_comma(words), prefix, json_object_iter_key(it),
                      json_is_true(value) ? "" : "?");
        }
    }
}

struct words event_words(json_t *state)
{
    struct words words = {""};
    add_events(&words, "", json_object_get(state, "events"));
    add_events(&words, "customer ", json_object_get(state, "customer_events"));
    return words.text[0] != '\0' ? words : (struct words){"none"};
}

struct words profile_words(json_t *state)
{
    json_t *profile = json_object_get(state, "profile");
    struct words words = value_words(json_object_get(profile, "state"));
    if (text_at(profile, "name")[0] != '\0') {
        words_add(&words, " \"%s\"", text_at(profile, "name"));
    }
    json_t *step = json_object_get(profile, "step");
    json_t *steps = json_object_get(profile, "steps");
    json_t *left = json_object_get(profile, "step_remaining_s");
    if (json_is_integer(step)) {
        words_add(&words, " step %lld", json_integer_value(step));
    }
    if (json_is_integer(step) && json_is_integer(steps)) {
        words_add(&words, "/%lld", json_integer_value(steps));
    }
    if (json_is_integer(left)) {
        json_int_t seconds = json_integer_value(left);
        words_add(&words, ", %lld:%02lld:%02lld left", seconds / 3600, seconds / 60 % 60,
                  seconds % 60);
    }
    return words;
}

struct words transfer_words(json_t *transfer)
{
    struct words words = {""};
    words_add(&words, "%s", text_at(transfer, "state"));
    if (text_at(transfer, "name")[0] != '\0') {
        words_add(&words, " \"%s\"", text_at(transfer, "name"));
    }
    json_int_t attempt = json_integer_value(json_object_get(transfer, "attempt"));
    if (attempt > 1) {
        words_add(&words, ", attempt %lld", attempt);
    }
    return words;
}

struct words written_words(const struct chamber_view *chamber, json_t *result)
{
    struct words words = {""};
    json_t *values = json_object_get(result, "values");
    for (void *it = json_object_iter(values); it != NULL; it = json_object_iter_next(values, it)) {
        const char *path = json_object_iter_key(it);
        words_add(&words, "%s%s = %s", words_comma(&words), path,
                  quantity_words(chamber, path, json_object_iter_value(it)).text);
    }
    return words.text[0] != '\0' ? words : (struct words){"done"};
}

const char *status_word(const struct chamber_view *chamber, enum liveness liveness)
{
    const char *mode = text_at(chamber->state, "mode");
    bool is_special = liveness == LIVENESS_LIVE && mode[0] != '\0' && strcmp(mode, "ready") != 0;
    return is_special ? mode : liveness_texts[liveness].word;
}

const char *liveness_reason(enum liveness liveness)
{
    return liveness_texts[liveness].reason;
}

json_t *status_json(const struct chamber_view *chamber, enum liveness liveness)
{
    bool is_live = liveness == LIVENESS_LIVE;
    json_t *json = encode_object();
    tree_put(json, "chamber", encode_text(chamber->name));
    tree_put(json, "status", encode_text(liveness_texts[liveness].word));
    tree_put(json, "reason", is_live ? json_null() : encode_text(liveness_reason(liveness)));
    tree_put(json, "state", is_live ? json_incref(chamber->state) : json_null());
    return json;
}
