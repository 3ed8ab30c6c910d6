/* The gateway's own registers, which every unit has whether its chamber answers or not. No I/O. */
#pragma once

#include "gateway/chamber/chamber.h"

enum {
    HEALTH_FIRST_ADDRESS = 9000
};

enum {
    HEALTH_ONLINE,
    HEALTH_AGE,
    HEALTH_GOOD_EXCHANGES,
    HEALTH_FAILED_EXCHANGES,
    HEALTH_COUNT,
};

/* Whether all of the range lies among them. */
bool health_registers_cover(uint16_t address, uint16_t count);

/* Fills in the words of a read that they cover. Does not call its done(). */
void health_registers_read(struct register_read *read, const struct chamber_status *status,
                           nanos now);
