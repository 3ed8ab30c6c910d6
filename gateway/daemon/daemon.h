/* Runs the plant and the front ends on one loop, and stops them in order and in time. */
#pragma once

#include "gateway/config/config.h"

/* Runs until SIGTERM or SIGINT. Logs why and returns false if it cannot start. */
bool gateway_run(const struct config *config);
