/* What may be written to the control registers. Each check that fails refuses in the verdict. */
#pragma once

#include "drivers/simulator/ezt570/state.h"

bool ezt_check_write(const struct ezt *ezt, int address, uint16_t value,
                     struct sim_verdict *verdict);

/* A value that the limits allowed before the panel moved them passes. */
bool ezt_check_setpoint(const struct ezt *ezt, int loop, uint16_t value,
                        struct sim_verdict *verdict);
