/* Follows what a parser has accepted through a real chamber, on the virtual clock. */
#pragma once

#include "tests/unit/rig/plant.h"

/* One EZT-570i that is online, with set points limited to -70.0 to 190.0 and 0.0 to 100.0. */
struct plant *order_trial_begin(void);

/* Asserts that each order is answered once and that no write broke a limit. Frees the plant. */
void order_trial_end(struct plant *plant, size_t orders);
