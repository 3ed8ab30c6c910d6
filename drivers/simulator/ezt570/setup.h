/* A new controller, and what is fitted to it. The contracts are those of struct sim_behaviour. */
#pragma once

#include "drivers/simulator/ezt570/state.h"

void *ezt_create(const void *variant, time_t clock);
bool ezt_configure(void *self, const char *key, char *value, struct sim_text *error);
void ezt_preset(void *self, const uint16_t *values, size_t count);
