/* What a transfer carries: a profile that has been checked, and the writes that load it. */
#pragma once

#include "gateway/chamber/request.h"
#include "gateway/chamber/values/controller.h"

enum {
    MAX_PROFILE_SOURCES = MAX_LOOPS * LOOP_SCALE_SOURCES + 1
};

struct encoded_profile {
    struct profile profile;
    struct profile_write *writes;
    size_t write_count;
    size_t blocks;          /* that it has so far */
    unsigned scale_changes; /* the controller's, when it was packed */
};

/* These two check all that they are given. Start from zero, and end with encoded_profile_free(). */
bool encoded_profile_pack(struct encoded_profile *encoded, const struct controller *controller,
                          const struct load *load, struct error *error);
bool encoded_profile_add_block(struct encoded_profile *encoded, const struct controller *controller,
                               const uint16_t *words, struct error *error);

/* Checks it again, once the registers of encoded_profile_sources() have been read afresh. */
bool encoded_profile_check(const struct encoded_profile *encoded,
                           const struct controller *controller, struct error *error);

/* The registers that the check relies on and that are polled seldom or never. */
size_t encoded_profile_sources(const struct controller *controller,
                               uint16_t addresses[MAX_PROFILE_SOURCES]);

bool encoded_profile_is_whole(const struct encoded_profile *encoded);

/* Whether the controller, as last read, holds a profile of this name and, if it tells, length. */
bool encoded_profile_has_arrived(const struct encoded_profile *encoded,
                                 const struct controller *controller, struct error *error);

void encoded_profile_free(struct encoded_profile *encoded);
