#include "gateway/bus/transport/line_config.h"

#include <string.h>

#include "gateway/base/memory.h"

struct line_config *line_config_copy(const struct line_config *config)
{
    struct line_config copy = *config;
    const char **texts[] = {&copy.name, &copy.port, &copy.host, &copy.service};
    const size_t count = sizeof texts / sizeof texts[0];
    size_t size = sizeof copy;
    for (size_t i = 0; i < count; i++) {
        size += *texts[i] != NULL ? strlen(*texts[i]) + 1 : 0;
    }
    struct line_config *block = allocate(1, size);
    char *next = (char *)(block + 1);
    for (size_t i = 0; i < count; i++) {
        const char *text = *texts[i];
        if (text != NULL) {
            *texts[i] = next;
            next = stpcpy(next, text) + 1;
        }
    }
    *block = copy;
    return block;
}
