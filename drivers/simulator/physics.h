/* A plausible chamber, in degrees Celsius, percent and seconds. It is not fitted to a real one. */
#pragma once

#include "drivers/simulator/text.h"

enum sim_quantity {
    SIM_TEMPERATURE,
    SIM_HUMIDITY,
    SIM_ALTITUDE,
    SIM_PRODUCT, /* anything that trails the air's temperature */
};

struct sim_process {
    enum sim_quantity quantity;
    double value;
    double output; /* -100 to 100 */
};

/* How a loop of one quantity leaves the factory. */
struct sim_loop_kind {
    const char *name;
    double setpoint;
    double lower;
    double upper;
};

extern const struct sim_loop_kind sim_loop_kinds[SIM_PRODUCT + 1];

/* Parses kinds joined by "+" into `processes`. Returns how many, or 0 with an error. */
int sim_parse_loops(char *list, struct sim_process *processes, int most, struct sim_text *error);

struct sim_process sim_process_at_rest(enum sim_quantity quantity);

/* What a loop has to go by. Event 1 is bit 0. */
struct sim_conditions {
    unsigned events;
    double air; /* temperature */
    double setpoint;
    bool manual; /* the output stays as it is, and the set point does not count */
};

/* Is stable for a step of any length, and arrives without overshoot. */
void sim_process_advance(struct sim_process *process, const struct sim_conditions *conditions,
                         double seconds);

/* Time passes in slices of a second, or in longer ones where that would take too long. */
int sim_slice_count(double seconds);

enum {
    SIM_TUNING_S = 600
};

double sim_dew_point(double temperature, double humidity);
