/*
 * Step numbers, on a controller that needs several steps of its own for one step of a profile.
 * Users see and give the profile's numbers. An empty map leaves every number as it is.
 */
#pragma once

#include "drivers/model.h"

struct step_map {
    uint8_t count;
    uint8_t on_controller[PROFILE_MAX_STEPS]; /* the first of the controller's steps for each */
    bool inherits_setpoints[PROFILE_MAX_STEPS];
};

/* Empty for a model that counts steps as the profile does. */
struct step_map step_map_of(const struct model *model, const struct profile *profile);

unsigned step_map_to_user(const struct step_map *map, unsigned step);
unsigned step_map_to_controller(const struct step_map *map, unsigned step);

/* Whether a run can begin at that step, counted from 1. */
bool step_map_may_start_at(const struct step_map *map, const struct model *model, unsigned step,
                           struct error *error);
