/* What the words of a loaded profile mean. Steps count from 1. */
#pragma once

#include "drivers/simulator/ezt570/state.h"

int ezt_profile_step_count(const struct sim_profile *profile);

/* From a step to the end with the backward jumps unrolled, and no time lost in waiting. */
double ezt_profile_seconds(const struct sim_profile *profile, int first_step);

/* Hours, then packed minutes and seconds. A step begins with these, as does the time left. */
double ezt_duration_decode(const uint16_t words[2]);
void ezt_duration_encode(double seconds, uint16_t words[2]);

/* The loop or monitor that a step waits for, as an input from 0, or -1. */
int ezt_step_awaited_input(const uint16_t *step);

/* The digital input that a step waits for, from 1, or 0. */
int ezt_step_awaited_digital_input(const uint16_t *step);
