/* From the payload of a load to the profile that it holds or names. */
#pragma once

#include "gateway/json/command.h"

/* Not to be copied: `load` points into it. */
struct load_form {
    struct load load;
    struct profile profile;
    uint16_t words[(PROFILE_MAX_STEPS + 1) * MAX_BLOCK_WORDS];
};

/* Where the names in a load are looked up. */
struct load_scope {
    const struct fitting *fitting;
    const char *profile_dir; /* or NULL */
};

/* Like form_read_verb(). The arguments that are left over go into `command`. */
bool form_read_load(struct command_form *command, struct load_form *form, struct load_scope scope,
                    struct payload payload, struct problem *problem);
