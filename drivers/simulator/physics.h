/* A plausible chamber, in degrees Celsius, percent and seconds. It is not fitted to a real one. */
#pragma once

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

struct sim_process sim_process_at_rest(enum sim_quantity quantity);

/* Each of these is stable for a step of any length, and arrives without overshoot. */
void sim_process_control(struct sim_process *process, double setpoint, double seconds);
void sim_process_drift(struct sim_process *process, double seconds);
void sim_process_trail(struct sim_process *process, double air, double seconds);

double sim_dew_point(double temperature, double humidity);
