/* A growing list of messages' serials. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* All zero is an empty one. */
struct id_list {
    int64_t *items;
    size_t count;
    size_t room;
};

void id_list_add(struct id_list *id_list, int64_t serial);
bool id_list_holds(const struct id_list *id_list, int64_t serial);
void id_list_clear(struct id_list *id_list);
