/* --help and the messages about wrong usage. */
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

/* Prints `text` from column `indent`, where the cursor is, wrapping it back to that column. */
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

struct text model_names(void)
{
    struct text names = {""};
    for (const struct model *const *each = models; *each != NULL; each++) {
        text_add_item(&names, "%s", (*each)->name);
    }
    return names;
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
        printf("\nModels:\n  %s\n", model_names().text);
    }
    fputs("\nExit status:\n  ", stdout);
    print_wrapped(subcommand->exit_status, 2);
}

int usage_error(const struct subcommand *subcommand, const char *format, ...)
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

int print_error(const char *subject, const char *message)
{
    print_line(stderr, "%s: %s", subject, message);
    return EXIT_FAILURE;
}
