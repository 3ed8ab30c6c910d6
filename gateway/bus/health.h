/* The counts of a bus's exchanges and its last fault, for the status page and the metrics. */
#pragma once

#include "gateway/bus/transport/exchange.h"

enum {
    FAULT_TEXT_SIZE = 320
};

struct bus_health {
    bool port_open;
    uint64_t exchanges[OUTCOME_COUNT]; /* by outcome; the good ones are at OUTCOME_OK */
    uint64_t stray_bytes;              /* that came between exchanges and were thrown away */
    char last_fault[FAULT_TEXT_SIZE];  /* with what to check; empty if there has been none */
    nanos last_fault_at;
};

/* A name in lower_snake_case, fit for a JSON key or a metric's label. */
const char *outcome_name(enum outcome outcome);
