/* The part of codec.h about decimals and units, which may be the controller's to tell. */
#include <string.h>

#include "drivers/codec.h"

uint16_t loop_decimals_address(const struct model *model, size_t loop)
{
    return (uint16_t)(model->decimals.address + model->decimals.stride * loop);
}

static bool loop_decimals(const struct point_map *map, size_t loop, struct registers registers,
                          unsigned *decimals)
{
    uint16_t word = (uint16_t)map->equipment->loops[loop].decimals;
    uint16_t address = loop_decimals_address(map->model, loop);
    bool known = address == 0 || registers.get(registers.source, address, &word);
    *decimals = word;
    return known && word <= MAX_DECIMALS;
}

bool point_decimals(const struct point *point, struct registers registers, unsigned *decimals)
{
    const struct point_map *map = point->map;
    if (point->row->decimals_source == DECIMALS_OF_ROW) {
        *decimals = point->row->decimals;
        return true;
    }
    if (point->row->decimals_source == DECIMALS_OF_LOOP) {
        return loop_decimals(map, point->position, registers, decimals);
    }
    bool known = loop_decimals(map, 0, registers, decimals);
    for (size_t loop = 1; known && loop < map->equipment->loop_count; loop++) {
        unsigned other = 0;
        known = loop_decimals(map, loop, registers, &other) && other == *decimals;
    }
    return known;
}

static struct value told(const struct point_map *map, struct registers registers,
                         enum point_role role, size_t position)
{
    const struct point *point = point_map_role(map, role, position);
    return point != NULL ? point_decode(point, registers) : (struct value){.kind = VALUE_NULL};
}

char point_map_temperature_unit(const struct point_map *map, struct registers registers)
{
    struct value unit = told(map, registers, ROLE_TEMPERATURE_UNIT, 0);
    return (char)(strlen(unit.text) == 1 ? unit.text[0] : map->equipment->temperature_unit);
}

static const char *loop_unit(const struct point_map *map, struct registers registers, size_t loop)
{
    const char *configured = map->equipment->loops[loop].unit;
    bool in_degrees = strcmp(configured, equipment_degrees(map->equipment)) == 0;
    struct value units = told(map, registers, ROLE_LOOP_UNITS, loop);
    if (units.kind == VALUE_TEXT ? strcmp(units.text, "temperature") == 0 : in_degrees) {
        return degrees_spelled(point_map_temperature_unit(map, registers));
    }
    return in_degrees || configured[0] == '\0' ? NULL : configured;
}

void point_map_follow_units(struct point_map *map, struct registers registers)
{
    if (point_map_role(map, ROLE_LOOP_UNITS, 0) == NULL) {
        return;
    }
    for (size_t i = 0; i < map->point_count; i++) {
        struct point *point = &map->points[i];
        if (point->row->unit == UNIT_OF_CHANNEL && point->row->scope == SCOPE_LOOP) {
            point->unit = loop_unit(map, registers, point->position);
        }
    }
}
