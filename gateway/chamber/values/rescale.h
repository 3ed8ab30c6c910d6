/* Follows a controller whose decimals and units can be changed at its panel. Private to chamber/.
 */
#pragma once

#include "gateway/chamber/chamber.h"

enum {
    LOOP_SCALE_SOURCES = 3, /* its decimals, its units, the temperature unit */
    MAX_SCALE_SOURCES = 2 * MAX_LOOPS + 1,
};

struct scale {
    uint16_t words[MAX_SCALE_SOURCES]; /* of the decimals and the units, as last known */
    bool known[MAX_SCALE_SOURCES];
    unsigned changes; /* what was scaled before one of them must not be written after it */
};

/* The registers that give a loop its scale, without those that cannot be read. */
size_t rescale_sources(const struct chamber *chamber, size_t loop,
                       uint16_t addresses[LOOP_SCALE_SOURCES]);

/* After a change, forgets every scaled value and has it read again. */
void rescale_follow(struct chamber *chamber, nanos now);

/* Whether the scale is what it was after that many changes. */
bool rescale_is_unchanged(const struct chamber *chamber, unsigned changes, struct error *error);

/* Whether a loop's configured `min` and `max`, if any, are in the controller's unit. */
bool rescale_bounds_apply(const struct chamber *chamber, size_t loop, struct error *error);
