/* The configuration, the model or the chamber that a command line names. */
#pragma once

#include "gateway/cli/arguments.h"
#include "gateway/config/config.h"

#define CONFIG_VARIABLE "CHAMBERD_CONFIG"

/* From --config, or else from the environment; NULL if neither has one. */
const char *choose_config_path(const struct arguments *arguments);

/* These give NULL after telling of wrong usage. */

const struct model *choose_model(const struct subcommand *subcommand, const char *name);

/* `name` may be NULL if there is only one. `asked_as` is what the usage calls that name. */
const struct chamber_config *choose_chamber(const struct subcommand *subcommand,
                                            const struct config *config, const char *name,
                                            const char *asked_as);
