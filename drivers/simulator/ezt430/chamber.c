#include "drivers/simulator/ezt430/chamber.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

void *ezt430_create(const void *variant, time_t clock)
{
    (void)clock; /* neither interface shows it */
    const struct ezt430_interface *interface = variant;
    struct ezt430 *chamber = calloc(1, interface->state_size);
    if (chamber == NULL) {
        return NULL;
    }
    *chamber = (struct ezt430){
        .interface = interface,
        .loop_count = EZT430_LOOPS,
        .loops = {{.decimals = 1}, {.decimals = 1}},
        .processes = {sim_process_at_rest(SIM_TEMPERATURE), sim_process_at_rest(SIM_HUMIDITY)},
    };
    interface->init(chamber);
    interface->reset(chamber);
    return chamber;
}

bool ezt430_fit_loops(void *self, char *list, struct sim_text *error)
{
    struct ezt430 *chamber = self;
    chamber->loop_count = sim_parse_loops(list, chamber->processes, EZT430_LOOPS, error);
    return chamber->loop_count > 0;
}

bool ezt430_fit_decimals(void *self, char *list, struct sim_text *error)
{
    struct ezt430 *chamber = self;
    long decimals = 0;
    for (int loop = 0; loop < EZT430_LOOPS; loop++) {
        bool repeats = loop > 0 && list == NULL;
        if (!repeats && !sim_parse_number(strsep(&list, "+"), "decimals", 0, EZT430_MOST_DECIMALS,
                                          &decimals, error)) {
            return false;
        }
        chamber->loops[loop].decimals = (int)decimals;
    }
    return list == NULL || sim_fail(error, "decimals are for at most %d loops", EZT430_LOOPS);
}

bool ezt430_configure(void *self, const char *key, char *value, struct sim_text *error)
{
    const struct ezt430_interface *interface = ((struct ezt430 *)self)->interface;
    const struct sim_action *known =
        sim_choose(key, "key", interface->keys, interface->key_count, sizeof *known, error);
    bool valid =
        known != NULL ? known->run(self, value, error) : sim_fail(error, ", " SIM_COMMON_KEYS);
    if (valid) {
        interface->reset(self);
    }
    return valid;
}

static void coast(struct ezt430 *chamber, double seconds)
{
    for (int loop = 0; loop < chamber->loop_count; loop++) {
        struct sim_conditions all_off = {.air = chamber->processes[0].value};
        sim_process_advance(&chamber->processes[loop], &all_off, seconds);
    }
}

void ezt430_advance(void *self, const struct sim_tick *tick)
{
    struct ezt430 *chamber = self;
    const struct ezt430_interface *interface = chamber->interface;
    if (!tick->powered) {
        coast(chamber, tick->seconds);
        interface->lose_power(self);
    } else if (!chamber->core.maintenance) {
        int slices = sim_slice_count(tick->seconds);
        for (int i = 0; i < slices; i++) {
            interface->age(self, tick->seconds / slices);
        }
        interface->operate(self);
    }
    interface->show_status(self);
}

int ezt430_encode(const struct ezt430 *chamber, int loop, double value)
{
    const struct ezt430_loop *scale = &chamber->loops[loop];
    double shown = scale->fahrenheit ? value * 1.8 + 32 : value;
    return (int)lround(fmin(fmax(shown * pow(10, scale->decimals), INT16_MIN), INT16_MAX));
}

double ezt430_decode(const struct ezt430 *chamber, int loop, double raw)
{
    const struct ezt430_loop *scale = &chamber->loops[loop];
    double shown = raw / pow(10, scale->decimals);
    return scale->fahrenheit ? (shown - 32) / 1.8 : shown;
}

bool ezt430_tune(struct ezt430 *chamber, int loop, bool on, double seconds)
{
    double *tuned_s = &chamber->loops[loop].tuned_s;
    bool controls = chamber->processes[loop].quantity != SIM_PRODUCT;
    bool goes_on = on && controls && *tuned_s + seconds < SIM_TUNING_S;
    *tuned_s = goes_on ? *tuned_s + seconds : 0;
    return goes_on;
}

static void show_alarm(struct ezt430 *chamber, int index, bool on)
{
    const struct ezt430_alarm *alarm = &chamber->interface->alarms[index];
    unsigned bits = alarm->bits;
    unsigned lowest = bits & -bits;
    sim_set_bits(&chamber->core.registers[alarm->address], on ? lowest : bits, on);
}

bool ezt430_alarm(void *self, char *words, struct sim_text *error)
{
    struct ezt430 *chamber = self;
    const struct ezt430_interface *interface = chamber->interface;
    const struct ezt430_alarm *alarm = sim_choose(sim_next_word(&words), "alarm", interface->alarms,
                                                  interface->alarm_count, sizeof *alarm, error);
    bool on = false;
    if (alarm == NULL || !sim_parse_last_switch(words, alarm->name, &on, error)) {
        return false;
    }
    int index = (int)(alarm - interface->alarms);
    sim_set_bits(&chamber->causes, 1U << index, on);
    show_alarm(chamber, index, on);
    return true;
}

void ezt430_trip(struct ezt430 *chamber, int alarm)
{
    show_alarm(chamber, alarm, true);
}

void ezt430_reset_alarm(struct ezt430 *chamber, int alarm, bool beyond_limit)
{
    if (!beyond_limit && (chamber->causes >> alarm & 1) == 0) {
        show_alarm(chamber, alarm, false);
    }
}

bool ezt430_refuse_absent_loop(int address, struct sim_verdict *verdict)
{
    return sim_refuse(verdict, SIM_NOT_FITTED, "register %d is for a loop that is not fitted",
                      address);
}
