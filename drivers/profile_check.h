/* Whether a profile may go to a chamber. A message names the step, the field and what is allowed.
 */
#pragma once

#include "drivers/model.h"
#include "drivers/profile.h"

struct loop_terms {
    double low; /* of a set point, every limit considered; may be infinite */
    double high;
    unsigned decimals;
};

/* The chamber that a profile is for, as far as it is known. */
struct profile_target {
    const struct model *model;
    const struct chamber_type *type; /* NULL, like `equipment`, for any chamber of that model */
    const struct equipment *equipment;
    struct loop_terms loops[MAX_LOOPS];
    char temperature_unit;      /* 0 for any chamber */
    bool product_control_is_on; /* whatever a step's events say */
    struct local_time now;      /* year 0 if it is not known */
};

/* With the configured `min`, `max` and `decimals`, and nothing that a controller must tell. */
struct profile_target profile_target_of(const struct model *model, const struct chamber_type *type,
                                        const struct equipment *equipment);

/* Whether a step switches a humidity, altitude or product loop off, so that it may have a 0. */
bool profile_loop_is_off(const struct profile_target *target, const struct profile_step *step,
                         size_t loop);

bool profile_check(const struct profile *profile, const struct profile_target *target,
                   struct error *error);

/* One block's share of profile_check(), for which only the header and that step need be there. */
bool profile_check_block(const struct profile *profile, size_t block,
                         const struct profile_target *target, struct error *error);
