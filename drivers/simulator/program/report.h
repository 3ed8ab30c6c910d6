/* Standard output: one JSON object a line, flushed at once. */
#pragma once

#include "drivers/simulator/line.h"

struct sim_observer sim_report_observer(bool with_exchanges);
void sim_report_ready(const char *port);
void sim_report_answer(const char *text);
