/* The alarm words: raised by the inputs' settings, or by name from outside. */
#pragma once

#include "drivers/simulator/ezt570/state.h"

/* Compares each input with its alarm settings. Returns whether one shuts the chamber down. */
bool ezt_alarms_watch(struct ezt *ezt);

/* Carries out a write to the reset register. */
void ezt_alarms_reset(struct ezt *ezt, uint16_t command);

/* Takes "NAME on|off". A name that is both an alarm and a notice means the alarm, unless `notice`
 * is set. */
bool ezt_alarms_set(struct ezt *ezt, char *words, bool notice, struct sim_text *error);
