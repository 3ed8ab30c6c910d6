/* What a transfer carries: a profile, and the writes that load it. Private to chamber/. */
#pragma once

#include "gateway/chamber/order.h"

struct cargo_write {
    uint16_t address;
    uint16_t count;
    uint16_t words[MAX_BLOCK_WORDS];
    uint16_t block; /* that it belongs to: 0 for the header, n for step n */
};

struct cargo {
    struct profile profile;
    struct cargo_write *writes;
    size_t write_count;
    size_t blocks; /* that it has so far */
};

/* Each of these checks all that it is given. Start from a zeroed cargo, and cargo_free() it. */
bool cargo_pack(struct cargo *cargo, const struct chamber *chamber, const struct load *load,
                struct problem *problem);
bool cargo_add_block(struct cargo *cargo, const struct chamber *chamber, const uint16_t *words,
                     struct problem *problem);

/* Checks it again, once the register of cargo_source() has been read afresh. */
bool cargo_check(const struct cargo *cargo, const struct chamber *chamber, struct problem *problem);

/* The register that the check relies on and that may not be polled; false if there is none. */
bool cargo_source(const struct chamber *chamber, uint16_t *address);

bool cargo_is_whole(const struct cargo *cargo);

/* Whether the controller, as last read, holds a profile of this name and length. */
bool cargo_has_arrived(const struct cargo *cargo, const struct chamber *chamber,
                       struct problem *problem);

void cargo_free(struct cargo *cargo);
