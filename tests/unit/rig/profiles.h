/* Profiles and their orders, for tests on a simulated plant. */
#pragma once

#include "tests/unit/rig/plant.h"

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

static inline void give_load(struct plant *plant, size_t chamber, const struct profile *profile,
                             bool start, const char *fingerprint)
{
    struct order order = plant_order(plant, plant);
    order.fingerprint = fingerprint;
    order_load(plant->controllers[chamber].chamber, &order, &(struct load){.profile = profile},
               &(struct assignment){"start", value_bool(start)}, 1, plant->now);
}

static inline const struct note *load(struct plant *plant, const struct profile *profile,
                                      bool start)
{
    size_t before = plant->note_count;
    give_load(plant, 0, profile, start, NULL);
    return plant_await(plant, before + 1);
}

static inline const struct note *verb(struct plant *plant, const char *name)
{
    return plant_verb(plant, name, NULL, (struct value){0});
}

static inline struct plant *simulated(const char *model, size_t chambers)
{
    struct plant *plant = plant_create(model, chambers);
    plant_simulate(plant);
    plant_start(plant);
    return plant;
}

static inline const struct transfer_status *transfer_of(const struct plant *plant)
{
    return chamber_transfer(plant->controllers[0].chamber);
}

#define assert_outcome(result, wanted, part)                                                       \
    do {                                                                                           \
        const struct note *seen = (result);                                                        \
        assert_contains(seen->problem.message, part);                                              \
        assert_string_equal(seen->code, wanted);                                                   \
    } while (0)

#define assert_ok(result)                                                                          \
    do {                                                                                           \
        const struct note *seen = (result);                                                        \
        assert_string_equal(seen->problem.message, "");                                            \
    } while (0)
