/* The Modbus-TCP front end, in which each chamber is a unit: the listener and its connections. */
#pragma once

#include "gateway/plant/front_end.h"

extern const struct front_end modbus_front_end;
