/* Profiles and their requests, for tests on a simulated plant. */
#pragma once

#include "tests/unit/rig/rig.h"

/* Step n takes an hour to reach n degrees, with the chamber switched on. */
static inline struct profile *test_profile(const char *name, size_t steps)
{
    static struct profile profile;
    profile = (struct profile){.step_count = steps};
    strncpy(profile.name, name, sizeof profile.name - 1);
    for (size_t i = 0; i < steps; i++) {
        profile.steps[i] =
            (struct profile_step){.setpoints = {(double)i + 1}, .seconds = 3600, .events = 1};
    }
    return &profile;
}

static inline void give_load(struct rig *rig, size_t chamber, const struct profile *profile,
                             bool start, const char *dedup_key)
{
    struct request request = rig_request(rig, rig);
    request.dedup_key = dedup_key;
    request_load(rig->controllers[chamber].chamber, &request, &(struct load){.profile = profile},
                 &(struct assignment){"start", value_bool(start)}, 1, rig->now);
}

static inline const struct note *load(struct rig *rig, const struct profile *profile, bool start)
{
    size_t before = rig->note_count;
    give_load(rig, 0, profile, start, NULL);
    return rig_await(rig, before + 1);
}

static inline const struct note *command(struct rig *rig, const char *name)
{
    return rig_command(rig, name, NULL, (struct value){0});
}

static inline struct rig *simulated(const char *model, size_t chambers)
{
    struct rig *rig = rig_create(model, chambers);
    rig_simulate(rig);
    rig_start(rig);
    return rig;
}

static inline const struct transfer_status *transfer_of(const struct rig *rig)
{
    return chamber_transfer(rig->controllers[0].chamber);
}

#define assert_outcome(result, wanted, part)                                                       \
    do {                                                                                           \
        const struct note *seen = (result);                                                        \
        assert_contains(seen->error.message, part);                                                \
        assert_string_equal(seen->code, wanted);                                                   \
    } while (0)

#define assert_ok(result)                                                                          \
    do {                                                                                           \
        const struct note *seen = (result);                                                        \
        assert_string_equal(seen->error.message, "");                                              \
    } while (0)
