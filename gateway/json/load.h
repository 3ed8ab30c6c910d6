/* From the payload of a load to the profile that it holds or names. */
#pragma once

#include <limits.h>

#include "gateway/json/command.h"

/* Not to be copied: `load` points into it. */
struct parsed_load {
    struct load load;
    struct profile profile;
    uint16_t words[(PROFILE_MAX_STEPS + 1) * MAX_BLOCK_WORDS];
    char stored[NAME_MAX + 2]; /* a name that is cut to fit is still too long for any file */
};

/* Like parse_command(). The arguments that are left over go into `command`. */
bool parse_load(struct parsed_command *command, struct parsed_load *parsed,
                const struct equipment *equipment, struct payload payload, struct error *error);
