/* Allows so many of something in ten minutes, and counts the rest. No clock. */
#pragma once

#include <stdbool.h>

#include "gateway/base/instant.h"

#define RATION_PERIOD SECONDS(600)

/* Set `limit` and zero the rest. */
struct ration {
    unsigned limit;
    unsigned taken;
    nanos period_began;
    unsigned long withheld;
};

bool ration_take(struct ration *ration, nanos now);

/* How many were withheld since this was last asked. */
unsigned long ration_collect_withheld(struct ration *ration);
