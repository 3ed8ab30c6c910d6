/* Which broker and which gateway the command line means. */
#pragma once

#include "gateway/cli/choice.h"

/* The options of every subcommand that goes through the broker. */
extern const struct option_row target_options[];

struct target {
    struct config *config; /* has buses only if it is the gateway's own */
    const char *prefix;    /* NULL if the broker is to be asked which gateway it has */
};

/* False after telling what is wrong; otherwise config_free() target->config. */
bool target_read(struct target *target, const struct arguments *arguments);
