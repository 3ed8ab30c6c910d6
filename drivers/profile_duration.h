/*
 * How long a profile runs from its first step. A step is taken to jump `jump_count` times, go on
 * once, and then count afresh. Every step thus goes on in the end, and so every profile ends.
 */
#pragma once

#include "drivers/profile.h"

enum duration_kind {
    DURATION_KNOWN,
    DURATION_OVERFLOWS, /* the seconds or the steps do not fit 64 bits */
    DURATION_TANGLED,   /* jumps out of loops took too long to follow: a lower bound */
};

struct profile_duration {
    enum duration_kind kind;
    uint64_t seconds;
    uint64_t steps_run;
    bool can_stall; /* a wait or a guaranteed soak is reached, which makes `seconds` a minimum */
};

/* Of a profile that has passed profile_check(). */
struct profile_duration profile_duration(const struct profile *profile);
