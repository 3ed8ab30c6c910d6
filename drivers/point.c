#include "drivers/point.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* The member's name, or NULL if the row makes nothing at that position of this chamber. */
static const char *member_name(const struct point_map *map, unsigned needs, enum scope scope,
                               size_t position)
{
    return (needs & ~map->features) == 0 ? equipment_name(map->equipment, scope, position) : NULL;
}

static const char *unit_of(const struct point_row *row, const struct equipment *equipment,
                           size_t position)
{
    static const char *const fixed[] = {
        [UNIT_PERCENT] = "%", [UNIT_SECONDS] = "s", [UNIT_MINUTES] = "min"};
    if (row->unit == UNIT_OF_CHANNEL) {
        const struct channel *channels =
            row->scope == SCOPE_MONITOR ? equipment->monitors : equipment->loops;
        return channels[position].unit[0] != '\0' ? channels[position].unit : NULL;
    }
    return row->unit == UNIT_DEGREES ? equipment_degrees(equipment) : fixed[row->unit];
}

static struct point bind_point(const struct point_map *map, const struct point_row *row,
                               size_t position, const char *name)
{
    size_t bit = row->bit + (row->stride == 0 ? position : 0);
    struct point point = {
        .map = map,
        .row = row,
        .unit = unit_of(row, map->equipment, position),
        .address = (uint16_t)(row->address + row->stride * position),
        .also = (uint16_t)(row->also.address + row->also.stride * position),
        .mask = (uint16_t)(row->type == POINT_BIT || row->one_bit ? 1U << bit : UINT16_MAX),
        .words = row->words > 0 ? row->words : 1,
        .position = (uint8_t)position,
    };
    size_t head = strcspn(row->path, "*");
    const char *tail = row->path + head + (row->path[head] == '*');
    snprintf(point.path, sizeof point.path, "%.*s%s%s", (int)head, row->path,
             row->path[head] == '*' ? name : "", tail);
    return point;
}

/* Returns how many there are, and stores them if `points` is not NULL. */
static size_t bind_points(const struct point_map *map, struct point *points)
{
    size_t count = 0;
    for (size_t i = 0; i < map->model->point_count; i++) {
        const struct point_row *row = &map->model->points[i];
        for (size_t position = 0; position < MAX_EVENTS; position++) {
            const char *name = member_name(map, row->needs, row->scope, position);
            if (name != NULL && points != NULL) {
                points[count] = bind_point(map, row, position, name);
            }
            count += name != NULL;
        }
    }
    return count;
}

static struct action bind_action(const struct action_row *row, size_t position)
{
    struct action action = {.row = row, .effect = row->effect, .position = (uint8_t)position};
    action.address = (uint16_t)(row->address + row->stride * position);
    action.effect.address = (uint16_t)(row->effect.address + row->stride * position);
    return action;
}

/* Like bind_points(). */
static size_t bind_actions(const struct point_map *map, struct action *actions)
{
    size_t count = 0;
    for (size_t i = 0; i < map->model->action_count; i++) {
        const struct action_row *row = &map->model->actions[i];
        for (size_t position = 0; position < MAX_EVENTS; position++) {
            bool fitted = member_name(map, row->needs, row->scope, position) != NULL;
            if (fitted && actions != NULL) {
                actions[count] = bind_action(row, position);
            }
            count += fitted;
        }
    }
    return count;
}

struct point_map *point_map_create(const struct model *model, const struct equipment *equipment)
{
    struct point_map *map = calloc(1, sizeof *map);
    if (map == NULL) {
        return NULL;
    }
    map->model = model;
    map->equipment = equipment;
    map->features = equipment_features(equipment) | model->variant;
    map->points = calloc(bind_points(map, NULL) + 1, sizeof *map->points);
    map->actions = calloc(bind_actions(map, NULL) + 1, sizeof *map->actions);
    if (map->points == NULL || map->actions == NULL) {
        point_map_destroy(map);
        return NULL;
    }
    map->point_count = bind_points(map, map->points);
    map->action_count = bind_actions(map, map->actions);
    return map;
}

void point_map_destroy(struct point_map *map)
{
    free(map->points);
    free(map->actions);
    free(map);
}

