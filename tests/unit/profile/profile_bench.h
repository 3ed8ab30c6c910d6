/* What the profile tests share: a chamber to check against, and seeded random profiles. */
#pragma once

#include "drivers/profile_check.h"
#include "gateway/profile/formats.h"
#include "tests/unit/unit.h"

/* Points into itself. Tests change whatever they need. */
struct bench {
    struct profile_format format;
    struct model model;
    struct equipment equipment;
    struct profile_target target;
    struct profile profile;
    struct error error;
};

/*
 * A standard EZT-570i on 2027-01-04 at 06:00. Loops: temperature (-40 to 125), humidity (10 to
 * 95), product (5 to 100). Monitor: probe. Events: chamber, humidity, purge, product_control.
 * Customer events: dut, fan.
 */
void bench_init(struct bench *bench);

/* Reads either form, with ' standing for ", and checks it. */
bool bench_load(struct bench *bench, const char *text);

#define assert_error(error, expected_code, part)                                                   \
    do {                                                                                           \
        assert_contains((error).message, part);                                                    \
        assert_string_equal(error_name((error).code), error_name(expected_code));                  \
    } while (0)

/* From 0 to `bound` - 1, the same on every machine. */
unsigned random_below(uint64_t *seed, unsigned bound);

/* Blocks of an EZT-570i with every feature and no leftovers. Returns the number of steps. */
size_t random_blocks(uint64_t *seed, uint16_t blocks[][MAX_BLOCK_WORDS]);
