#include "drivers/simulator/physics.h"

#include <math.h>
#include <string.h>

enum {
    MOST_SLICES = 200
};

const struct sim_loop_kind sim_loop_kinds[] = {
    [SIM_TEMPERATURE] = {"temperature", 25, -70, 190},
    [SIM_HUMIDITY] = {"humidity", 50, 0, 100},
    [SIM_ALTITUDE] = {"altitude", 0, 0, 100},
    [SIM_PRODUCT] = {"product", 25, -70, 190},
};

static const struct {
    double ambient;
    double rise_per_minute; /* at full output */
    double fall_per_minute;
    double settling_s; /* time constant near the set point */
    double drift_s;    /* time constant without control */
    double holding;    /* output that holds one unit above ambient */
    unsigned events;   /* that a standard chamber needs for it */
} responses[] = {
    [SIM_TEMPERATURE] = {23, 5, 3.5, 30, 3600, 0.4, 0x01},
    [SIM_HUMIDITY] = {45, 6, 4, 40, 1800, 0.6, 0x03},
    [SIM_ALTITUDE] = {0, 5, 10, 20, 600, 0.5, 0x10},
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

int sim_parse_loops(char *list, struct sim_process *processes, int most, struct sim_text *error)
{
    int count = 0;
    do {
        const struct sim_loop_kind *kind =
            SIM_CHOOSE(strsep(&list, "+"), "loop", sim_loop_kinds, error);
        if (kind == NULL) {
            return 0;
        }
        if (count == most) {
            sim_say(error, "there are at most %d loops", most);
            return 0;
        }
        processes[count++] = sim_process_at_rest((enum sim_quantity)(kind - sim_loop_kinds));
    } while (list != NULL);
    return count;
}

struct sim_process sim_process_at_rest(enum sim_quantity quantity)
{
    return (struct sim_process){.quantity = quantity, .value = responses[quantity].ambient};
}

static void control(struct sim_process *process, double setpoint, double seconds)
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

static void trail(struct sim_process *process, double goal, double seconds)
{
    process->value += approach(process->value, goal, seconds, responses[process->quantity].drift_s);
    process->output = 0;
}

/* Heads for the value that the present output would hold. */
static void drive(struct sim_process *process, double seconds)
{
    const struct sim_loop_kind *kind = &sim_loop_kinds[process->quantity];
    double balance = responses[process->quantity].ambient +
                     process->output / responses[process->quantity].holding;
    control(process, clamp(balance, kind->lower, kind->upper), seconds);
}

void sim_process_advance(struct sim_process *process, const struct sim_conditions *conditions,
                         double seconds)
{
    unsigned needed = responses[process->quantity].events;
    double output = process->output;
    if (process->quantity == SIM_PRODUCT) {
        trail(process, conditions->air, seconds);
    } else if ((conditions->events & needed) != needed) {
        trail(process, responses[process->quantity].ambient, seconds);
    } else if (conditions->manual) {
        drive(process, seconds);
    } else {
        control(process, conditions->setpoint, seconds);
    }
    if (conditions->manual) {
        process->output = output;
    }
}

int sim_slice_count(double seconds)
{
    return (int)fmin(ceil(seconds), MOST_SLICES);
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
