/* The control commands of an EZT-570: what an operator or a failing chamber could do. */
#pragma once

#include "drivers/simulator/ezt570/state.h"

/* The contract is that of struct sim_behaviour. */
bool ezt_command(void *self, const char *verb, char *words, struct sim_text *answer);
