/* The steps of a profile in the order in which they run, shortened to what a plot can show. */
#pragma once

#include "drivers/profile.h"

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
    unsigned most_jumps; /* to which each count was cut, if it is shortened */
};

/* Of a checked profile, into which it points. */
void timeline_build(struct timeline *timeline, const struct profile *profile);
