#include "gateway/mqtt_client/id_list.h"

#include <stdlib.h>

#include "gateway/base/memory.h"

void id_list_add(struct id_list *id_list, int64_t serial)
{
    if (id_list->count == id_list->room) {
        id_list->room = 2 * id_list->room + 64;
        id_list->items =
            must_have(reallocarray(id_list->items, id_list->room, sizeof *id_list->items));
    }
    id_list->items[id_list->count++] = serial;
}

bool id_list_holds(const struct id_list *id_list, int64_t serial)
{
    for (size_t i = 0; i < id_list->count; i++) {
        if (id_list->items[i] == serial) {
            return true;
        }
    }
    return false;
}

void id_list_clear(struct id_list *id_list)
{
    free(id_list->items);
    *id_list = (struct id_list){0};
}
