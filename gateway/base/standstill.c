#include "gateway/base/standstill.h"

#include <stdatomic.h>

#include "gateway/base/log.h"

#define LONGEST_TCP_PAUSE SECONDS(120)

static _Atomic nanos checked_at = NEVER;
static _Atomic nanos ended_at = LONG_AGO;
static _Atomic nanos duration;

void standstill_watch(nanos now)
{
    ended_at = LONG_AGO;
    checked_at = now;
}

/* `checked_at` is written last and read first, so that no thread can miss a standstill. */
void standstill_check(nanos now)
{
    nanos gap = now - checked_at;
    if (gap > STANDSTILL_AFTER) {
        duration = gap;
        ended_at = now;
        log_warning(
            "the process stood still for %.1f s; whatever may have waited meanwhile expires",
            (double)gap / (double)SECONDS(1));
    }
    if (gap > 0) {
        checked_at = now;
    }
}

bool standstill_since(nanos instant, nanos now)
{
    return now - checked_at > STANDSTILL_AFTER || instant < ended_at;
}

bool standstill_may_delay_tcp(nanos now)
{
    return standstill_since(now - earlier(duration, LONGEST_TCP_PAUSE), now);
}
