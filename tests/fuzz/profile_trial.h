/* What must hold for a profile that has been read, whichever form it came in. */
#pragma once

#include "tests/unit/profile/profile_bench.h"

/* Checks bench->profile. One that passes must give the same blocks after a trip through JSON. */
void profile_trial(struct bench *bench);
