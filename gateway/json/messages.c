#include "gateway/json/messages.h"

#include <stdlib.h>
#include <string.h>

#include "gateway/base/clock.h"
#include "gateway/base/memory.h"

static void append_names(json_t *list, struct flag_names flags)
{
    for (size_t i = 0; i < flags.count; i++) {
        json_array_append_new(list, encode_text(flags.names[i]));
    }
}

/* One unknown word makes the whole list null: a part of it would pass for "no other alarm". */
static void put_flags(json_t *tree, const struct point *point, const struct value *word)
{
    if (word->kind == VALUE_NULL) {
        tree_put(tree, point->path, json_null());
        return;
    }
    if (tree_get(tree, point->path) == NULL) {
        tree_put(tree, point->path, encode_array());
    }
    json_t *list = tree_get(tree, point->path);
    if (json_is_array(list)) {
        append_names(list, point_list_names(point, (uint16_t)word->number));
    }
}

static void put_points(json_t *tree, const struct chamber *chamber, bool settings)
{
    const struct point_map *map = chamber_points(chamber);
    for (size_t i = 0; i < map->point_count; i++) {
        const struct point *point = &map->points[i];
        const struct value *value = &chamber_sample(chamber, point)->value;
        if (point_is_setting(point) == settings && point_is_list(point)) {
            put_flags(tree, point, value);
        } else if (point_is_setting(point) == settings) {
            tree_put(tree, point->path, encode_value(value));
        }
    }
}

json_t *encode_state(const struct chamber *chamber)
{
    json_t *state = encode_object();
    tree_put(state, "time", encode_time(chamber_status(chamber)->read_at));
    tree_put(state, "seq", json_integer((json_int_t)chamber_status(chamber)->seq));
    tree_put(state, "mode", encode_text(chamber_mode_name(chamber_status(chamber)->mode)));
    put_points(state, chamber, false);
    return state;
}

json_t *encode_settings(const struct chamber *chamber)
{
    json_t *settings = encode_object();
    put_points(settings, chamber, true);
    return settings;
}

json_t *encode_active_alarms(const struct chamber *chamber)
{
    const struct point_map *map = chamber_points(chamber);
    json_t *list = encode_array();
    for (size_t i = 0; i < map->point_count; i++) {
        if (map->points[i].row->role == ROLE_ALARMS) {
            append_names(list, chamber_last_alarms(chamber, &map->points[i]));
        }
    }
    return list;
}

json_t *encode_transfer(const struct chamber *chamber)
{
    const struct transfer_status *status = chamber_transfer(chamber);
    json_t *transfer = encode_object();
    tree_put(transfer, "state", encode_text(transfer_state_name(status->state)));
    tree_put(transfer, "name",
             status->state != TRANSFER_IDLE ? encode_text(status->name) : json_null());
    tree_put(transfer, "sent", json_integer(status->sent));
    tree_put(transfer, "total", json_integer(status->total));
    tree_put(transfer, "attempt", json_integer(status->attempt));
    return transfer;
}

json_t *encode_alarm(const char *alarm, bool active, nanos when)
{
    json_t *edge = encode_object();
    tree_put(edge, "time", encode_time(when));
    tree_put(edge, "alarm", encode_text(alarm));
    tree_put(edge, "active", json_boolean(active));
    return edge;
}

static json_t *written_values(const struct result *result)
{
    json_t *values = encode_object();
    for (size_t i = 0; i < result->value_count; i++) {
        json_object_set_new(values, result->values[i].path, encode_value(&result->values[i].value));
    }
    return values;
}

static json_t *outcome(const struct result *result)
{
    json_t *object = encode_object();
    tree_put(object, "command", encode_text(result->command));
    tree_put(object, "source", encode_text(result->sender->source));
    tree_put(object, "ok", json_boolean(result->error == NULL));
    if (result->repeated) {
        tree_put(object, "repeated", json_true());
    }
    if (result->error == NULL || result->value_count > 0) {
        tree_put(object, "values", written_values(result));
    }
    if (result->error != NULL) {
        tree_put(object, "error/code", encode_text(error_name(result->error->code)));
        tree_put(object, "error/message", encode_text(result->error->message));
    }
    return object;
}

