#include "gateway/cli/timeline.h"

#include <limits.h>

_Static_assert((int)TIMELINE_MAX_SPANS >= PROFILE_MAX_STEPS, "without jumps, any profile fits");

/* False if it does not fit. */
static bool unroll(struct timeline *timeline, const struct profile *profile)
{
    unsigned jumps_made[PROFILE_MAX_STEPS] = {0};
    double now = 0;
    size_t index = 0;
    timeline->count = 0;
    while (index < profile->step_count && timeline->count < TIMELINE_MAX_SPANS) {
        const struct profile_step *step = &profile->steps[index];
        timeline->spans[timeline->count++] =
            (struct timeline_span){step, index + 1, now, now + step->seconds};
        now += step->seconds;
        bool jumps =
            jumps_made[index] < step->jump_count && jumps_made[index] < timeline->most_jumps;
        jumps_made[index] = jumps ? jumps_made[index] + 1 : 0;
        index = jumps ? step->jump_to - 1 : index + 1;
    }
    return index == profile->step_count;
}

void timeline_build(struct timeline *timeline, const struct profile *profile)
{
    timeline->most_jumps = UINT_MAX;
    timeline->is_shortened = !unroll(timeline, profile);
    if (timeline->is_shortened) {
        timeline->most_jumps = 2;
        while (!unroll(timeline, profile)) {
            timeline->most_jumps--;
        }
    }
}
