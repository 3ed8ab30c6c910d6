/* The EZT-430i posing as a Watlow F4S/D. */
#pragma once

#include "drivers/simulator/ezt430/chamber.h"

extern const struct sim_behaviour f4_behaviour;
extern const struct ezt430_interface f4_interface;
