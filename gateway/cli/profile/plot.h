/* A profile's set points and events over time, as SVG of a bounded size. */
#pragma once

#include <stdio.h>

#include "drivers/profile_check.h"

/* The profile has passed profile_check() for `target`. */
void plot_profile(FILE *out, const struct profile *profile, const struct profile_target *target);
