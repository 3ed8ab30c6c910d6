/* A subcommand's command line, read by its table of options. */
#pragma once

#include "gateway/cli/subcommand.h"
#include "gateway/config/config.h"

#define CONFIG_VARIABLE "CHAMBERD_CONFIG"

enum {
    MAX_OPTIONS = 24
};

struct arguments {
    const struct subcommand *subcommand;
    char **operands;
    size_t operand_count;
    const struct option_row *rows[MAX_OPTIONS];
    const char *values[MAX_OPTIONS];
    size_t row_count;
};

/*
 * Reads from argv[1], and keeps the operands in `argv`. A negative number is an operand. Returns
 * KEEP_GOING, or an exit status after --help or wrong usage.
 */
int arguments_read(struct arguments *arguments, const struct subcommand *subcommand, int argc,
                   char **argv);

/* The option's value: "" if it takes none, NULL if it was not given. */
const char *option_text(const struct arguments *arguments, const char *name);

bool option_given(const struct arguments *arguments, const char *name);

/* These leave their result alone if the option was not given. False after a usage error. */
bool option_model(const struct arguments *arguments, const struct model **model);
bool option_number(const struct arguments *arguments, const char *name, long least, long most,
                   long *number);

/* From --config, or else from the environment; NULL if neither has one. */
const char *option_config_path(const struct arguments *arguments);

/*
 * `name` may be NULL if the configuration has only one chamber. NULL after a usage error, in which
 * `label` stands for the argument that gave the name.
 */
const struct chamber_config *find_named_chamber(const struct arguments *arguments,
                                                const struct config *config, const char *name,
                                                const char *label);

/* Reads a number without a sign that is the whole of `text`. */
bool whole_number_parse(const char *text, long least, long most, long *number);
