/* The loops and their alarms as the F4's registers show them. */
#pragma once

#include "drivers/simulator/ezt430/f4/state.h"

/* Gives the loops that are fitted their factory settings. */
void f4_loops_reset(struct f4 *f4);

/* Goes on from a register that has changed, if it is a scaled one or sets the scale. */
void f4_loops_adopt(struct f4 *f4, struct f4_place place);

/* Moves the physics and autotune on, and trips alarms. */
void f4_loops_advance(struct f4 *f4, double seconds);
void f4_loops_tune(struct f4 *f4, double seconds);

void f4_loops_clear_alarm(struct f4 *f4, int alarm);
