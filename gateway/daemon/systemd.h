/* Tells systemd that the gateway is ready, alive and stopping. Without systemd it does nothing. */
#pragma once

#include "gateway/daemon/front_ends.h"

/* Zero it. */
struct supervisor {
    const struct served *served;
    uv_timer_t timer;
    bool is_watched;
    bool is_withholding;
};

/* Call once the front ends serve. Borrows `served`. */
void supervisor_start(struct supervisor *supervisor, uv_loop_t *loop, const struct served *served);

/* Whether or not it was started. The loop must run before `supervisor` goes away. */
void supervisor_stop(struct supervisor *supervisor);
