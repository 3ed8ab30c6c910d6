/*
 * Each template gives None for a value that is not known, which Home Assistant shows as unknown.
 * So does one for a value that the entity cannot show, or the last value would stay on display.
 */
#include <stdlib.h>
#include <string.h>

#include "gateway/base/memory.h"
#include "gateway/frontends/mqtt/home_assistant/entity.h"
#include "gateway/json/encode.h"

/* Shows `expression`, in which v is the point's value. */
static void put_reading(json_t *entity, const struct discovery_device *device,
                        const struct point *point, const char *expression)
{
    /* Subscripts, since a name may begin with a digit or hold a hyphen. */
    char subscripts[4 * PATH_SIZE];
    char *end = subscripts;
    for (const char *c = point->path; *c != '\0'; c++) {
        end = *c == '/' ? stpcpy(end, "']['") : mempcpy(end, c, 1);
    }
    *end = '\0';
    entity_put(entity, "state_topic", "%s/%s", device->topics,
               point_is_setting(point) ? "settings" : "state");
    entity_put(entity, "value_template",
               "{%% set v = value_json['%s'] %%}{{ None if v is none else (%s) }}", subscripts,
               expression);
}

static json_t *add(struct discovery_device *device, const char *platform, const struct point *point,
                   bool settable, const char *expression)
{
    json_t *entity = entity_add(device, platform, point->path);
    put_reading(entity, device, point, expression);
    if (settable) {
        entity_put(entity, "command_topic", "%s/set/%s", device->topics, point->path);
    }
    if (point_is_setting(point)) {
        entity_put(entity, "entity_category", "%s", settable ? "config" : "diagnostic");
        entity_put_away(entity);
    }
    return entity;
}

/*
 * Home Assistant converts a temperature to its user's unit, which only a sensor of a live value
 * can bear. A setting may be a difference, such as a hysteresis. A number checks what it receives
 * against its converted range, and keeps the old value on display if that fails.
 */
static void put_unit(json_t *entity, const struct point *point, bool may_convert)
{
    static const struct {
        const char *ours, *theirs, *device_class;
    } units[] = {
        {"°C", "°C", "temperature"}, {"°F", "°F", "temperature"}, {"%RH", "%", "humidity"},
        {"s", "s", "duration"},      {"min", "min", "duration"},
    };
    if (point->unit == NULL || point->unit[0] == '\0') {
        return;
    }
    entity_put(entity, "unit_of_measurement", "%s", point->unit);
    for (size_t i = 0; i < COUNT_OF(units) && !point_is_setting(point); i++) {
        if (strcmp(point->unit, units[i].ours) == 0) {
            entity_put(entity, "unit_of_measurement", "%s", units[i].theirs);
            if (may_convert) {
                entity_put(entity, "device_class", "%s", units[i].device_class);
            }
        }
    }
}

static void add_sensor(struct discovery_device *device, const struct point *point)
{
    json_t *entity = add(device, "sensor", point, false, "v");
    put_unit(entity, point, true);
    unsigned decimals = 0;
    if (point->row->type != POINT_NUMBER || !chamber_decimals(device->chamber, point, &decimals)) {
        return;
    }
    tree_put(entity, "suggested_display_precision", json_integer(decimals));
    if (point->row->point_class == CLASS_LIVE) {
        entity_put(entity, "state_class", "measurement");
    }
}

/* False if its range is not known or leaves no choice. */
static bool add_number(struct discovery_device *device, const struct point *point)
{
    struct value low;
    struct value high;
    unsigned decimals = 0;
    chamber_range(device->chamber, point, &low, &high);
    if (low.kind == VALUE_NULL || high.kind == VALUE_NULL || low.number >= high.number ||
        !chamber_decimals(device->chamber, point, &decimals)) {
        return false;
    }
    struct value step = value_scaled(1, decimals);
    char *within = text_format("v if %.15g <= v <= %.15g else None", low.number, high.number);
    json_t *entity = add(device, "number", point, true, within);
    free(within);
    put_unit(entity, point, false);
    tree_put(entity, "min", encode_value(&low));
    tree_put(entity, "max", encode_value(&high));
    tree_put(entity, "step", encode_value(&step));
    entity_put(entity, "mode", "box"); /* a slider would write on a stray touch */
    return true;
}

/* A name may stand for several codes. */
static json_t *options_of(const struct point *point)
{
    json_t *options = encode_array();
    json_t *seen = encode_object();
    for (const struct choice *choice = point->row->choices; choice->name != NULL; choice++) {
        if (point_map_can_write_choice(point->map, choice) &&
            json_object_get(seen, choice->name) == NULL) {
            json_object_set_new(seen, choice->name, json_true());
            json_array_append_new(options, encode_text(choice->name));
        }
    }
    json_decref(seen);
    return options;
}

static void add_select(struct discovery_device *device, const struct point *point)
{
    json_t *options = options_of(point);
    char *list = encode_line(json_incref(options));
    char *among = text_format("v if v in %s else None", list);
    tree_put(add(device, "select", point, true, among), "options", options);
    free(among);
    free(list);
}

static void add_alarm(struct discovery_device *device, const struct point *point, uint16_t word)
{
    struct flag_names flags = point_list_names(point, word);
    for (size_t i = 0; i < flags.count; i++) {
        char *path = text_format("%s/%s", point->path, flags.names[i]);
        char *is_active = text_format("'ON' if '%s' in v else 'OFF'", flags.names[i]);
        json_t *entity = entity_add(device, "binary_sensor", path);
        put_reading(entity, device, point, is_active);
        entity_put(entity, "device_class", "problem");
        entity_put_away(entity);
        free(is_active);
        free(path);
    }
}

/* The words of one list share a path, so each replaces the list's entities with the same. */
static void add_list(struct discovery_device *device, const struct point *point)
{
    const struct point_row *row = point->row;
    add(device, "sensor", point, false, "(v | join(', ') or 'clear')[:255]");
    if (row->role != ROLE_ALARMS) {
        return;
    }
    json_t *any = add(device, "binary_sensor", point, false, "'ON' if v else 'OFF'");
    entity_put(any, "name", "Any alarm");
    entity_put(any, "device_class", "problem");
    for (unsigned bit = 0; row->type == POINT_FLAGS && bit < MAX_FLAGS; bit++) {
        if (row->flags[bit] != NULL) {
            add_alarm(device, point, (uint16_t)(1U << bit));
        }
    }
    for (size_t i = 0; row->type == POINT_FAULT && row->choices[i].name != NULL; i++) {
        if (!row->choices[i].any_code) {
            add_alarm(device, point, row->choices[i].code);
        }
    }
}

static void add_point(struct discovery_device *device, const struct point *point)
{
    enum point_type type = point->row->type;
    bool settable = chamber_may_set(device->chamber, point);
    if (point_is_list(point)) {
        add_list(device, point);
    } else if (type == POINT_SWITCH || type == POINT_BIT) {
        add(device, settable ? "switch" : "binary_sensor", point, settable,
            "'ON' if v is true else 'OFF' if v is false else None");
    } else if (type == POINT_CHOICE && settable) {
        add_select(device, point);
    } else {
        bool is_number = type == POINT_NUMBER && settable && add_number(device, point);
        /* Only a sensor has statistics, and shows a set point that lies beyond `min` or `max`. */
        if (!is_number || !point_is_setting(point)) {
            add_sensor(device, point);
        }
    }
}

void entities_of_points(struct discovery_device *device)
{
    const struct point_map *map = chamber_points(device->chamber);
    for (size_t i = 0; i < map->point_count; i++) {
        add_point(device, &map->points[i]);
    }
}
