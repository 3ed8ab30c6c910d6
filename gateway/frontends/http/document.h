/*
 * A text that is written a part at a time, as its client takes it. However large the plant, a
 * client then holds little memory, and the loop is never kept from the buses for long.
 */
#pragma once

#include <stdio.h>

#include "gateway/plant/plant.h"

struct document {
    /* A part may be empty. Returns whether another follows. */
    bool (*write_part)(struct document *document, nanos now, FILE *out);
    const struct plant *plant;
    size_t section; /* these two are the writer's, and start at 0 */
    size_t cursor;
};
