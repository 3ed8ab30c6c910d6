/* Where the blocks of a profile go, and what they may hold. */
#pragma once

#include "drivers/simulator/ezt570/state.h"

extern const struct sim_block_format ezt_block_format;
