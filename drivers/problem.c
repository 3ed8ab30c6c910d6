#include "drivers/problem.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

static const struct {
    const char *name;
    uint8_t exception;
} codes[] = {
#define X(constant, name, exception) [constant] = {name, exception},
    PROBLEM_CODES(X)
#undef X
};

const char *problem_name(enum problem_code code)
{
    return codes[code].name;
}

bool problem_set(struct problem *problem, enum problem_code code, const char *format, ...)
{
    problem->code = code;
    problem->exception = codes[code].exception;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(problem->message, sizeof problem->message, format, arguments);
    va_end(arguments);
    return false;
}

bool problem_append(struct problem *problem, const char *format, ...)
{
    size_t length = strlen(problem->message);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(problem->message + length, sizeof problem->message - length, format, arguments);
    va_end(arguments);
    return false;
}
