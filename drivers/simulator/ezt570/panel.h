/* The control commands of an EZT-570: what an operator or a failing chamber could do. */
#pragma once

#include "drivers/simulator/ezt570/state.h"

/* The contracts are those of struct sim_behaviour. */
void ezt_set(void *self, int address, uint16_t value);
bool ezt_alarm(void *self, char *words, struct sim_text *answer);
extern const struct sim_action ezt_verbs[3];
