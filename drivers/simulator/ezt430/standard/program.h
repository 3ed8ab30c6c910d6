/* The stored program and its run. What a step's words mean is not known, so each step is a soak of
 * one length that leaves set points and events alone. */
#pragma once

#include "drivers/simulator/ezt430/standard/state.h"

extern const struct sim_block_format standard_block_format;

/* In run or in hold. */
bool standard_is_running(const void *self);

/* Carries out a write to the status register. */
void standard_program_command(struct standard *standard, uint16_t code);

/* Goes on from status registers that were set from outside. */
void standard_program_adopt(struct standard *standard);

void standard_program_advance(struct standard *standard, double seconds);
