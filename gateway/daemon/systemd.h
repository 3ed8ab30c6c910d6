/* Tells systemd that the gateway is ready, alive and stopping. Without systemd it does nothing. */
#pragma once

#include "gateway/plant/plant.h"

/* Starts zeroed. */
struct systemd {
    const struct plant *plant;
    uv_timer_t timer;
    bool has_watchdog;
    bool has_hung_bus; /* the watchdog is then not fed */
};

/* Call once the front ends serve. Borrows `plant`. */
void systemd_start(struct systemd *systemd, uv_loop_t *loop, const struct plant *plant);

/* Call it even if systemd_start() was not called. The loop must run before `systemd` goes away. */
void systemd_stop(struct systemd *systemd);
