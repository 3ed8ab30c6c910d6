/* What a write does, whether it comes from the line or from the panel. */
#pragma once

#include "drivers/simulator/ezt570/state.h"

void ezt_apply(struct ezt *ezt, int address, uint16_t value);
