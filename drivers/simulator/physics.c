#include "drivers/simulator/physics.h"

#include <math.h>

static const struct {
    double ambient;
    double rise_per_minute; /* at full output */
    double fall_per_minute;
    double settling_s; /* time constant near the set point */
    double drift_s;    /* time constant without control */
    double holding;    /* output that holds one unit above ambient */
} responses[] = {
    [SIM_TEMPERATURE] = {23, 5, 3.5, 30, 3600, 0.4},
    [SIM_HUMIDITY] = {45, 6, 4, 40, 1800, 0.6},
    [SIM_ALTITUDE] = {0, 5, 10, 20, 600, 0.5},
    [SIM_PRODUCT] = {.ambient = 23, .drift_s = 240},
};

static double clamp(double value, double low, double high)
{
    return fmin(fmax(value, low), high);
}

static double approach(double from, double to, double seconds, double time_constant)
{
    return (to - from) * seconds / (seconds + time_constant);
}

struct sim_process sim_process_at_rest(enum sim_quantity quantity)
{
    return (struct sim_process){.quantity = quantity, .value = responses[quantity].ambient};
}

void sim_process_control(struct sim_process *process, double setpoint, double seconds)
{
    enum sim_quantity quantity = process->quantity;
    double rise = responses[quantity].rise_per_minute / 60;
    double fall = responses[quantity].fall_per_minute / 60;
    double change = approach(process->value, setpoint, seconds, responses[quantity].settling_s);
    process->value += clamp(change, -fall * seconds, rise * seconds);

    double wanted_rate = (setpoint - process->value) / responses[quantity].settling_s;
    double moving = 100 * wanted_rate / (wanted_rate > 0 ? rise : fall);
    double holding = responses[quantity].holding * (process->value - responses[quantity].ambient);
    process->output = clamp(moving + holding, -100, 100);
}

void sim_process_trail(struct sim_process *process, double air, double seconds)
{
    process->value += approach(process->value, air, seconds, responses[process->quantity].drift_s);
    process->output = 0;
}

void sim_process_drift(struct sim_process *process, double seconds)
{
    sim_process_trail(process, responses[process->quantity].ambient, seconds);
}

/* The Magnus formula, within the range where it stays finite. */
double sim_dew_point(double temperature, double humidity)
{
    const double b = 17.62;
    const double c = 243.12;
    double air = clamp(temperature, -100, 200);
    double gamma = log(clamp(humidity, 1, 100) / 100) + b * air / (c + air);
    return c * gamma / (b - gamma);
}
