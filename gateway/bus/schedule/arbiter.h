/*
 * Decides whose turn it is on a free line: jobs go before probes, and probes before polls, each
 * within its share of the line. It keeps no state of its own.
 */
#pragma once

#include "gateway/bus/schedule/shares.h"

/* The line as the arbiter finds it. */
struct contest {
    const struct device_line *line;
    struct shares *shares;
    const struct device_demand
        *demands; /* one for each device, in the order in which they joined */
    size_t count;
    nanos pause;
    bool any_answers;
    bool job_went_last;
    nanos now;
};

/* With TURN_NONE, it lowers `*wake_at` to when some turn may begin. */
struct turn arbiter_choose(const struct contest *contest, nanos *wake_at);
