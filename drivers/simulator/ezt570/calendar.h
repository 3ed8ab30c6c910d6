/* Dates as the controller packs them into three words: year and month, day and weekday, hour and
 * minute. Times are seconds of local time, counted as if it were UTC. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

static inline int ezt_high_byte(uint16_t word)
{
    return word >> 8;
}

static inline int ezt_low_byte(uint16_t word)
{
    return word & 0xFF;
}

static inline uint16_t ezt_pack(int high, int low)
{
    return (uint16_t)(high << 8 | low);
}

void ezt_date_encode(double time, uint16_t date[3]);

/* Returns false if there is no such date. The weekday is not looked at. */
bool ezt_date_decode(const uint16_t date[3], double *time);

/* The next time with the date's weekday, hour and minute, counting the current minute. Returns
 * false if one of them is out of range. */
bool ezt_date_next_weekly(const uint16_t date[3], double now, double *time);
