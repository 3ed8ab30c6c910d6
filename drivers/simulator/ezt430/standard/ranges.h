/* What may be written to the control registers. A check that fails refuses in the verdict. */
#pragma once

#include "drivers/simulator/ezt430/standard/state.h"

bool standard_check_write(const struct standard *standard, int address, uint16_t value,
                          struct sim_verdict *verdict);
