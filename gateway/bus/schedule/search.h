/* One search for the next turn, as the parts of the arbiter share it. Private to them. */
#pragma once

#include "gateway/bus/schedule/line_state.h"

struct candidate {
    struct device *device;
    struct due due;
};

/* The most urgent of the polls that are due, whether or not their controllers may be asked yet. */
struct backlog {
    struct candidate live;
    struct candidate slow;
};

struct search {
    struct scheduler *scheduler;
    nanos now;
    nanos *wake_at;
    struct backlog backlog;
};

/* If not, the scheduler is woken then. */
static inline bool has_come(const struct search *search, nanos when)
{
    if (when > search->now) {
        *search->wake_at = earlier(*search->wake_at, when);
    }
    return when <= search->now;
}

/* Also notes in each device what is due there. */
struct backlog backlog_of(const struct scheduler *scheduler, nanos now);

/* Each gives the best turn of its kind that may begin now, or TURN_NONE. */
struct turn choose_job(const struct search *search);
struct turn choose_line_check(const struct search *search);
struct turn choose_poll_of_paced(const struct search *search);
struct turn choose_probe(const struct search *search);
struct turn choose_poll(const struct search *search);
