#include "gateway/mqtt/serials.h"

#include <stdlib.h>

#include "gateway/base/memory.h"

void serials_add(struct serials *serials, int64_t serial)
{
    if (serials->count == serials->room) {
        serials->room = 2 * serials->room + 64;
        serials->items =
            must_have(reallocarray(serials->items, serials->room, sizeof *serials->items));
    }
    serials->items[serials->count++] = serial;
}

bool serials_hold(const struct serials *serials, int64_t serial)
{
    for (size_t i = 0; i < serials->count; i++) {
        if (serials->items[i] == serial) {
            return true;
        }
    }
    return false;
}

void serials_clear(struct serials *serials)
{
    free(serials->items);
    *serials = (struct serials){0};
}
