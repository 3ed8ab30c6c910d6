/* The EZT-430i's own interface. */
#pragma once

#include "drivers/simulator/ezt430/chamber.h"

extern const struct sim_behaviour standard_behaviour;
extern const struct ezt430_interface standard_interface;
