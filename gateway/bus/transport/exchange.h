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

/* The exceptions by which a Modbus gateway says that the controller behind it did not answer. */
enum {
    GATEWAY_HAS_NO_PATH = 0x0A,
    GATEWAY_GOT_NO_REPLY = 0x0B,
};

enum outcome {
    OUTCOME_OK,
    OUTCOME_EXCEPTION, /* the controller replied with an exception code */
    OUTCOME_SILENCE,   /* no reply within the time-out */
    OUTCOME_CORRUPT,   /* a bad CRC, or half a frame */
    OUTCOME_MISMATCH,  /* a valid frame that is not the reply to this request */
    OUTCOME_ECHO,      /* the adapter's echo, or the lack of it, contradicts the setting `echo` */
    OUTCOME_NOISE,     /* not sent: the line never fell silent, or the address is shared */
    OUTCOME_NO_PORT,   /* not sent: the port cannot be opened */
};

enum {
    OUTCOME_COUNT = OUTCOME_NO_PORT + 1
};

/* What the bytes show to be wrong. If they show several things, the later in this list is given. */
enum cause {
    CAUSE_UNKNOWN,
    CAUSE_DAMAGE,                /* it begins like the reply, but its CRC is wrong */
    CAUSE_DAMAGE_AT_ONE_ADDRESS, /* again and again, while other addresses answer well */
    CAUSE_GARBAGE,               /* nothing like the reply */
    CAUSE_STUCK_LEVEL,           /* only 0x00 and 0xFF */
    CAUSE_INVERTED,
    CAUSE_LEADING_BYTE, /* 0x00 or 0xFF, and then the reply */
    CAUSE_START_LOST,
    CAUSE_END_LOST,
    CAUSE_LATE_REPLY,
    CAUSE_TEXT,
    CAUSE_MODEM_COMMAND,
    CAUSE_OTHER_SERVICE, /* SSH or HTTP */
    CAUSE_TELNET,
    CAUSE_MODBUS_ASCII,
    CAUSE_MODBUS_TCP,
    CAUSE_FOREIGN_REPLY, /* to a request that we did not send */
    CAUSE_FOREIGN_REQUEST,
    CAUSE_SHARED_ADDRESS, /* a second reply to one request */
};

/* Neighbouring registers. */
struct range {
    uint16_t address;
    uint16_t count;
};

struct exchange {
    nanos pause;    /* the silence that the line's controllers need, if more than configured */
    nanos prepared; /* it is not sent if the process has stood still since */
    enum function function;
    struct range range;
    uint16_t words[MAX_EXCHANGE_WORDS]; /* to write, or as read */
    uint8_t device; /* the controller's address; never 0, which would broadcast */

    uint8_t exception;
    uint8_t shared_address; /* one at which two controllers answer, not always `device`; or 0 */
    enum outcome outcome;
    enum cause cause;     /* of its failure */
    enum cause overheard; /* in the bytes before the request or after the reply */
    nanos ended;          /* at or after the last byte of the reply */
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
