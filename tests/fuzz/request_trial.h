/* Follows what a parser has accepted through a real chamber, on the virtual clock. */
#pragma once

#include "tests/unit/rig/rig.h"

/* One EZT-570i that is online, with set points limited to -70.0 to 190.0 and 0.0 to 100.0. */
struct rig *request_trial_begin(void);

/* Asserts that each request is answered once and that no write broke a limit. Frees the plant. */
void request_trial_end(struct rig *rig, size_t requests);