/* The id is spliced in as text, because a numeric one may need more digits than values get. */
char *encode_result_text(const struct result *result, nanos when)
{
    char time[TIMESTAMP_SIZE];
    char *rest = encode_line(outcome(result));
    char *text = text_format("{\"time\":\"%s\",\"id\":%s,%s", clock_timestamp(when, time),
                             result->id != NULL ? result->id : "null", rest + 1);
    free(rest);
    return text;
}

static const char *const type_names[] = {
    [POINT_NUMBER] = "number", [POINT_SWITCH] = "boolean",    [POINT_BIT] = "boolean",
    [POINT_CHOICE] = "choice", [POINT_FLAGS] = "list",        [POINT_TEXT] = "text",
    [POINT_DATE] = "date",     [POINT_DURATION] = "duration", [POINT_FAULT] = "list",
};

static void append_once(json_t *names, const char *name)
{
    for (size_t i = 0; i < json_array_size(names); i++) {
        if (strcmp(json_string_value(json_array_get(names, i)), name) == 0) {
            return;
        }
    }
    json_array_append_new(names, encode_text(name));
}

/* What the point can be set to or, if it cannot be set, what it can show. */
static json_t *choices(const struct point_map *map, const struct point_row *row, bool writable)
{
    json_t *names = encode_array();
    for (const struct choice *choice = row->choices; choice->name != NULL; choice++) {
        if (!writable || point_map_can_write_choice(map, choice)) {
            append_once(names, choice->name);
        }
    }
    return names;
}

static void put_range(json_t *entry, const struct chamber *chamber, const struct point *point)
{
    struct value low;
    struct value high;
    chamber_range(chamber, point, &low, &high);
    tree_put(entry, "min", encode_value(&low));
    tree_put(entry, "max", encode_value(&high));
}

static json_t *describe_point(const struct chamber *chamber, const struct point *point)
{
    const struct point_row *row = point->row;
    bool writable = chamber_may_set(chamber, point);
    json_t *entry = encode_object();
    tree_put(entry, "path", encode_text(point->path));
    tree_put(entry, "in", encode_text(point_is_setting(point) ? "settings" : "state"));
    tree_put(entry, "type", encode_text(type_names[row->type]));
    if (point->unit != NULL) {
        tree_put(entry, "unit", encode_text(point->unit));
    }
    if (row->type == POINT_NUMBER) {
        put_range(entry, chamber, point);
    } else if (row->type == POINT_CHOICE) {
        tree_put(entry, "choices", choices(chamber_points(chamber), row, writable));
    }
    tree_put(entry, "writable", json_boolean(writable));
    return entry;
}

static json_t *describe_points(const struct chamber *chamber)
{
    const struct point_map *map = chamber_points(chamber);
    json_t *entries = encode_array();
    for (size_t i = 0; i < map->point_count; i++) {
        const struct point *point = &map->points[i];
        /* The words that make up one list share a path, and are described once. */
        if (!point_is_list(point) || point_map_find(map, point->path) == point) {
            json_array_append_new(entries, describe_point(chamber, point));
        }
    }
    return entries;
}

static json_t *command_names(const struct chamber *chamber)
{
    json_t *names = encode_array();
    for (size_t i = 0; chamber_command(chamber, i) != NULL; i++) {
        append_once(names, chamber_command(chamber, i)->name);
    }
    return names;
}

json_t *encode_info(const struct chamber *chamber, json_t *stored_profiles)
{
    const struct chamber_config *config = chamber_config(chamber);
    json_t *info = encode_object();
    tree_put(info, "name", encode_text(config->name));
    tree_put(info, "model", encode_text(config->model->name));
    tree_put(info, "unit", config->unit != 0 ? json_integer(config->unit) : json_null());
    tree_put(info, "read_only", json_boolean(config->read_only));
    tree_put(info, "stale_after_s", encode_seconds(chamber_status(chamber)->stale_after));
    tree_put(info, "commands", command_names(chamber));
    tree_put(info, "profiles", json_incref(stored_profiles));
    tree_put(info, "points", describe_points(chamber));
    return info;
}
