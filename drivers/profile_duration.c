/*
 * How often each step runs does not depend on the order in which arrivals at the steps are dealt
 * with, because a step sends its nth arrival the same way whenever it comes. So all the arrivals
 * that wait at a step are moved at once, in sweeps from the first step to the last.
 */
#include "drivers/profile_duration.h"

#include <assert.h>

enum {
    MOST_SWEEPS = 200000
};

struct tally {
    uint64_t waiting;
    uint64_t runs;
    uint64_t went_on;
    uint64_t jumped;
    bool closes_loop;
};

/* Whether step `last` jumps back, to steps from which no jump leads past it. */
static bool closes_loop(const struct profile *profile, size_t last)
{
    const struct profile_step *steps = profile->steps;
    if (steps[last].jump_count == 0 || steps[last].jump_to > last + 1) {
        return false;
    }
    size_t first = steps[last].jump_to - 1;
    for (size_t i = last; i-- > first;) {
        if (steps[i].jump_count == 0) {
            continue;
        }
        if (steps[i].jump_to > last + 1) {
            return false;
        }
        first = steps[i].jump_to - 1 < first ? steps[i].jump_to - 1 : first;
    }
    return true;
}

static bool add(uint64_t *sum, uint64_t amount)
{
    return !__builtin_add_overflow(*sum, amount, sum);
}

/* False on overflow. */
static bool move_arrivals(const struct profile_step *step, struct tally *tallies, size_t index)
{
    struct tally *tally = &tallies[index];
    if (!add(&tally->runs, tally->waiting)) {
        return false;
    }
    uint64_t went_on = tally->runs / ((uint64_t)step->jump_count + 1);
    uint64_t jumped = tally->runs - went_on;
    if (tally->closes_loop) {
        /* All that it sends back returns. Any other arrival is a whole round, dealt with now. */
        bool has_new = tally->runs > tally->jumped && tally->runs - tally->jumped > tally->went_on;
        went_on = has_new ? tally->runs - tally->jumped : tally->went_on;
        if (__builtin_mul_overflow(went_on, step->jump_count, &jumped)) {
            return false;
        }
    }
    uint64_t onward = went_on - tally->went_on;
    uint64_t jumping = jumped - tally->jumped;
    tally->waiting = 0;
    tally->went_on = went_on;
    tally->jumped = jumped;
    return add(&tallies[index + 1].waiting, onward) &&
           (jumping == 0 || add(&tallies[step->jump_to - 1].waiting, jumping));
}

static enum duration_kind count_runs(const struct profile *profile, struct tally *tallies)
{
    tallies[0].waiting = 1;
    for (unsigned sweep = 0; sweep < MOST_SWEEPS; sweep++) {
        bool moved = false;
        for (size_t i = 0; i < profile->step_count; i++) {
            if (tallies[i].waiting == 0) {
                continue;
            }
            if (!move_arrivals(&profile->steps[i], tallies, i)) {
                return DURATION_OVERFLOWS;
            }
            moved = true;
        }
        if (!moved) {
            return DURATION_KNOWN;
        }
    }
    return DURATION_TANGLED;
}

struct profile_duration profile_duration(const struct profile *profile)
{
    assert(profile->step_count <= PROFILE_MAX_STEPS);
    struct tally tallies[PROFILE_MAX_STEPS + 1] = {{0}}; /* the last is the profile's end */
    for (size_t i = 0; i < profile->step_count; i++) {
        tallies[i].closes_loop = closes_loop(profile, i);
    }
    struct profile_duration duration = {.kind = count_runs(profile, tallies)};
    for (size_t i = 0; i < profile->step_count; i++) {
        const struct profile_step *step = &profile->steps[i];
        uint64_t seconds = 0;
        if (__builtin_mul_overflow(tallies[i].runs, step->seconds, &seconds) ||
            !add(&duration.seconds, seconds) || !add(&duration.steps_run, tallies[i].runs)) {
            duration.kind = DURATION_OVERFLOWS;
        }
        duration.can_stall |=
            tallies[i].runs > 0 && (step->wait.kind != WAIT_NONE || step->guaranteed_soak != 0);
    }
    return duration;
}
