#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "drivers/model.h"
#include "gateway/cli/subcommand.h"
#include "gateway/cli/terminal.h"

enum {
    LINE_WIDTH = 80,
    HELP_COLUMN = 24,
};

/* Goes on from column `indent`, and ends the line. */
static void print_wrapped(const char *text, int indent)
{
    int column = indent;
    while (*text != '\0') {
        int length = (int)strcspn(text, " \n");
        if (column > indent && column + 1 + length > LINE_WIDTH) {
            column = printf("\n%*s", indent, "") - 1;
        }
        column += printf("%s%.*s", column > indent ? " " : "", length, text);
        for (text += length; *text == ' ' || *text == '\n'; text++) {
            column = *text == '\n' ? printf("\n%*s", indent, "") - 1 : column;
        }
    }
    putchar('\n');
}

static void print_options(const struct option_row *rows)
{
    for (const struct option_row *row = rows; row != NULL && row->name != NULL; row++) {
        int column = printf("  --%s %s", row->name, row->value != NULL ? row->value : "");
        printf("%*s", HELP_COLUMN - column, "");
        print_wrapped(row->help, HELP_COLUMN);
    }
}

void print_subcommand_help(const struct subcommand *subcommand)
{
    printf("Usage: chamberctl %s [OPTION]... %s\n\n", subcommand->name, subcommand->operands);
    print_wrapped(subcommand->description, 0);
    puts("\nOptions:");
    print_options(subcommand->options);
    print_options(subcommand->shared_options);
    print_options((const struct option_row[]){{"help", NULL, "show this text"}, {0}});
    if (subcommand->lists_models) {
        for (const struct model *const *each = models; *each != NULL; each++) {
            printf("%s%s", each == models ? "\nModels:\n  " : ", ", (*each)->name);
        }
        putchar('\n');
    }
    fputs("\nExit status:\n  ", stdout);
    print_wrapped(subcommand->exit_status, 2);
}

int misuse(const struct subcommand *subcommand, const char *format, ...)
{
    fputs("chamberctl: ", stderr);
    va_list arguments;
    va_start(arguments, format);
    vfprintf(stderr, format, arguments);
    va_end(arguments);
    if (subcommand != NULL) {
        fprintf(stderr, "\nTry 'chamberctl %s --help'.\n", subcommand->name);
    } else {
        fputs("\nTry 'chamberctl --help'.\n", stderr);
    }
    return EXIT_USAGE;
}

int fail_on(const char *subject, const char *message)
{
    print_safely(stderr, "%s: %s", subject, message);
    fputc('\n', stderr);
    return EXIT_FAILURE;
}
