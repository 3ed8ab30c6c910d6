/* A model's tables applied to one chamber: the points and actions that its equipment gives it. */
#pragma once

#include "drivers/model.h"

enum {
    PATH_SIZE = 80,
    FLAG_NAME_SIZE = 48,
    MAX_FLAGS = 16,
};

struct point {
    const struct point_map *map;
    const struct point_row *row;
    char path[PATH_SIZE]; /* its place in the JSON and its `set` topic */
    const char *unit;     /* or NULL; it follows a controller that tells its units */
    uint16_t address;
    uint16_t also; /* the row's extra register, or 0 */
    uint16_t mask; /* its part of the word */
    uint8_t words;
    uint8_t position; /* within the row's scope */
};

struct action {
    const struct action_row *row;
    uint16_t address;
    struct condition effect;
    uint8_t position;
};

struct flag_names {
    char names[MAX_FLAGS][FLAG_NAME_SIZE];
    size_t count;
};

struct point_map {
    const struct model *model;
    const struct equipment *equipment;
    unsigned features;
    struct point *points; /* in the order in which they are shown */
    size_t point_count;
    struct action *actions;
    size_t action_count;
};

/* Borrows `equipment`. Returns NULL when out of memory. */
struct point_map *point_map_create(const struct model *model, const struct equipment *equipment);
void point_map_destroy(struct point_map *map);

/*
 * Whether two maps of one model have the same actions and points, whatever their names. They may
 * differ in events, as long as they need the same registers.
 */
bool point_map_is_alike(const struct point_map *map, const struct point_map *other);

/*
 * Call after its equipment has changed to one that gives a map alike. It makes new points, and
 * leaves the old array for the caller to free(). The actions stay. False when out of memory.
 */
bool point_map_rebind(struct point_map *map);

/* These return NULL if there is no such point. */
const struct point *point_map_match(const struct point_map *map, const struct point *of_other_map);
const struct point *point_map_find(const struct point_map *map, const char *path);
const struct point *point_map_role(const struct point_map *map, enum point_role role,
                                   size_t position);

/* Whether it belongs to `settings` rather than `state`. */
bool point_is_setting(const struct point *point);

/* Whether it is a POINT_FLAGS or a POINT_FAULT. */
bool point_is_list(const struct point *point);

/* What such a point adds to its list while it holds `word`. */
struct flag_names point_list_names(const struct point *point, uint16_t word);

/* The name of one bit of a POINT_FLAGS point. An unassigned one is spelled into `buffer`. */
const char *point_flag_name(const struct point *point, unsigned bit, char buffer[FLAG_NAME_SIZE]);

bool action_has_register(const struct action *action, uint16_t address);

bool point_map_can_write_choice(const struct point_map *map, const struct choice *choice);
