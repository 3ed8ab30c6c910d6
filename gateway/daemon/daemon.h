/* Runs the plant and the front ends on one loop, and stops them in order and in time. */
#pragma once

#include "gateway/config/config.h"

/*
 * Runs until SIGTERM or SIGINT. Logs why and returns false if it cannot start. `config` was read
 * from `path`, and each reload replaces it.
 */
bool gateway_run(struct config **config, const char *path);
