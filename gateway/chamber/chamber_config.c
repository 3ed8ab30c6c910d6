#include "gateway/chamber/chamber_config.h"

#include <string.h>

#include "drivers/point.h"
#include "gateway/base/memory.h"

static bool is_same_controller(const struct chamber_config *a, const struct chamber_config *b)
{
    return strcmp(a->name, b->name) == 0 && a->address == b->address &&
           strcmp(a->model->name, b->model->name) == 0 && a->codes.hold == b->codes.hold &&
           a->codes.stop == b->codes.stop && a->type == b->type &&
           a->equipment.temperature_unit == b->equipment.temperature_unit &&
           a->equipment.loop_count == b->equipment.loop_count &&
           a->equipment.monitor_count == b->equipment.monitor_count;
}

static bool channels_equal(const struct channel *a, const struct channel *b, size_t count)
{
    bool equal = true;
    for (size_t i = 0; equal && i < count; i++) {
        equal = strcmp(a[i].name, b[i].name) == 0 && strcmp(a[i].unit, b[i].unit) == 0 &&
                a[i].quantity == b[i].quantity && a[i].min == b[i].min && a[i].max == b[i].max &&
                a[i].decimals == b[i].decimals;
    }
    return equal;
}

static bool equipment_equal(const struct equipment *a, const struct equipment *b)
{
    bool equal = a->options == b->options && channels_equal(a->loops, b->loops, a->loop_count) &&
                 channels_equal(a->monitors, b->monitors, a->monitor_count);
    for (size_t i = 0; equal && i < MAX_EVENTS; i++) {
        equal = strcmp(a->events[i], b->events[i]) == 0 &&
                strcmp(a->customer_events[i], b->customer_events[i]) == 0;
    }
    return equal;
}

bool chamber_config_equal(const struct chamber_config *config, const struct chamber_config *other)
{
    return is_same_controller(config, other) &&
           equipment_equal(&config->equipment, &other->equipment) && config->unit == other->unit &&
           config->poll_period == other->poll_period && config->read_only == other->read_only &&
           config->allow_limit_changes == other->allow_limit_changes &&
           config->locks_alarm_settings == other->locks_alarm_settings;
}

static bool have_same_decimals(const struct channel *a, const struct channel *b, size_t count)
{
    size_t i = 0;
    while (i < count && a[i].decimals == b[i].decimals) {
        i++;
    }
    return i == count;
}

bool chamber_config_can_become(const struct chamber_config *config,
                               const struct chamber_config *next)
{
    const struct equipment *old = &config->equipment;
    const struct equipment *new = &next->equipment;
    if (!is_same_controller(config, next) ||
        !have_same_decimals(old->loops, new->loops, old->loop_count) ||
        !have_same_decimals(old->monitors, new->monitors, old->monitor_count)) {
        return false;
    }
    struct point_map *before = must_have(point_map_create(config->model, old));
    struct point_map *after = must_have(point_map_create(config->model, new));
    bool same = point_map_is_alike(before, after);
    point_map_destroy(before);
    point_map_destroy(after);
    return same;
}
