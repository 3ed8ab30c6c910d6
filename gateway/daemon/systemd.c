#include "gateway/daemon/systemd.h"

#include <systemd/sd-daemon.h>

#include "gateway/base/clock.h"
#include "gateway/base/log.h"
#include "gateway/base/memory.h"

enum {
    FEEDS_PER_PERIOD = 3
};

/* A stuck loop or a hung bus starves the watchdog. A silent chamber does not: no restart helps. */
static void feed(uv_timer_t *timer)
{
    struct systemd *systemd = CONTAINER_OF(timer, struct systemd, timer);
    const char *hung = plant_hung_bus(systemd->plant, clock_now());
    if (hung != NULL && !systemd->has_hung_bus) {
        log_error("%s: the line's thread hangs; the watchdog is no longer fed", hung);
        sd_notifyf(0, "STATUS=The thread of %s hangs", hung);
    } else if (hung == NULL && systemd->has_hung_bus) {
        log_info("no line's thread hangs any more; the watchdog is fed again");
        sd_notify(0, "STATUS=");
    }
    systemd->has_hung_bus = hung != NULL;
    if (hung == NULL) {
        sd_notify(0, "WATCHDOG=1");
    }
}

void systemd_start(struct systemd *systemd, uv_loop_t *loop, const struct plant *plant)
{
    systemd->plant = plant;
    int status = sd_notify(0, "READY=1");
    if (status < 0) {
        log_warning("cannot reach systemd on NOTIFY_SOCKET: %s", uv_strerror(status));
    }
    uint64_t period_us = 0;
    systemd->has_watchdog = sd_watchdog_enabled(0, &period_us) > 0;
    if (systemd->has_watchdog) {
        uv_timer_init(loop, &systemd->timer);
        uv_timer_start(&systemd->timer, feed, 0, 1 + period_us / 1000 / FEEDS_PER_PERIOD);
    }
}

void systemd_stop(struct systemd *systemd)
{
    sd_notify(0, "STOPPING=1");
    if (systemd->has_watchdog) {
        uv_close((uv_handle_t *)&systemd->timer, NULL);
    }
}