const struct point *point_map_match(const struct point_map *map, const struct point *of_other_map)
{
    for (size_t i = 0; i < map->point_count; i++) {
        const struct point *point = &map->points[i];
        if (point->row == of_other_map->row && point->position == of_other_map->position) {
            return point;
        }
    }
    return NULL;
}

/* Whether `map` has each point of `other`, or for an event, another one in the same register. */
static bool covers(const struct point_map *map, const struct point_map *other)
{
    bool found = true;
    for (size_t i = 0; found && i < other->point_count; i++) {
        const struct point *wanted = &other->points[i];
        found = point_map_match(map, wanted) != NULL;
        for (size_t j = 0; !found && wanted->row->role == ROLE_EVENT && j < map->point_count; j++) {
            found = map->points[j].row == wanted->row && map->points[j].address == wanted->address;
        }
    }
    return found;
}

bool point_map_is_alike(const struct point_map *map, const struct point_map *other)
{
    bool same =
        map->action_count == other->action_count && covers(map, other) && covers(other, map);
    for (size_t i = 0; same && i < map->action_count; i++) {
        same = map->actions[i].row == other->actions[i].row &&
               map->actions[i].position == other->actions[i].position;
    }
    return same;
}

bool point_map_rebind(struct point_map *map)
{
    map->features = equipment_features(map->equipment) | map->model->variant;
    map->points = calloc(bind_points(map, NULL) + 1, sizeof *map->points);
    map->point_count = map->points != NULL ? bind_points(map, map->points) : 0;
    return map->points != NULL;
}

const struct point *point_map_find(const struct point_map *map, const char *path)
{
    for (size_t i = 0; i < map->point_count; i++) {
        if (strcmp(map->points[i].path, path) == 0) {
            return &map->points[i];
        }
    }
    return NULL;
}

const struct point *point_map_role(const struct point_map *map, enum point_role role,
                                   size_t position)
{
    for (size_t i = 0; i < map->point_count; i++) {
        if (map->points[i].row->role == role && map->points[i].position == position) {
            return &map->points[i];
        }
    }
    return NULL;
}

bool point_is_setting(const struct point *point)
{
    return point->row->point_class == CLASS_SETTINGS || point->row->shown_in_settings;
}

bool point_is_list(const struct point *point)
{
    return point->row->type == POINT_FLAGS || point->row->type == POINT_FAULT;
}

const char *point_flag_name(const struct point *point, unsigned bit, char buffer[FLAG_NAME_SIZE])
{
    if (point->row->flags[bit] != NULL) {
        return point->row->flags[bit];
    }
    snprintf(buffer, FLAG_NAME_SIZE, "unknown_%u_%u", point->address, bit);
    return buffer;
}

static void name_fault(const struct point *point, uint16_t code, char name[FLAG_NAME_SIZE])
{
    const struct choice *choice = point->row->choices;
    while (choice->name != NULL && choice->code != code && !choice->any_code) {
        choice++;
    }
    if (choice->name == NULL) {
        snprintf(name, FLAG_NAME_SIZE, "unknown_%u_code_%u", point->address, code);
        return;
    }
    snprintf(name, FLAG_NAME_SIZE, "%s", choice->name);
    char *number = strchr(name, '#');
    if (number != NULL) {
        *number = (char)('1' + point->position);
    }
}

struct flag_names point_list_names(const struct point *point, uint16_t word)
{
    struct flag_names list;
    list.count = 0;
    if (point->row->type == POINT_FAULT && word != 0) {
        name_fault(point, word, list.names[list.count++]);
    }
    for (unsigned bit = 0; point->row->type == POINT_FLAGS && bit < MAX_FLAGS; bit++) {
        if ((word >> bit & 1) != 0) {
            char buffer[FLAG_NAME_SIZE];
            snprintf(list.names[list.count++], FLAG_NAME_SIZE, "%s",
                     point_flag_name(point, bit, buffer));
        }
    }
    return list;
}

bool action_has_register(const struct action *action, uint16_t address)
{
    uint16_t count = action->row->count > 0 ? action->row->count : 1;
    return span_holds((struct span){action->address, count}, address);
}

bool point_map_can_write_choice(const struct point_map *map, const struct choice *choice)
{
    return !choice->read_only && (choice->needs & ~map->features) == 0 &&
           (choice->customer_event == 0 || equipment_name(map->equipment, SCOPE_CUSTOMER_EVENT,
                                                          choice->customer_event - 1U) != NULL);
}
