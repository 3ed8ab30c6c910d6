/* The EZT-570i and EZT-570S: one behaviour, and what differs between them. */
#pragma once

#include "drivers/simulator/model.h"

struct ezt_variant;

extern const struct sim_behaviour ezt_behaviour;
extern const struct ezt_variant ezt_570i;
extern const struct ezt_variant ezt_570s;
