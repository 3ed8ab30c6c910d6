/*
 * A text that is written a part at a time, as its client takes it. However large the plant, a
 * client then holds little memory, and the loop is never kept from the buses for long.
 */
#pragma once

#include <stdio.h>

#include "gateway/frontends/http/site.h"

struct document {
    /* Parts are counted from 0, and may be empty. Returns whether another follows. */
    bool (*write_part)(const struct document *document, size_t part, nanos now, FILE *out);
    const struct site *site;
    const struct site_chamber *chamber; /* if it is about one */
    size_t span;                        /* of a trend */
};
