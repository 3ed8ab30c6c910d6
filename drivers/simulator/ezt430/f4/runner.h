/* Running the saved profile. A command that makes no sense in the present state does nothing. */
#pragma once

#include "drivers/simulator/ezt430/f4/state.h"

void f4_runner_start(struct f4 *f4, int step);

/* Holds, resumes or terminates. */
void f4_runner_change(struct f4 *f4, enum f4_status status);

/* Lets time pass, and imposes the step's events. */
void f4_runner_advance(struct f4 *f4, double seconds);

/* Takes a status that was set from outside as the truth, and goes on from the registers' step and
 * time left. A profile too short for that step is stood in for by one-hour soaks. */
void f4_runner_adopt(struct f4 *f4, enum f4_status status);
