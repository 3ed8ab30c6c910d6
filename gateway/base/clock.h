/* The real clocks. Safe on any thread. */
#pragma once

#include "gateway/base/instant.h"

enum {
    TIMESTAMP_SIZE = 32
};

/* Monotonic. Unlike libuv's timers, it counts the time in which the machine is suspended. */
nanos clock_now(void);

/* Writes a monotonic instant as UTC in RFC 3339, with milliseconds. Returns `text`. */
const char *clock_timestamp(nanos instant, char text[TIMESTAMP_SIZE]);
