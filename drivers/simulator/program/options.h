/* The command line. */
#pragma once

#include "drivers/simulator/line.h"

/* The strings point into argv. */
struct sim_options {
    bool help;
    bool version;
    const char *pty;
    const char *tcp; /* from --tcp or --modbus-tcp */
    bool is_modbus_tcp;
    const char *control;
    const char *send;
    const char *chambers[SIM_MAX_CONTROLLERS];
    size_t chamber_count;
    long baud; /* 0 unless it was given */
    long turnaround_ms;
    long gateway_timeout_ms;
    double time_scale;
    bool lenient;
    bool log_exchanges;
};

extern const char sim_usage[];

bool sim_options_parse(struct sim_options *options, int argc, char **argv, struct sim_text *error);
