/* A chamber to check a JSON profile against when none is given: it has what the profile names. */
#pragma once

#include <jansson.h>

#include "drivers/model.h"

struct stand_in {
    const struct chamber_type *type; /* the model's type that knows most of the profile's events */
    struct fitting fitting;          /* positions are arbitrary where the profile gives names */
};

/* `profile` may be any JSON at all. */
struct stand_in stand_in_for(json_t *profile, const struct model *model);
