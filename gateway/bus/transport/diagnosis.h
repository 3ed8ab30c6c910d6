/*
 * Works out what is wrong with a line from the bytes that were not the expected reply: another
 * master, two controllers with one address, a wiring fault, or a far end that speaks another
 * protocol. It remembers just enough of the requests that were sent to tell a late reply from a
 * second one. It does no I/O; fault_log.c has the words for each cause.
 */
#pragma once

#include "gateway/bus/transport/rtu_frame.h"

enum {
    /* An address that two controllers have shared is trusted after so many single replies. */
    REPLIES_TO_TRUST = 10
};

/* The masks have a bit for each length of read, and one for writes. */
struct address_history {
    uint8_t request[HEADER_SIZE]; /* how the last request began */
    uint64_t answered_in;         /* the number of that exchange; 0 if it got no answer */
    uint64_t unanswered;          /* the requests since the last good reply that got no answer */
    uint64_t may_come_late;       /* those, and the ones just before that reply */
    unsigned distrust;            /* single replies still needed; see REPLIES_TO_TRUST */
};

/* Starts zeroed. */
struct diagnosis {
    struct address_history addresses[UINT8_MAX + 1];
    uint64_t exchanges;
    enum cause other_protocol; /* what the far end has spoken since the last answer, if anything */
    uint8_t damaged_address;   /* whose reply was the last to be damaged */
    unsigned damaged_replies;  /* from it, since one from another address was damaged */
    unsigned others_replies;   /* good ones from other addresses in that time */
};

/* Call with bytes that came while no reply was due. Sets `overheard` and `shared_address`. */
void diagnose_strays(struct diagnosis *diagnosis, struct exchange *exchange, const uint8_t *bytes,
                     size_t length);

/*
 * Call when a request was sent and has its outcome. If it failed, `bytes` are all that came in
 * place of the reply. Sets `cause` and `shared_address`.
 */
void diagnose_exchange(struct diagnosis *diagnosis, struct exchange *exchange, const uint8_t *bytes,
                       size_t length);

/* Whether two controllers have answered at this address, and may both still be there. */
static inline bool address_is_shared(const struct diagnosis *diagnosis, uint8_t address)
{
    return diagnosis->addresses[address].distrust > 0;
}
