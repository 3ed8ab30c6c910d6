/*
 * An array of pointers that can be walked in steps while items come and go, as the answer to a slow
 * HTTP client is written. An item keeps its index, and one that is removed leaves a NULL.
 */
#pragma once

#include <stddef.h>

/* Start from zero, and free() `items` at the end. */
struct slots {
    void **items;
    size_t count;
};

void slots_add(struct slots *slots, void *item);
void slots_remove(struct slots *slots, const void *item);

/* Iterates from a `cursor` of 0 until NULL. */
void *slots_next(const struct slots *slots, size_t *cursor);

/* Makes `item` the one that slots_next() would give, by a swap if need be, and steps past it. */
void slots_place_next(struct slots *slots, size_t *cursor, void *item);
