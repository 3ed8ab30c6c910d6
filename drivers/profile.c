#include "drivers/profile.h"

#include <assert.h>
#include <inttypes.h>
#include <string.h>

bool profile_unpack_name(struct profile *profile, const uint16_t *words, size_t length,
                         struct error *error)
{
    memset(profile->name, 0, sizeof profile->name);
    for (size_t i = 0; i < length; i++) {
        unsigned code = (unsigned)words[i / 2] >> (i % 2 * 8) & 0xFFU;
        if (code < ' ' || code > '~') {
            return error_set(error, ERROR_INVALID,
                             "header: name: character %zu has the code %u; a name is printable "
                             "ASCII (32 to 126), padded with spaces",
                             i + 1, code);
        }
        profile->name[i] = (char)code;
    }
    while (length > 0 && profile->name[length - 1] == ' ') {
        profile->name[--length] = '\0';
    }
    return true;
}

static unsigned days_in_month(unsigned year, unsigned month)
{
    static const unsigned days[] = {31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31};
    bool is_leap = year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
    return month == 2 && is_leap ? 29 : days[month - 1];
}

bool local_time_is_real(const struct local_time *time)
{
    return time->year >= 1 && time->month >= 1 && time->month <= 12 && time->day >= 1 &&
           time->day <= days_in_month(time->year, time->month) && time->hour < 24 &&
           time->minute < 60;
}

unsigned local_time_weekday(const struct local_time *time)
{
    assert(local_time_is_real(time));
    unsigned years = time->year - 1; /* since 1 January of the year 1, a Monday */
    unsigned days = years * 365 + years / 4 - years / 100 + years / 400 + time->day;
    for (unsigned month = 1; month < time->month; month++) {
        days += days_in_month(time->year, month);
    }
    return days % 7;
}

static uint64_t in_order(const struct local_time *time)
{
    uint64_t days = ((uint64_t)time->year * 12 + time->month) * 31 + time->day;
    return (days * 24 + time->hour) * 60 + time->minute;
}

bool local_time_is_after(const struct local_time *time, const struct local_time *other)
{
    return in_order(time) > in_order(other);
}

struct value local_time_spelled(const struct local_time *time)
{
    return value_text("%04u-%02u-%02uT%02u:%02u", time->year, time->month, time->day, time->hour,
                      time->minute);
}

struct value duration_spelled(uint64_t seconds)
{
    return value_text("%" PRIu64 ":%02u:%02u", seconds / 3600, (unsigned)(seconds / 60 % 60),
                      (unsigned)(seconds % 60));
}

struct value positional_name(enum scope scope, size_t position)
{
    const char *noun = scope == SCOPE_LOOP ? "loop" : scope == SCOPE_MONITOR ? "monitor" : "event";
    return value_text("%s%zu", noun, position + 1);
}

struct value profile_member_name(const struct equipment *equipment, enum scope scope,
                                 size_t position)
{
    const char *name = equipment != NULL ? equipment_name(equipment, scope, position) : NULL;
    return name != NULL ? value_text("%s", name) : positional_name(scope, position);
}
