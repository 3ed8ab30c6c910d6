/* Time on the monotonic clock. Code without I/O gets it as an argument. */
#pragma once

#include <stdint.h>

typedef int64_t nanos;

#define MILLISECONDS(n) ((nanos)(n)*1000000)
#define SECONDS(n) ((nanos)(n)*1000000000)

/* Later than any real time, but small enough that adding a duration cannot overflow. */
#define NEVER (INT64_MAX / 4)
#define LONG_AGO (-NEVER)

static inline nanos earlier(nanos a, nanos b)
{
    return a < b ? a : b;
}

static inline nanos later(nanos a, nanos b)
{
    return a > b ? a : b;
}
