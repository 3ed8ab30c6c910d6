/* The order in which the editor's registers must be written. */
#pragma once

#include "drivers/simulator/ezt430/f4/state.h"

/* Returns whether the write can be carried out, and blames one that breaks the procedure. The value
 * must be one that the register takes. */
bool f4_check_procedure(const struct f4 *f4, struct f4_place place, int value,
                        struct sim_verdict *verdict);

/* Whether a step's time is kept as hours and minutes, which it is if any of its type has hours. */
bool f4_drops_seconds(const struct f4_profile *profile, int number);
