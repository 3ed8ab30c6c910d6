#include "gateway/base/memory.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

void *must_have(void *allocation)
{
    if (allocation == NULL) {
        fputs("out of memory\n", stderr);
        abort();
    }
    return allocation;
}

void *allocate(size_t count, size_t size)
{
    return must_have(calloc(count > 0 ? count : 1, size));
}

char *text_format(const char *format, ...)
{
    char *text = NULL;
    va_list arguments;
    va_start(arguments, format);
    int length = vasprintf(&text, format, arguments);
    va_end(arguments);
    return must_have(length < 0 ? NULL : text);
}
