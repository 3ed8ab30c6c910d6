/* Putting a controller on the line as --chamber describes it. */
#pragma once

#include "drivers/simulator/line.h"

bool sim_chamber_add(struct sim_line *line, const char *spec, double time_scale,
                     struct sim_text *error);
