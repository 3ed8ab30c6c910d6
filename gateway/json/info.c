#include "gateway/json/info.h"

#include <string.h>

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
        json_array_append_new(names, encode_text(chamber_command(chamber, i)));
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
