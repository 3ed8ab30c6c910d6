#include "gateway/frontends/modbus/throttle.h"

#include "gateway/base/clock.h"
#include "gateway/base/log.h"

#define QUIET_PERIOD SECONDS(60)

void throttle_warn(struct throttle *throttle, const char *peer, const char *what)
{
    nanos now = clock_now();
    if (now < throttle->quiet_until) {
        throttle->skipped++;
        log_debug("modbus-tcp %s: %s", peer, what);
        return;
    }
    if (throttle->skipped > 0) {
        log_warning("modbus-tcp %s: %s (and %lu like it since the last warning)", peer, what,
                    throttle->skipped);
    } else {
        log_warning("modbus-tcp %s: %s", peer, what);
    }
    *throttle = (struct throttle){.quiet_until = now + QUIET_PERIOD};
}
