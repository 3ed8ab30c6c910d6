#include "gateway/plant/slots.h"

#include <stdlib.h>

#include "gateway/base/memory.h"

void slots_add(struct slots *slots, void *item)
{
    size_t at = 0;
    while (at < slots->count && slots->items[at] != NULL) {
        at++;
    }
    if (at == slots->count) {
        slots->items = must_have(reallocarray(slots->items, ++slots->count, sizeof(void *)));
    }
    slots->items[at] = item;
}

void slots_remove(struct slots *slots, const void *item)
{
    for (size_t at = 0; at < slots->count; at++) {
        slots->items[at] = slots->items[at] == item ? NULL : slots->items[at];
    }
}

void *slots_next(const struct slots *slots, size_t *cursor)
{
    void *item = NULL;
    while (item == NULL && *cursor < slots->count) {
        item = slots->items[(*cursor)++];
    }
    return item;
}

void slots_place_next(struct slots *slots, size_t *cursor, void *item)
{
    void *displaced = slots_next(slots, cursor);
    for (size_t at = *cursor; at < slots->count; at++) {
        if (slots->items[at] == item) {
            slots->items[at] = displaced;
            slots->items[*cursor - 1] = item;
        }
    }
}
