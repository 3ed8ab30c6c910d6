/* The chamber behind the registers: loops, monitors, autotune and the clock. */
#pragma once

#include "drivers/simulator/ezt570/state.h"

/* Moves the inputs on. Without power nothing is controlled. */
void ezt_process_advance(struct ezt *ezt, double seconds, bool powered);

/* Writes the inputs, or the clock and the dew point, to their registers. */
void ezt_process_show(struct ezt *ezt);
void ezt_process_show_slow_values(struct ezt *ezt);

/* Goes on from a register that was set from outside, if it shows an input or the clock. */
void ezt_process_adopt(struct ezt *ezt, int address);

/* Takes up the autotune commands that are due, and counts down those under way. */
void ezt_autotune_advance(struct ezt *ezt, double seconds);
