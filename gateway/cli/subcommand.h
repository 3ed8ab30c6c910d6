/* A subcommand of chamberctl is one of these, and a row in main.c. Its --help is made from it. */
#pragma once

#include <stdbool.h>

#include "gateway/cli/text.h"

enum {
    EXIT_USAGE = 2,
    KEEP_GOING = -1, /* returned in place of an exit status while there is more to do */
};

/* A list of these ends with a NULL name. */
struct option_row {
    const char *name;
    const char *value; /* what --help calls its value; NULL if it takes none */
    const char *help;
};

struct arguments;

struct subcommand {
    const char *name;     /* one word or two; NULL ends a list */
    const char *operands; /* as the usage line shows them */
    const char *purpose;  /* a line in the list of commands */
    const char *description;
    const char *exit_status;
    const struct option_row *options; /* or NULL */
    const struct option_row *shared_options;
    bool lists_models;
    int (*run)(const struct arguments *arguments); /* returns the exit status */
};

extern const struct subcommand profile_check_subcommand, scan_subcommand, set_subcommand,
    status_subcommand, tags_subcommand, watch_subcommand;
extern const struct subcommand command_subcommands[];

void print_subcommand_help(const struct subcommand *subcommand);

/* "ezt-570i, ezt-570s, ..." */
struct text model_names(void);

/* Reports wrong usage and returns EXIT_USAGE. `subcommand` is NULL for the program as a whole. */
__attribute__((format(printf, 2, 3))) int usage_error(const struct subcommand *subcommand,
                                                      const char *format, ...);

/* Prints "subject: message" on standard error, and returns EXIT_FAILURE. */
int print_error(const char *subject, const char *message);
