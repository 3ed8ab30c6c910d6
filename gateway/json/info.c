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
    json_array_append_new(names, form_text(name));
}

/* What the point can be set to or, if it cannot be set, what it can show. */
static json_t *choices(const struct point_map *map, const struct point_row *row, bool writable)
{
    json_t *names = form_array();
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
    form_put(entry, "min", form_value(&low));
    form_put(entry, "max", form_value(&high));
}

static json_t *describe_point(const struct chamber *chamber, const struct point *point)
{
    const struct point_row *row = point->row;
    bool writable = chamber_may_set(chamber, point);
    json_t *entry = form_object();
    form_put(entry, "path", form_text(point->path));
    form_put(entry, "in", form_text(point_is_setting(point) ? "settings" : "state"));
    form_put(entry, "type", form_text(type_names[row->type]));
    if (point->unit != NULL) {
        form_put(entry, "unit", form_text(point->unit));
    }
    if (row->type == POINT_NUMBER) {
        put_range(entry, chamber, point);
    } else if (row->type == POINT_CHOICE) {
        form_put(entry, "choices", choices(chamber_points(chamber), row, writable));
    }
    form_put(entry, "writable", json_boolean(writable));
    return entry;
}

static json_t *describe_points(const struct chamber *chamber)
{
    const struct point_map *map = chamber_points(chamber);
    json_t *entries = form_array();
    for (size_t i = 0; i < map->point_count; i++) {
        const struct point *point = &map->points[i];
        /* The words that make up one list share a path, and are described once. */
        if (!point_is_list(point) || point_map_find(map, point->path) == point) {
            json_array_append_new(entries, describe_point(chamber, point));
        }
    }
    return entries;
}

static json_t *verb_names(const struct chamber *chamber)
{
    json_t *names = form_array();
    for (size_t i = 0; chamber_verb(chamber, i) != NULL; i++) {
        json_array_append_new(names, form_text(chamber_verb(chamber, i)));
    }
    return names;
}

json_t *form_info(const struct chamber *chamber, json_t *stored_profiles)
{
    const struct chamber_config *config = chamber_config(chamber);
    json_t *info = form_object();
    form_put(info, "name", form_text(config->name));
    form_put(info, "model", form_text(config->model->name));
    form_put(info, "unit", config->unit != 0 ? json_integer(config->unit) : json_null());
    form_put(info, "read_only", json_boolean(config->read_only));
    form_put(info, "commands", verb_names(chamber));
    form_put(info, "profiles", json_incref(stored_profiles));
    form_put(info, "points", describe_points(chamber));
    return info;
}
