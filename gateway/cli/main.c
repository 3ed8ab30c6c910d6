/* chamberctl, the operator's command line: finds the subcommand and hands over to it. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "gateway/cli/subcommand.h"

static const struct subcommand *const subcommands[] = {&profile_check_subcommand, NULL};

static int print_help(void)
{
    puts("Usage: chamberctl COMMAND [ARGUMENT]...\n"
         "\n"
         "The operator's command line for chamberd. Each command has its own --help.\n");
    for (const struct subcommand *const *each = subcommands; *each != NULL; each++) {
        printf("  %s %s  %s\n", (*each)->noun, (*each)->verb, (*each)->purpose);
    }
    puts("  --help, --version\n"
         "\n"
         "Exit status: 0 success, 1 failure, 2 wrong usage or configuration.");
    return EXIT_SUCCESS;
}

static int dispatch(int argc, char **argv)
{
    if (argc < 2) {
        return misuse(NULL, "a command is required");
    }
    const char *verb = argc > 2 ? argv[2] : "";
    for (const struct subcommand *const *each = subcommands; *each != NULL; each++) {
        if (strcmp(argv[1], (*each)->noun) == 0 && strcmp(verb, (*each)->verb) == 0) {
            argv[2] = argv[0]; /* for getopt's messages */
            return (*each)->run(argc - 2, argv + 2);
        }
    }
    if (strcmp(argv[1], "--help") == 0 || strcmp(argv[1], "-h") == 0 ||
        strcmp(verb, "--help") == 0) {
        return print_help();
    }
    if (strcmp(argv[1], "--version") == 0) {
        puts("chamberctl " CHAMBERD_VERSION);
        return EXIT_SUCCESS;
    }
    return misuse(NULL, "unknown command: %s%s%s", argv[1], argc > 2 ? " " : "", verb);
}

int main(int argc, char **argv)
{
    int status = dispatch(argc, argv);
    if (fflush(stdout) != 0 || ferror(stdout)) {
        return fail_on("standard output", "cannot be written");
    }
    return status;
}
