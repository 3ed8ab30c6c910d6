#include "gateway/base/clock.h"

#include <stdio.h>
#include <time.h>

static nanos read_clock(clockid_t clock)
{
    struct timespec now;
    clock_gettime(clock, &now);
    return SECONDS(now.tv_sec) + now.tv_nsec;
}

nanos clock_now(void)
{
    return read_clock(CLOCK_BOOTTIME);
}

const char *clock_timestamp(nanos instant, char text[TIMESTAMP_SIZE])
{
    nanos wall = read_clock(CLOCK_REALTIME) - (clock_now() - instant);
    time_t seconds = (time_t)(wall / SECONDS(1));
    struct tm utc;
    gmtime_r(&seconds, &utc);
    size_t length = strftime(text, TIMESTAMP_SIZE, "%Y-%m-%dT%H:%M:%S", &utc);
    snprintf(text + length, TIMESTAMP_SIZE - length, ".%03dZ",
             (int)(wall % SECONDS(1) / MILLISECONDS(1)));
    return text;
}
