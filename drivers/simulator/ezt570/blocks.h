/* What the blocks of a profile may hold. A check that fails refuses in the verdict. */
#pragma once

#include "drivers/simulator/ezt570/state.h"

bool ezt_check_header(const struct ezt *ezt, const struct sim_request *block,
                      struct sim_verdict *verdict);
bool ezt_check_step(const struct ezt *ezt, const struct sim_request *block, int step_count,
                    struct sim_verdict *verdict);
