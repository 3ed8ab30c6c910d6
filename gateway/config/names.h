/* A list of allowed names, and a suggestion for a name that is not among them. */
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

/* The one with the least edit distance from `name`. NULL only if the list is empty. */
const char *names_nearest(struct names names, const char *name);

struct joined_names {
    char text[576];
};

/* "a, b, c", cut short if it does not fit. */
struct joined_names names_join(struct names names);
