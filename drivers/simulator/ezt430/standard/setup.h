/* A new controller, and its keys. The contracts are those of struct ezt430_interface. */
#pragma once

#include "drivers/simulator/ezt430/standard/state.h"

void standard_init(void *self);
void standard_reset(void *self);
extern const struct sim_action standard_keys[5];
