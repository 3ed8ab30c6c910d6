#include "gateway/base/rate_limit.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>

#include "gateway/base/clock.h"
#include "gateway/base/log.h"

bool rate_limit_take(struct rate_limit *limit, struct rate rate, nanos now)
{
    int64_t periods = later(now - limit->period_began, 0) / rate.period;
    if (periods * rate.refill >= limit->used) {
        limit->used = 0;
        limit->period_began = now;
    } else {
        limit->used -= (unsigned)periods * rate.refill;
        limit->period_began += periods * rate.period;
    }
    if (limit->used == rate.burst) {
        limit->suppressed++;
        return false;
    }
    limit->used++;
    return true;
}

unsigned long rate_limit_collect_suppressed(struct rate_limit *limit)
{
    unsigned long suppressed = limit->suppressed;
    limit->suppressed = 0;
    return suppressed;
}

bool log_limit_take(struct log_limit *limit, struct rate rate, bool has_new_cause, nanos now)
{
    limit->count++;
    bool is_due =
        has_new_cause || limit->logged_count == 0 || now - limit->logged_at >= rate.period;
    if (!is_due || !rate_limit_take(&limit->lines, rate, now)) {
        return false;
    }
    limit->logged_count = limit->count;
    limit->logged_at = now;
    return true;
}

bool log_limit_end(struct log_limit *limit)
{
    bool was_logged = limit->logged_count > 0;
    *limit = (struct log_limit){.lines = limit->lines};
    return was_logged;
}

/* The line carries a count if any occurrence since the last line went unlogged. */
static bool warn(struct log_limit *limit, struct rate rate, nanos now, const char *text)
{
    uint32_t hash = 0;
    for (const char *c = text; *c != '\0'; c++) {
        hash = hash * 31 + (unsigned char)*c;
    }
    bool any_unlogged = limit->count > limit->logged_count;
    if (!log_limit_take(limit, rate, hash != limit->logged_hash, now)) {
        return false;
    }
    limit->logged_hash = hash;
    if (any_unlogged) {
        log_warning("%s (%" PRIu64 " times so far)", text, limit->count);
    } else {
        log_warning("%s", text);
    }
    return true;
}

void log_fault(struct log_limit *limit, nanos now, const char *format, ...)
{
    char text[LOG_MESSAGE_SIZE / 2];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    warn(limit, PER_TEN_MINUTES(10), now, text);
}

void log_once_a_minute(struct log_limit *limit, const char *format, ...)
{
    char text[LOG_MESSAGE_SIZE / 2];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    if (!warn(limit, (struct rate){1, 1, SECONDS(60)}, clock_now(), text)) {
        log_debug("%s", text);
    }
}
