/* Logs a controller's failures when they begin, when they end, and now and then between. */
#pragma once

#include "gateway/bus/exchange.h"
#include "gateway/bus/line_config.h"

struct fault {
    unsigned failures;  /* since it began; 0 while there is none */
    unsigned successes; /* in a row */
    nanos logged_at;
};

/* Zero it and set `line`. */
struct fault_log {
    const struct line_config *line;
    struct fault stations[UINT8_MAX + 1];
};

void fault_log_note(struct fault_log *log, const struct exchange *exchange);

/* What a failed exchange on an open port got, and what to check. */
const char *fault_advice(enum outcome outcome);
