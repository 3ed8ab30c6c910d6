#include "drivers/error.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

static const struct {
    const char *name;
    uint8_t exception;
} codes[] = {
#define X(constant, name, exception) [constant] = {name, exception},
    ERROR_CODES(X)
#undef X
};

const char *error_name(enum error_code code)
{
    return codes[code].name;
}

bool error_set(struct error *error, enum error_code code, const char *format, ...)
{
    error->code = code;
    error->exception = codes[code].exception;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(error->message, sizeof error->message, format, arguments);
    va_end(arguments);
    return false;
}

bool error_append(struct error *error, const char *format, ...)
{
    size_t length = strlen(error->message);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(error->message + length, sizeof error->message - length, format, arguments);
    va_end(arguments);
    return false;
}
