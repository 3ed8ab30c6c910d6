/* A warning that a client can provoke at will, logged at most once a minute. */
#pragma once

#include "gateway/base/instant.h"

/* One for each kind of warning. Starts zeroed. */
struct throttle {
    nanos quiet_until;
    unsigned long skipped;
};

/* Logs "modbus-tcp PEER: WHAT", with the number of those skipped since the last. */
void throttle_warn(struct throttle *throttle, const char *peer, const char *what);
