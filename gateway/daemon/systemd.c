#include "gateway/daemon/systemd.h"

#include <systemd/sd-daemon.h>

#include "gateway/base/clock.h"
#include "gateway/base/log.h"
#include "gateway/base/memory.h"

enum {
    FEEDS_IN_A_PERIOD = 3
};

/* Its name, or NULL. A chamber that is off or a port that is gone is nothing a restart mends. */
static const char *find_hung_bus(const struct served *served)
{
    for (size_t i = 0; i < served->config->bus_count; i++) {
        if (bus_is_hung(served->buses[i], clock_now())) {
            return served->config->buses[i].line.name;
        }
    }
    return NULL;
}

/* That this runs at all shows that the loop is alive. */
static void feed(uv_timer_t *timer)
{
    struct supervisor *supervisor = CONTAINER_OF(timer, struct supervisor, timer);
    const char *hung = find_hung_bus(supervisor->served);
    if (hung != NULL && !supervisor->is_withholding) {
        log_error("%s: the line's thread hangs; the watchdog is no longer fed", hung);
        sd_notifyf(0, "STATUS=The thread of %s hangs", hung);
    } else if (hung == NULL && supervisor->is_withholding) {
        log_info("no line's thread hangs any more; the watchdog is fed again");
        sd_notify(0, "STATUS=");
    }
    supervisor->is_withholding = hung != NULL;
    if (hung == NULL) {
        sd_notify(0, "WATCHDOG=1");
    }
}

void supervisor_start(struct supervisor *supervisor, uv_loop_t *loop, const struct served *served)
{
    supervisor->served = served;
    int status = sd_notify(0, "READY=1");
    if (status < 0) {
        log_warning("cannot reach systemd on NOTIFY_SOCKET: %s", uv_strerror(status));
    }
    uint64_t period_us = 0;
    supervisor->is_watched = sd_watchdog_enabled(0, &period_us) > 0;
    if (supervisor->is_watched) {
        uv_timer_init(loop, &supervisor->timer);
        uv_timer_start(&supervisor->timer, feed, 0, 1 + period_us / 1000 / FEEDS_IN_A_PERIOD);
    }
}

void supervisor_stop(struct supervisor *supervisor)
{
    sd_notify(0, "STOPPING=1");
    if (supervisor->is_watched) {
        uv_close((uv_handle_t *)&supervisor->timer, NULL);
    }
}
