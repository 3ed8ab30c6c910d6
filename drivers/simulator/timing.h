/* The simulator's core has no clock: whoever calls it passes the time. */
#pragma once

#include <stdint.h>

/* Nanoseconds of real, monotonic time. The time scale never applies to it. */
typedef int64_t sim_time;

#define SIM_MS INT64_C(1000000)
#define SIM_SECOND (1000 * SIM_MS)
/* Both leave room for adding and subtracting. */
#define SIM_LONG_AGO (INT64_MIN / 4)
#define SIM_NEVER (INT64_MAX / 4)

static inline sim_time sim_later(sim_time a, sim_time b)
{
    return a > b ? a : b;
}

static inline double sim_seconds(sim_time time)
{
    return (double)time / (double)SIM_SECOND;
}
