/* Running the loaded profile. A command that makes no sense in the present state does nothing. */
#pragma once

#include "drivers/simulator/ezt570/state.h"

/* Writes to the status, advance and added-time registers. */
void ezt_runner_command(struct ezt *ezt, uint16_t command);
void ezt_runner_change_step(struct ezt *ezt, uint16_t direction);
void ezt_runner_add_minutes(struct ezt *ezt, uint16_t minutes);

/* Takes up a start or a resume once its delay has passed, even in a chamber held still. */
void ezt_runner_take_up_command(struct ezt *ezt);

/* Lets time pass, by at most one step, and imposes the profile's set points and events. */
void ezt_runner_advance(struct ezt *ezt, double seconds);

/* Makes the profile and the run agree with registers that were set from outside. Steps that were
 * never transferred are stood in for by one-hour soaks at the present set points. */
void ezt_runner_adopt(struct ezt *ezt);
