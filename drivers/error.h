/* Why a request failed, sorted by what its sender can do about it. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* Constant, public code, Modbus exception. */
#define ERROR_CODES(X)                                                                             \
    X(ERROR_INVALID, "invalid", 0x03)                                                              \
    X(ERROR_RETAINED, "retained", 0x03)                                                            \
    X(ERROR_UNKNOWN_POINT, "unknown_point", 0x02)                                                  \
    X(ERROR_FORBIDDEN, "forbidden", 0x02)                                                          \
    X(ERROR_OUT_OF_RANGE, "out_of_range", 0x03)                                                    \
    X(ERROR_UNSUPPORTED, "unsupported", 0x01)                                                      \
    X(ERROR_BUSY, "busy", 0x06)                                                                    \
    X(ERROR_EXPIRED, "expired", 0x06)                                                              \
    X(ERROR_SUPERSEDED, "superseded", 0x06)                                                        \
    X(ERROR_WRONG_STATE, "wrong_state", 0x04)                                                      \
    X(ERROR_NOT_APPLIED, "not_applied", 0x04)                                                      \
    X(ERROR_CANCELLED, "cancelled", 0x04)                                                          \
    X(ERROR_REFUSED, "refused", 0x04)                                                              \
    X(ERROR_OFFLINE, "offline", 0x0B)                                                              \
    X(ERROR_UNKNOWN_OUTCOME, "unknown_outcome", 0x0B)

enum error_code {
#define X(constant, name, exception) constant,
    ERROR_CODES(X)
#undef X
};

struct error {
    enum error_code code;
    uint8_t exception; /* what a Modbus client is told */
    char message[320]; /* may quote a client's text, cut anywhere: not always valid UTF-8 */
};

const char *error_name(enum error_code code);

/* Fills in `error` and returns false, so that a check can end with `return error_set(...)`. */
__attribute__((format(printf, 3, 4))) bool error_set(struct error *error, enum error_code code,
                                                     const char *format, ...);

/* Adds to the end of the message. Returns false, like error_set(). */
__attribute__((format(printf, 2, 3))) bool error_append(struct error *error, const char *format,
                                                        ...);
