/* The profiles in `profile_dir`. No name reaches outside that folder. */
#pragma once

#include "gateway/profile/formats.h"

enum {
    STORE_MAX_LISTED = 256
};

/* A new reference: the sorted file names, as an array. Empty if `folder` is NULL or unreadable. */
json_t *profile_store_list(const char *folder);

/* `name` may lack its extension. If `folder` is NULL, the error says to set `profile_dir`. */
bool profile_store_read(struct profile *profile, const char *folder, const char *name,
                        const struct equipment *equipment, struct error *error);
