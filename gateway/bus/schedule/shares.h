/* The accounts through which jobs, live polls, slow polls and probes share a line. Private. */
#pragma once

#include "gateway/bus/schedule/line_state.h"

/* Books the turn that ends at scheduler->free_at. */
void shares_charge(struct scheduler *scheduler);

/* Books time in which nobody wanted the line. */
void shares_idle(struct scheduler *scheduler, nanos duration);

/* Whether a job may go while polls wait. */
bool shares_allow_job(const struct scheduler *scheduler, bool urgent);

/* Whether jobs have kept the polls from this controller for too long. */
bool shares_is_neglected(const struct device *device, nanos now);

/* Whether a slow poll may go while live values wait: any on the line, or that device's own. */
bool shares_allow_slow_poll(const struct scheduler *scheduler, struct due slow, nanos now);
bool shares_allow_slow_poll_of(const struct device *device, nanos now);
