/* The options that name the broker and the gateway: --config, or --url and those that go with it.
 */
#pragma once

#include "gateway/cli/arguments.h"

/* Every subcommand that goes through the broker has these. */
extern const struct option_row broker_options[];

/*
 * A configuration with an `mqtt` section, to config_free(); or NULL after printing what is wrong.
 * It has buses only if it is the gateway's own file.
 */
struct config *broker_options_read(const struct arguments *arguments);
