/* An exchange is one Modbus request to a controller, and its reply or the reason for none. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "gateway/base/instant.h"

enum {
    MAX_EXCHANGE_WORDS = 64
};

enum function {
    FUNCTION_READ = 3,
    FUNCTION_WRITE = 6,
    FUNCTION_WRITE_BLOCK = 16,
};

enum outcome {
    OUTCOME_OK,
    OUTCOME_EXCEPTION, /* the controller replied with an exception code */
    OUTCOME_SILENCE,   /* no reply within the time-out */
    OUTCOME_CORRUPT,   /* a bad CRC, or half a frame */
    OUTCOME_MISMATCH,  /* a valid frame that is not the reply to this request */
    OUTCOME_ECHO,      /* the adapter's echo, or the lack of it, contradicts the setting `echo` */
    OUTCOME_NOISE,     /* not sent: the line never fell silent */
    OUTCOME_NO_PORT,   /* not sent: the port cannot be opened */
};

enum {
    OUTCOME_COUNT = OUTCOME_NO_PORT + 1
};

/* Neighbouring registers. */
struct range {
    uint16_t address;
    uint16_t count;
};

struct exchange {
    enum function function;
    struct range range;
    uint16_t words[MAX_EXCHANGE_WORDS]; /* to write, or as read */
    uint8_t device; /* the controller's address; never 0, which would broadcast */
    nanos pause;    /* the silence that the line's controllers need, if more than configured */
    nanos prepared; /* it is not sent if the process has stood still since */

    uint8_t exception;
    enum outcome outcome;
    nanos ended; /* at or after the last byte of the reply */
};

static inline unsigned range_end(struct range range)
{
    return (unsigned)range.address + range.count;
}

static inline struct range range_between(unsigned address, unsigned end)
{
    return (struct range){(uint16_t)address, (uint16_t)(end - address)};
}

static inline bool range_covers(struct range outer, struct range inner)
{
    return inner.address >= outer.address && range_end(inner) <= range_end(outer);
}

static inline bool range_overlaps(struct range a, struct range b)
{
    return a.address < range_end(b) && b.address < range_end(a);
}

/* The smallest range that covers both. */
static inline struct range range_joined(struct range a, struct range b)
{
    return range_between(a.address < b.address ? a.address : b.address,
                         range_end(a) > range_end(b) ? range_end(a) : range_end(b));
}

static inline bool exchange_was_answered(const struct exchange *exchange)
{
    return exchange->outcome == OUTCOME_OK || exchange->outcome == OUTCOME_EXCEPTION;
}

static inline bool exchange_was_sent(const struct exchange *exchange)
{
    return exchange->outcome != OUTCOME_NOISE && exchange->outcome != OUTCOME_NO_PORT;
}
