/*
 * Logs the faults of a line's port and of each controller on it: when one begins, when its cause
 * changes, every ten minutes while it lasts, and when it ends.
 */
#pragma once

#include "gateway/base/rate_limit.h"
#include "gateway/bus/health.h"
#include "gateway/bus/transport/transport.h"

struct device_faults {
    struct log_limit failures;
    uint64_t logged_kinds; /* a bit for each kind of failure that has had a line */
    unsigned successes;    /* in a row */
};

/* Zero it and set `line`. */
struct fault_log {
    const struct line_config *line;
    bool has_begun;
    struct log_limit port;
    char logged_port_fault[PORT_FAULT_SIZE];
    struct log_limit overheard;
    enum cause logged_overheard;
    struct device_faults devices[UINT8_MAX + 1];
};

/* Call after every exchange, with the status of the port after it. */
void fault_log_note(struct fault_log *log, const struct exchange *exchange,
                    const struct port_status *port);

/*
 * What went wrong in an exchange or was overheard beside it, and what to check. False if there is
 * nothing to tell; `text` is then left as it is.
 */
bool fault_describe(const struct line_config *line, const struct exchange *exchange,
                    const struct port_status *port, char text[FAULT_TEXT_SIZE]);
