#include "gateway/chamber/values/rescale.h"

#include <string.h>

#include "gateway/chamber/internal.h"

static size_t list_sources(const struct point_map *map, uint16_t addresses[MAX_SCALE_SOURCES])
{
    size_t count = 0;
    for (size_t loop = 0; loop < map->equipment->loop_count; loop++) {
        addresses[count++] = loop_decimals_address(map->model, loop);
    }
    for (size_t i = 0; i < map->point_count; i++) {
        enum point_role role = map->points[i].row->role;
        if (role == ROLE_LOOP_UNITS || role == ROLE_TEMPERATURE_UNIT) {
            addresses[count++] = map->points[i].address;
        }
    }
    return count;
}

size_t rescale_sources(const struct chamber *chamber, size_t loop,
                       uint16_t addresses[LOOP_SCALE_SOURCES])
{
    const struct point *units[] = {point_map_role(chamber->map, ROLE_LOOP_UNITS, loop),
                                   point_map_role(chamber->map, ROLE_TEMPERATURE_UNIT, 0)};
    size_t count = 0;
    if (chamber->map->model->decimals.address != 0) {
        addresses[count++] = loop_decimals_address(chamber->map->model, loop);
    }
    for (size_t i = 0; i < COUNT_OF(units); i++) {
        if (units[i] != NULL && !chamber_cannot_read(chamber, units[i]->address, 1)) {
            addresses[count++] = units[i]->address;
        }
    }
    return count;
}

static void read_again(struct chamber *chamber, uint16_t address, nanos now)
{
    image_forget(chamber->image, (struct range){address, 1});
    plan_hasten(device_plan(chamber->device), address, now);
}

static void read_scaled_again(struct chamber *chamber, nanos now)
{
    for (size_t i = 0; i < chamber->map->point_count; i++) {
        const struct point *point = &chamber->map->points[i];
        if (point->row->decimals_source == DECIMALS_OF_ROW) {
            continue;
        }
        read_again(chamber, point->address, now);
        if (point->also != 0) {
            read_again(chamber, point->also, now);
        }
    }
}

void rescale_follow(struct chamber *chamber, nanos now)
{
    if (chamber->map->model->decimals.address == 0) {
        return;
    }
    struct scale *scale = &chamber->scale;
    uint16_t addresses[MAX_SCALE_SOURCES];
    size_t count = list_sources(chamber->map, addresses);
    bool changed = false;
    for (size_t i = 0; i < count; i++) {
        uint16_t word = 0;
        if (image_get(chamber->image, addresses[i], &word)) {
            changed |= scale->known[i] && word != scale->words[i];
            scale->known[i] = true;
            scale->words[i] = word;
        }
    }
    if (changed) {
        scale->changes++;
        read_scaled_again(chamber, now);
    }
    point_map_follow_units(chamber->map, image_registers(chamber->image));
}

bool rescale_is_unchanged(const struct chamber *chamber, unsigned changes, struct error *error)
{
    return chamber->scale.changes == changes ||
           error_set(error, ERROR_WRONG_STATE,
                     "the decimal places or units of %s have just been changed at its panel; "
                     "check the value and send it again",
                     chamber->config->name);
}

bool rescale_bounds_apply(const struct chamber *chamber, size_t loop, struct error *error)
{
    const struct equipment *equipment = &chamber->config->equipment;
    char unit = point_map_temperature_unit(chamber->map, image_registers(chamber->image));
    const char *in_use = point_map_role(chamber->map, ROLE_SETPOINT, loop)->unit;
    if (unit == equipment->temperature_unit || !channel_is_bounded(&equipment->loops[loop]) ||
        in_use == NULL || strcmp(in_use, degrees_spelled(unit)) != 0) {
        return true;
    }
    return error_set(error, ERROR_WRONG_STATE,
                     "the controller is in %c, but the min and max of %s are configured in %c; "
                     "correct temperature_unit and them",
                     unit, equipment->loops[loop].name, equipment->temperature_unit);
}
