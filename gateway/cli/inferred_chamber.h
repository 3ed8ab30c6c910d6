/* A chamber to check a JSON profile against when none is given: it has what the profile names. */
#pragma once

#include <jansson.h>

#include "drivers/model.h"

struct inferred_chamber {
    const struct chamber_type *type; /* the model's type that knows most of the profile's events */
    struct equipment equipment;      /* positions are arbitrary where the profile gives names */
};

/* `profile` may be any JSON at all. */
struct inferred_chamber infer_chamber(json_t *profile, const struct model *model);
