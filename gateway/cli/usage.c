#include <ctype.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "gateway/cli/subcommand.h"

int misuse(const struct subcommand *subcommand, const char *format, ...)
{
    fputs("chamberctl: ", stderr);
    va_list arguments;
    va_start(arguments, format);
    vfprintf(stderr, format, arguments);
    va_end(arguments);
    if (subcommand != NULL) {
        fprintf(stderr, "\nTry 'chamberctl %s %s --help'.\n", subcommand->noun, subcommand->verb);
    } else {
        fputs("\nTry 'chamberctl --help'.\n", stderr);
    }
    return EXIT_USAGE;
}

int fail_on(const char *path, const char *message)
{
    fprintf(stderr, "%s: ", path);
    for (const char *at = message; *at != '\0'; at++) {
        fputc(iscntrl((unsigned char)*at) ? '?' : *at, stderr);
    }
    fputc('\n', stderr);
    return EXIT_FAILURE;
}
