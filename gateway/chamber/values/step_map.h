/*
 * Step numbers, on a controller that counts steps otherwise than the profile it was given. They
 * are known while it holds the profile that this run has loaded. Private to chamber/.
 */
#pragma once

#include "gateway/chamber/chamber.h"

struct step_map {
    struct value name; /* as it read back; VALUE_NULL if nothing is known */
    uint8_t count;
    uint8_t on_controller[PROFILE_MAX_STEPS]; /* the first of each step's own */
    bool inherits_setpoints[PROFILE_MAX_STEPS];
};

/* Call when the profile has been read back. */
void step_map_learn(struct chamber *chamber, const struct profile *profile);
void step_map_forget(struct chamber *chamber);

/* Gives a point's value as its user would count it. */
void step_map_apply(const struct chamber *chamber, const struct point *point, struct value *value);

/* Whether a run can begin at that step: of `profile` or, with NULL, of the loaded one. */
bool step_map_may_start_at(const struct chamber *chamber, const struct profile *profile,
                           unsigned step, struct error *error);

/* The controller's number for a step that the loaded profile has. */
uint16_t step_map_to_controller(const struct chamber *chamber, uint16_t step);
