/* A checked profile in time: the order in which its steps run, and how long that takes. */
#pragma once

#include "drivers/profile.h"
#include "gateway/cli/text.h"

enum {
    TIMELINE_MAX_SPANS = 300
};

/* One run of one step. Times are seconds from the start, with no time for waits. */
struct timeline_span {
    const struct profile_step *step;
    size_t number;
    double start;
    double end;
};

struct timeline {
    struct timeline_span spans[TIMELINE_MAX_SPANS];
    size_t count;
    bool is_shortened;
    unsigned max_jumps; /* to which each count was cut, if it is shortened */
};

/* If the spans do not fit, it lowers the jump counts until they do. They point into `profile`. */
void timeline_build(struct timeline *timeline, const struct profile *profile);

/* "4 steps, 40 with jumps, at least 33 h 20 min" */
struct text describe_duration(const struct profile *profile);
