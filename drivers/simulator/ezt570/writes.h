/* What a write does, whether it comes from the line or from the panel. */
#pragma once

#include "drivers/simulator/ezt570/state.h"

void ezt_apply(struct ezt *ezt, int address, uint16_t value);

/* Brings the busy flag up to date, and forgets what was written under it once it clears. */
void ezt_update_busy(struct ezt *ezt);

/* What a master reads in a register. */
uint16_t ezt_visible(const struct ezt *ezt, int address);
