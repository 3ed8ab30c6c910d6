/* The words that are allowed somewhere, and help for whoever wrote another. */
#pragma once

#include <stddef.h>

/* An item may be NULL, so that an index can stand for a position. */
struct names {
    const char *const *items;
    size_t count;
};

#define NAMES(array) ((struct names){array, sizeof(array) / sizeof((array)[0])})

/* The index of `name`, or -1. */
int names_find(struct names names, const char *name);

/* The one fewest slips of the hand away from `name`. NULL only if there are none. */
const char *names_nearest(struct names names, const char *name);

/* "a, b, c"; free() it. */
char *names_joined(struct names names);
