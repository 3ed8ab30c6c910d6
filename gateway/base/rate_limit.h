/*
 * Keeps something that can happen without end from flooding the log. `struct rate_limit` is a token
 * bucket. `struct log_limit` applies one to a fault that repeats, which is then logged when it
 * begins, when its cause changes, and once a period while it lasts.
 *
 * Both start zeroed and own no memory. Neither has a lock, so each belongs to one thread.
 */
#pragma once

#include <stdbool.h>

#include "gateway/base/instant.h"

struct rate {
    unsigned burst;  /* how many may come in quick succession */
    unsigned refill; /* how many more are allowed after each period */
    nanos period;
};

#define PER_TEN_MINUTES(count) ((struct rate){(count), (count), SECONDS(600)})

struct rate_limit {
    unsigned used;
    nanos period_began;
    unsigned long suppressed; /* refusals since rate_limit_collect_suppressed() */
};

/* Whether `rate` allows one more. Give the same `rate` each time. */
bool rate_limit_take(struct rate_limit *limit, struct rate rate, nanos now);

/* Returns `suppressed` and resets it. */
unsigned long rate_limit_collect_suppressed(struct rate_limit *limit);

struct log_limit {
    struct rate_limit lines; /* is kept when the fault ends, since the fault may come and go */
    uint64_t count;          /* occurrences since the fault began; 0 while there is none */
    uint64_t logged_count;   /* `count` at the last line; 0 if the fault has had no line */
    nanos logged_at;
    uint32_t logged_hash; /* of the last line's text */
};

/* Counts an occurrence of the fault, and returns whether the caller should log it. */
bool log_limit_take(struct log_limit *limit, struct rate rate, bool has_new_cause, nanos now);

/* Ends the fault. Returns whether it was logged, in which case its end deserves a line too. */
bool log_limit_end(struct log_limit *limit);

/* Logs a warning, at most ten in ten minutes. A different text counts as a new cause. */
__attribute__((format(printf, 3, 4))) void log_fault(struct log_limit *limit, nanos now,
                                                     const char *format, ...);

/* For a warning that a client can provoke at will. Those in between are logged at level debug. */
__attribute__((format(printf, 2, 3))) void log_once_a_minute(struct log_limit *limit,
                                                             const char *format, ...);
