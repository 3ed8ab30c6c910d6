/* The language that controls the simulator while it runs. */
#pragma once

#include "drivers/simulator/line.h"

/* Runs one line, which it cuts up, and answers "ok", "ok VALUE" or "error: CAUSE". */
void sim_command_run(struct sim_line *line, char *words, sim_time now, struct sim_text *answer);
