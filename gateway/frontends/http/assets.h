/* The files of page/, which embed.cmake compiles into the program. */
#pragma once

#include <stddef.h>

struct asset {
    const char *name;
    const char *content_type;
    const unsigned char *bytes;
    size_t size;
};

/* The list ends with a NULL name. */
extern const struct asset assets[];
