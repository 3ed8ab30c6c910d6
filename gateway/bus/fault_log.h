/* Logs a line's faults when they begin, when they end, and now and then between. */
#pragma once

#include "gateway/bus/health.h"
#include "gateway/bus/transport/line.h"

/* The failures of the port or of one controller, from the first until it works again. */
struct spell {
    uint64_t failures; /* 0 while all is well */
    bool is_logged;
    nanos logged_at;
    nanos quota_used_until; /* outlasts the spell */
};

struct device_faults {
    struct spell spell;
    unsigned logged_outcomes; /* a bit for each */
    unsigned successes;       /* in a row */
};

/* Zero it and set `line`. */
struct fault_log {
    const struct line_config *line;
    bool has_begun;
    struct spell port;
    char logged_port_fault[PORT_FAULT_SIZE];
    struct device_faults devices[UINT8_MAX + 1];
};

/* For every exchange, with the port as it left it. */
void fault_log_note(struct fault_log *log, const struct exchange *exchange,
                    const struct port_status *port);

/* What went wrong with a failed exchange, and what to check. */
void fault_describe(const struct line_config *line, const struct exchange *exchange,
                    const struct port_status *port, char text[FAULT_TEXT_SIZE]);
