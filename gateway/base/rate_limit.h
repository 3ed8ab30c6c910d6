/* Allows so many of something in ten minutes, and counts the rest. No clock. */
#pragma once

#include <stdbool.h>

#include "gateway/base/instant.h"

#define RATE_LIMIT_PERIOD SECONDS(600)

/* Set `limit` and zero the rest. */
struct rate_limit {
    unsigned limit;
    unsigned taken;
    nanos period_began;
    unsigned long withheld;
};

bool rate_limit_take(struct rate_limit *rate_limit, nanos now);

/* How many were withheld since this was last asked. */
unsigned long rate_limit_collect_withheld(struct rate_limit *rate_limit);
