/* A model's tables applied to one chamber's fitting: its points and actions, by name and place. */
#pragma once

#include "drivers/model.h"

enum {
    PATH_SIZE = 80,
    FLAG_NAME_SIZE = 48,
};

struct point {
    const struct point_row *row;
    char path[PATH_SIZE]; /* its place in the JSON and its `set` topic */
    const char *unit;     /* or NULL */
    uint16_t address;
    uint16_t mask; /* its part of the word */
    uint8_t words;
    uint8_t position; /* within the row's scope */
};

struct action {
    const struct action_row *row;
    uint16_t address;
    struct condition effect;
};

struct point_map {
    const struct model *model;
    const struct fitting *fitting;
    unsigned features;
    struct point *points; /* in the order in which they are shown */
    size_t point_count;
    struct action *actions;
    size_t action_count;
};

/* Borrows `fitting`. Returns NULL when out of memory. */
struct point_map *point_map_create(const struct model *model, const struct fitting *fitting);
void point_map_destroy(struct point_map *map);

/* These return NULL if there is no such point. */
const struct point *point_map_find(const struct point_map *map, const char *path);
const struct point *point_map_role(const struct point_map *map, enum point_role role,
                                   size_t position);

/* Whether it belongs to `settings` rather than `state`. */
bool point_is_setting(const struct point *point);

/* The register that holds its decimals, or 0 if the table has them. */
uint16_t point_decimals_address(const struct point *point);

/* The name of one bit of a POINT_FLAGS point. An unassigned one is spelled into `buffer`. */
const char *point_flag_name(const struct point *point, unsigned bit, char buffer[FLAG_NAME_SIZE]);

bool point_map_can_write_choice(const struct point_map *map, const struct choice *choice);
