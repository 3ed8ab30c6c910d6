/* What may be read and written. A check that fails refuses in the verdict. */
#pragma once

#include "drivers/simulator/ezt430/f4/state.h"

/* The contract is that of struct sim_behaviour. */
void f4_judge_read(const void *self, const struct sim_request *request,
                   struct sim_verdict *verdict);

bool f4_check_write(const struct f4 *f4, int address, uint16_t value, struct sim_verdict *verdict);

/* Clamps a set point, which passes the check beyond its limits if the panel has moved them. */
int f4_within_limits(const struct f4 *f4, struct f4_place place, int value);
