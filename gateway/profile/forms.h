/*
 * The forms in which people keep a profile. `fitting` gives loops, monitors and events their
 * names; with NULL they go by position only. What is read has yet to pass profile_check().
 */
#pragma once

#include <jansson.h>

#include "drivers/profile.h"

bool profile_from_json(struct profile *profile, json_t *json, const struct fitting *fitting,
                       struct problem *problem);

/* Our JSON or the controller's own file, as saved by any editor or spreadsheet. */
bool profile_from_bytes(struct profile *profile, const void *bytes, size_t size,
                        const struct fitting *fitting, struct problem *problem);

/* A new reference. */
json_t *profile_to_json(const struct profile *profile, const struct fitting *fitting);
