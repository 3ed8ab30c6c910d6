/* A checked profile in a few words, for a person. */
#pragma once

#include <stdio.h>

#include "drivers/profile.h"

/* "4 steps, 40 with jumps, at least 33 h 20 min"; free() it. */
char *summary_of(const struct profile *profile);

/* A line for each thing that a controller takes, but that is seldom meant. */
void summary_warn(FILE *out, const char *path, const struct profile *profile,
                  const struct equipment *equipment);
