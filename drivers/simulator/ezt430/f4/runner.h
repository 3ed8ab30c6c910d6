/* Running the saved profile. A command that makes no sense in the present state does nothing. */
#pragma once

#include "drivers/simulator/ezt430/f4/state.h"

void f4_runner_start(struct f4 *f4, int step);

/* Holds, resumes or terminates. */
void f4_runner_change(struct f4 *f4, enum f4_status status);

/* Lets time pass, and imposes the step's events. */
void f4_runner_advance(struct f4 *f4, double seconds);

/*
 * Follows a status that was set at the panel: the run goes on from the step and the time left that
 * the registers show. If the profile has no such step, it is replaced with one of one-hour soaks,
 * and true is returned.
 */
bool f4_runner_adopt(struct f4 *f4, enum f4_status status);
