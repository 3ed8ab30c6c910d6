/* What the checker knows of each model. It is from the manuals, so it can disagree with a driver.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#include "gateway/bus/transport/exchange.h"

enum {
    SIMULATED_HOLD_CODE = 1111,
    SIMULATED_STOP_CODE = 2222,
};

enum family {
    FAMILY_570,
    FAMILY_430,
    FAMILY_F4,
};

enum watched_class {
    WATCHED_LIVE,
    WATCHED_STATUS,
    WATCHED_MODE,
    WATCHED_SETTINGS,
};

struct watched {
    enum watched_class watched_class;
    uint16_t address;
};

/* A write that a request calls for. */
struct wish {
    uint16_t address;
    uint16_t word;
    bool once;     /* an action */
    uint16_t mask; /* the bits that it sets, and that must read back; 0 for an action */
};

struct manual_command {
    const char *name;
    struct wish wishes[4];
    size_t wish_count;
    const char *argument; /* a number, to be given as 1 */
};

/* The register of the first member, and the distance to the next. */
struct series {
    uint16_t address;
    uint16_t stride;
};

struct manual {
    const char *model;
    enum family family;
    int baud;
    nanos pause;
    int character_bits;
    unsigned live_reads; /* at most, for one round of its live values */
    unsigned slow_reads; /* and of all the others */

    uint16_t busy_flag; /* 1 while busy */
    struct series values;
    struct series setpoints;
    struct series high_limits; /* address 0 if it has none */
    struct series events;      /* stride 0 if they are the bits of one word */
    const char *alarm;
    const struct watched *watched;
    size_t watched_count;

    const struct manual_command *commands; /* the start first, then the stop */
    size_t command_count;
    struct range profile_area[3]; /* where a load writes */
    struct range readable[3];     /* for clients, of which each asks for a part */
    uint16_t block_words;         /* 0 if a load is single writes */
    struct series name;           /* of the loaded profile; the stride is characters a register */
};

enum {
    COMMAND_START,
    COMMAND_STOP,
};

/* NULL if there is none of that name. */
const struct manual *manual_of(const char *model);

static inline uint16_t series_at(struct series series, size_t position)
{
    return (uint16_t)(series.address + series.stride * position);
}
