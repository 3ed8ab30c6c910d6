/* Why a request failed, sorted by what its sender can do about it. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* Constant, public code, Modbus exception. */
#define PROBLEM_CODES(X)                                                                           \
    X(PROBLEM_INVALID, "invalid", 0x03)                                                            \
    X(PROBLEM_RETAINED, "retained", 0x03)                                                          \
    X(PROBLEM_UNKNOWN_POINT, "unknown_point", 0x02)                                                \
    X(PROBLEM_FORBIDDEN, "forbidden", 0x02)                                                        \
    X(PROBLEM_OUT_OF_RANGE, "out_of_range", 0x03)                                                  \
    X(PROBLEM_UNSUPPORTED, "unsupported", 0x01)                                                    \
    X(PROBLEM_BUSY, "busy", 0x06)                                                                  \
    X(PROBLEM_EXPIRED, "expired", 0x06)                                                            \
    X(PROBLEM_WRONG_STATE, "wrong_state", 0x04)                                                    \
    X(PROBLEM_NOT_APPLIED, "not_applied", 0x04)                                                    \
    X(PROBLEM_CANCELLED, "cancelled", 0x04)                                                        \
    X(PROBLEM_REFUSED, "refused", 0x04)                                                            \
    X(PROBLEM_OFFLINE, "offline", 0x0B)                                                            \
    X(PROBLEM_UNKNOWN_OUTCOME, "unknown_outcome", 0x0B)

enum problem_code {
#define X(constant, name, exception) constant,
    PROBLEM_CODES(X)
#undef X
};

struct problem {
    enum problem_code code;
    uint8_t exception; /* what a Modbus client is told */
    char message[320]; /* may quote a client's text, cut anywhere: not always valid UTF-8 */
};

const char *problem_name(enum problem_code code);

/* Fills in `problem` and returns false, so that a check can end with `return problem_set(...)`. */
__attribute__((format(printf, 3, 4))) bool
problem_set(struct problem *problem, enum problem_code code, const char *format, ...);

/* Adds to the end of the message. Returns false, like problem_set(). */
__attribute__((format(printf, 2, 3))) bool problem_append(struct problem *problem,
                                                          const char *format, ...);
