#include "gateway/cli/profile/timeline.h"

#include <inttypes.h>
#include <limits.h>

#include "drivers/profile_duration.h"

enum {
    DAY = 24 * 3600
};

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
            jumps_made[index] < step->jump_count && jumps_made[index] < timeline->max_jumps;
        jumps_made[index] = jumps ? jumps_made[index] + 1 : 0;
        index = jumps ? step->jump_to - 1 : index + 1;
    }
    return index == profile->step_count;
}

void timeline_build(struct timeline *timeline, const struct profile *profile)
{
    timeline->max_jumps = UINT_MAX;
    timeline->is_shortened = !unroll(timeline, profile);
    if (timeline->is_shortened) {
        timeline->max_jumps = 2;
        while (!unroll(timeline, profile)) {
            timeline->max_jumps--;
        }
    }
}

static void add_seconds(struct text *out, uint64_t seconds)
{
    static const char *const units[] = {"h", "min", "s"};
    const uint64_t counts[] = {seconds / 3600, seconds / 60 % 60, seconds % 60};
    for (size_t i = 0; i < 3; i++) {
        if (counts[i] > 0 || (i == 2 && seconds == 0)) {
            text_add(out, " %" PRIu64 " %s", counts[i], units[i]);
        }
    }
    if (seconds / DAY >= 2) {
        text_add(out, " (%.1f days)", (double)seconds / DAY);
    }
}

struct text describe_duration(const struct profile *profile)
{
    struct text out =
        text_of("%zu step%s", profile->step_count, profile->step_count == 1 ? "" : "s");
    struct profile_duration duration = profile_duration(profile);
    if (duration.kind == DURATION_OVERFLOWS) {
        return text_of("%s, with jumps too many to count: in practice it never ends", out.text);
    }
    bool is_tangled = duration.kind == DURATION_TANGLED;
    if (duration.steps_run != profile->step_count) {
        text_add(&out, ", %s%" PRIu64 " with jumps", is_tangled ? "over " : "", duration.steps_run);
    }
    text_add(&out, "%s", duration.can_stall || is_tangled ? ", at least" : ",");
    add_seconds(&out, duration.seconds);
    if (is_tangled) {
        text_add(&out, "; the jumps are too tangled to follow to the end");
    } else if (duration.can_stall) {
        text_add(&out, "; waits and guaranteed soaks add to that");
    }
    return out;
}
