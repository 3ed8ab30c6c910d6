/* A growing list of messages' serials. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* All zero is an empty one. */
struct serials {
    int64_t *items;
    size_t count;
    size_t room;
};

void serials_add(struct serials *serials, int64_t serial);
bool serials_hold(const struct serials *serials, int64_t serial);
void serials_clear(struct serials *serials);
