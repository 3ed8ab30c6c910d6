/* What a transfer carries: a profile, and the writes that load it. Private to chamber/. */
#pragma once

#include "gateway/chamber/order.h"
#include "gateway/chamber/rescale.h"

enum {
    MAX_CARGO_SOURCES = MAX_LOOPS * LOOP_SCALE_SOURCES + 1
};

struct cargo {
    struct profile profile;
    struct profile_write *writes;
    size_t write_count;
    size_t blocks;          /* that it has so far */
    unsigned scale_changes; /* the chamber's, when it was packed */
};

/* Each of these checks all that it is given. Start from a zeroed cargo, and cargo_free() it. */
bool cargo_pack(struct cargo *cargo, const struct chamber *chamber, const struct load *load,
                struct problem *problem);
bool cargo_add_block(struct cargo *cargo, const struct chamber *chamber, const uint16_t *words,
                     struct problem *problem);

/* Checks it again, once the registers of cargo_sources() have been read afresh. */
bool cargo_check(const struct cargo *cargo, const struct chamber *chamber, struct problem *problem);

/* The registers that the check relies on and that are polled seldom or never. */
size_t cargo_sources(const struct chamber *chamber, uint16_t addresses[MAX_CARGO_SOURCES]);

bool cargo_is_whole(const struct cargo *cargo);

/* Whether the controller, as last read, holds a profile of this name and, if it tells, length. */
bool cargo_has_arrived(const struct cargo *cargo, const struct chamber *chamber,
                       struct problem *problem);

void cargo_free(struct cargo *cargo);
