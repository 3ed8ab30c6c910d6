#include "drivers/simulator/ezt570/calendar.h"

#include <math.h>
#include <time.h>

enum {
    MINUTE = 60,
    HOUR = 60 * MINUTE,
    DAY = 24 * HOUR,
    WEEK = 7 * DAY,
    EPOCH_WEEKDAY = 4,
};

void ezt_date_encode(double time, uint16_t date[3])
{
    time_t seconds = (time_t)time;
    struct tm parts = {0};
    gmtime_r(&seconds, &parts);
    date[0] = ezt_pack(parts.tm_year % 100, parts.tm_mon + 1);
    date[1] = ezt_pack(parts.tm_mday, parts.tm_wday);
    date[2] = ezt_pack(parts.tm_hour, parts.tm_min);
}

static bool is_time_of_day(uint16_t word)
{
    return ezt_high_byte(word) < 24 && ezt_low_byte(word) < 60;
}

bool ezt_date_decode(const uint16_t date[3], double *time)
{
    struct tm parts = {
        .tm_year = 100 + ezt_high_byte(date[0]),
        .tm_mon = ezt_low_byte(date[0]) - 1,
        .tm_mday = ezt_high_byte(date[1]),
        .tm_hour = ezt_high_byte(date[2]),
        .tm_min = ezt_low_byte(date[2]),
    };
    double seconds = (double)timegm(&parts);
    uint16_t normalised[3];
    ezt_date_encode(seconds, normalised);
    if (normalised[0] != date[0] || !is_time_of_day(date[2])) {
        return false;
    }
    *time = seconds;
    return true;
}

bool ezt_date_next_weekly(const uint16_t date[3], double now, double *time)
{
    int weekday = ezt_low_byte(date[1]);
    if (weekday > 6 || !is_time_of_day(date[2])) {
        return false;
    }
    double first = (weekday - EPOCH_WEEKDAY) * DAY + ezt_high_byte(date[2]) * HOUR +
                   ezt_low_byte(date[2]) * MINUTE;
    *time = first + (floor((now - MINUTE - first) / WEEK) + 1) * WEEK;
    return true;
}
