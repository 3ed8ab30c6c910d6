/* Puts the buses, chambers and front ends together on one loop. */
#pragma once

#include "gateway/config/config.h"

/* Runs until SIGTERM or SIGINT. Logs why and returns false if it cannot start. */
bool gateway_run(const struct config *config);
