/* The EZT-430i behind either of its interfaces: loops, scaling, autotune and alarms. */
#pragma once

#include "drivers/simulator/model.h"
#include "drivers/simulator/physics.h"

enum {
    EZT430_LOOPS = 2,
    EZT430_EVENTS = 6,
    EZT430_MOST_STEPS = 64,
    EZT430_MOST_DECIMALS = 3,
};

struct ezt430_alarm {
    const char *name;
    int address;
    uint16_t bits;
};

struct ezt430_loop {
    int decimals;
    bool fahrenheit;
    double tuned_s;
};

/* An interface's state begins with this struct. */
struct ezt430 {
    struct sim_core core;
    const struct ezt430_interface *interface;
    int loop_count;
    struct ezt430_loop loops[EZT430_LOOPS];
    struct sim_process processes[EZT430_LOOPS];
    uint16_t causes; /* of the alarms that were switched on by name, by their place in the list */
};

/* A model's variant. `self` is the interface's state. */
struct ezt430_interface {
    size_t state_size;
    const struct sim_action *keys;
    size_t key_count;
    const struct ezt430_alarm *alarms; /* the numbered ones first */
    size_t alarm_count;

    void (*init)(void *self);
    /* Makes the registers agree with the keys. */
    void (*reset)(void *self);
    /* Lets one slice of simulated time pass. */
    void (*age)(void *self, double seconds);
    /* Does what is due by the real clock, even in a chamber held still. */
    void (*operate)(void *self);
    void (*lose_power)(void *self);
    void (*show_status)(void *self);
};

/* The contracts are those of struct sim_behaviour. */
void *ezt430_create(const void *variant, time_t clock);
bool ezt430_configure(void *self, const char *key, char *value, struct sim_text *error);
void ezt430_advance(void *self, const struct sim_tick *tick);
bool ezt430_alarm(void *self, char *words, struct sim_text *error);

/* The keys that both interfaces have. */
bool ezt430_fit_loops(void *self, char *list, struct sim_text *error);
bool ezt430_fit_decimals(void *self, char *list, struct sim_text *error);

/* Between the physics' units and a loop's registers. A value that does not fit saturates. */
int ezt430_encode(const struct ezt430 *chamber, int loop, double value);
double ezt430_decode(const struct ezt430 *chamber, int loop, double raw);

/* Lets time pass for a loop's autotune, and returns whether that is still on. */
bool ezt430_tune(struct ezt430 *chamber, int loop, bool on, double seconds);

/* Alarms latch: a reset clears one only if neither its limit nor a command is holding it. */
void ezt430_trip(struct ezt430 *chamber, int alarm);
void ezt430_reset_alarm(struct ezt430 *chamber, int alarm, bool beyond_limit);

bool ezt430_refuse_absent_loop(int address, struct sim_verdict *verdict);

static inline int ezt430_signed(const struct ezt430 *chamber, int address)
{
    return (int16_t)chamber->core.registers[address];
}
