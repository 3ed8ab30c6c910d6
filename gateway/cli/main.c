/* chamberctl, the operator's command line: finds the subcommand and hands over to it. */
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "drivers/model.h"
#include "gateway/cli/arguments.h"
#include "gateway/cli/remote/broker_options.h"

/* Each of them by index; NULL after the last. */
static const struct subcommand *subcommand_at(size_t index)
{
    static const struct subcommand *const others[] = {
        &scan_subcommand,  &tags_subcommand, &status_subcommand,
        &watch_subcommand, &set_subcommand,  &profile_check_subcommand,
    };
    if (index < COUNT_OF(others)) {
        return others[index];
    }
    const struct subcommand *command = &command_subcommands[index - COUNT_OF(others)];
    return command->name != NULL ? command : NULL;
}

static int print_help(void)
{
    puts("Usage: chamberctl COMMAND [OPTION]... [ARGUMENT]...\n"
         "\n"
         "The operator's command line for chamberd. Each command has its own --help.\n"
         "Those that show or command a chamber reach the gateway through its MQTT broker,\n"
         "which they take from --config FILE, --url URL or $" CONFIG_VARIABLE ".\n"
         "\n"
         "Commands:");
    for (size_t i = 0; subcommand_at(i) != NULL; i++) {
        printf("  %-21s  %s\n", subcommand_at(i)->name, subcommand_at(i)->purpose);
    }
    puts("\n"
         "Options:\n"
         "  --help                 show this text\n"
         "  --version              show the version\n"
         "\n"
         "Exit status:\n"
         "  0 success, 1 failure, 2 wrong usage or configuration.");
    return EXIT_SUCCESS;
}

/* How many words the option at the start of `words` takes up, if it may precede the command. */
static int leading_option_length(char **words)
{
    for (const struct option_row *row = broker_options; row->name != NULL; row++) {
        size_t length = strcspn(words[0], "=");
        if (strncmp(words[0], "--", 2) == 0 && length == 2 + strlen(row->name) &&
            strncmp(words[0] + 2, row->name, length - 2) == 0) {
            return row->value != NULL && words[0][length] == '\0' && words[1] != NULL ? 2 : 1;
        }
    }
    return 0;
}

/* How many of `words` spell the subcommand's name; 0 if they spell another. */
static int name_length(const struct subcommand *subcommand, char **words)
{
    size_t length = strcspn(subcommand->name, " ");
    if (strlen(words[0]) != length || strncmp(words[0], subcommand->name, length) != 0) {
        return 0;
    }
    if (subcommand->name[length] == '\0') {
        return 1;
    }
    return words[1] != NULL && strcmp(words[1], subcommand->name + length + 1) == 0 ? 2 : 0;
}

static int run_without_subcommand(const char *first, const char *second)
{
    if (strcmp(first, "--help") == 0 || strcmp(first, "-h") == 0 || strcmp(second, "--help") == 0) {
        return print_help();
    }
    if (strcmp(first, "--version") == 0) {
        puts("chamberctl " CHAMBERD_VERSION);
        return EXIT_SUCCESS;
    }
    return usage_error(NULL, "unknown command: %s%s%s", first, second[0] != '\0' ? " " : "",
                       second);
}

static int dispatch(int argc, char **argv)
{
    int at = 1;
    while (at < argc && leading_option_length(argv + at) > 0) {
        at += leading_option_length(argv + at);
    }
    if (at >= argc) {
        return usage_error(NULL, "a command is required");
    }
    for (size_t i = 0; subcommand_at(i) != NULL; i++) {
        const struct subcommand *subcommand = subcommand_at(i);
        int length = name_length(subcommand, argv + at);
        if (length > 0) {
            memmove(argv + length, argv, (size_t)at * sizeof *argv);
            struct arguments arguments;
            int status = arguments_read(&arguments, subcommand, argc - length, argv + length);
            return status == KEEP_GOING ? subcommand->run(&arguments) : status;
        }
    }
    return run_without_subcommand(argv[at], at + 1 < argc ? argv[at + 1] : "");
}

int main(int argc, char **argv)
{
    signal(SIGPIPE, SIG_IGN);
    int status = dispatch(argc, argv);
    if (fflush(stdout) != 0 || ferror(stdout)) {
        return print_error("standard output", "cannot be written");
    }
    return status;
}
