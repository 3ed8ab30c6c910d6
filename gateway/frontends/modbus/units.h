/* Which chamber a unit id means. */
#pragma once

#include "gateway/chamber/chamber.h"

struct units {
    struct chamber *by_id[UINT8_MAX + 1]; /* NULL where there is none */
};

/* Borrows the chambers. */
void units_init(struct units *units, struct chamber *const *chambers, size_t chamber_count);

/* For a client that has gone. */
void units_forget_client(const struct units *units, const void *client, nanos now);
