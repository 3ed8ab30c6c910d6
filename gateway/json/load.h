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
    const struct equipment *equipment;
    const char *profile_dir; /* or NULL */
};

/* Like parse_command(). The arguments that are left over go into `command`. */
bool parse_load(struct parsed_command *command, struct load_form *form, struct load_scope scope,
                struct payload payload, struct error *error);
