#include "gateway/base/memory.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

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

bool text_equal(const char *a, const char *b)
{
    return a == NULL || b == NULL ? a == b : strcmp(a, b) == 0;
}

void *copy_with_texts(const void *draft, size_t size, const char **texts[], size_t count)
{
    size_t total = size;
    for (size_t i = 0; i < count; i++) {
        total += *texts[i] != NULL ? strlen(*texts[i]) + 1 : 0;
    }
    char *block = allocate(1, total);
    char *next = block + size;
    for (size_t i = 0; i < count; i++) {
        const char *text = *texts[i];
        if (text != NULL) {
            *texts[i] = next;
            next = stpcpy(next, text) + 1;
        }
    }
    return memcpy(block, draft, size);
}
