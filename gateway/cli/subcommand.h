/* A subcommand of chamberctl is a file that defines one of these, and a row in main.c. */
#pragma once

enum {
    EXIT_USAGE = 2,
    KEEP_GOING = -1, /* in place of an exit status */
};

struct subcommand {
    const char *noun;
    const char *verb;
    const char *purpose; /* a line for --help */
    /* Gets the arguments after the verb, from argv[1]. Returns the exit status. */
    int (*run)(int argc, char **argv);
};

extern const struct subcommand profile_check_subcommand;

/* Tells of wrong usage and returns EXIT_USAGE. `subcommand` is NULL for the program as a whole. */
__attribute__((format(printf, 2, 3))) int misuse(const struct subcommand *subcommand,
                                                 const char *format, ...);

/* Tells what is wrong with a file, without control characters, and returns EXIT_FAILURE. */
int fail_on(const char *path, const char *message);
