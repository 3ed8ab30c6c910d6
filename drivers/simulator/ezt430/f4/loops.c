#include "drivers/simulator/ezt430/f4/loops.h"

#include <math.h>

enum {
    TEMPERATURE_UNITS = 0,
    PROCESS_UNITS = 3,
};

static void rescale(struct f4 *f4)
{
    struct ezt430 *chamber = &f4->chamber;
    for (int loop = 0; loop < chamber->loop_count; loop++) {
        chamber->loops[loop].decimals =
            sim_clamp(f4_get(f4, F4_DECIMALS, loop), 0, EZT430_MOST_DECIMALS);
        chamber->loops[loop].fahrenheit =
            f4_get(f4, F4_UNITS, loop) == TEMPERATURE_UNITS && f4_get(f4, F4_CELSIUS, 0) == 0;
        f4->loops[loop].levels[F4_VALUE] = chamber->processes[loop].value;
        for (enum f4_item item = F4_VALUE; item <= F4_ALARM_HIGH; item++) {
            f4_show(f4, item, loop, ezt430_encode(chamber, loop, f4->loops[loop].levels[item]));
        }
    }
}

void f4_loops_reset(struct f4 *f4)
{
    const struct ezt430 *chamber = &f4->chamber;
    f4_show(f4, F4_CELSIUS, 0, 1);
    for (int loop = 0; loop < chamber->loop_count; loop++) {
        enum sim_quantity quantity = chamber->processes[loop].quantity;
        const struct sim_loop_kind *kind = &sim_loop_kinds[quantity];
        bool is_temperature = quantity == SIM_TEMPERATURE || quantity == SIM_PRODUCT;
        f4->loops[loop] = (struct f4_loop){
            .levels = {[F4_SETPOINT] = kind->setpoint,
                       [F4_LOWER_LIMIT] = kind->lower,
                       [F4_UPPER_LIMIT] = kind->upper,
                       [F4_ALARM_LOW] = kind->lower,
                       [F4_ALARM_HIGH] = kind->upper},
            .lowest = kind->lower,
            .highest = kind->upper,
        };
        f4_show(f4, F4_DECIMALS, loop, chamber->loops[loop].decimals);
        f4_show(f4, F4_UNITS, loop, is_temperature ? TEMPERATURE_UNITS : PROCESS_UNITS);
        f4_show(f4, F4_SOAK_BAND, loop, ezt430_encode(chamber, loop, 1));
    }
    rescale(f4);
}

void f4_loops_adopt(struct f4 *f4, struct f4_place place)
{
    struct ezt430 *chamber = &f4->chamber;
    if (place.item == F4_DECIMALS || place.item == F4_UNITS || place.item == F4_CELSIUS) {
        rescale(f4);
    } else if (place.item >= F4_VALUE && place.item <= F4_ALARM_HIGH) {
        struct f4_loop *loop = &f4->loops[place.index];
        loop->levels[place.item] =
            ezt430_decode(chamber, place.index, f4_get(f4, place.item, place.index));
        loop->lowest = fmin(loop->lowest, loop->levels[F4_LOWER_LIMIT]);
        loop->highest = fmax(loop->highest, loop->levels[F4_UPPER_LIMIT]);
        if (place.item == F4_VALUE) {
            chamber->processes[place.index].value = loop->levels[F4_VALUE];
        }
    }
}

static bool is_beyond_limit(const struct f4 *f4, int loop)
{
    int value = f4_get(f4, F4_VALUE, loop);
    return loop < f4->chamber.loop_count &&
           (value < f4_get(f4, F4_ALARM_LOW, loop) || value > f4_get(f4, F4_ALARM_HIGH, loop));
}

void f4_loops_clear_alarm(struct f4 *f4, int alarm)
{
    ezt430_reset_alarm(&f4->chamber, alarm, is_beyond_limit(f4, alarm));
}

void f4_loops_tune(struct f4 *f4, double seconds)
{
    for (int loop = 0; loop < f4->chamber.loop_count; loop++) {
        bool on = f4_get(f4, F4_AUTOTUNE, loop) != 0;
        f4_show(f4, F4_AUTOTUNE, loop, ezt430_tune(&f4->chamber, loop, on, seconds));
    }
}

static unsigned events_on(const struct f4 *f4)
{
    unsigned events = 0;
    for (int event = 0; event < EZT430_EVENTS; event++) {
        events |= f4_get(f4, F4_EVENT, event) != 0 ? 1U << event : 0;
    }
    return events;
}

void f4_loops_advance(struct f4 *f4, double seconds)
{
    struct ezt430 *chamber = &f4->chamber;
    for (int loop = 0; loop < chamber->loop_count; loop++) {
        struct sim_process *process = &chamber->processes[loop];
        struct sim_conditions conditions = {
            .events = events_on(f4),
            .air = chamber->processes[0].value,
            .setpoint = f4_is_running(f4) ? ezt430_decode(chamber, loop, f4->run.setpoints[loop])
                                          : f4->loops[loop].levels[F4_SETPOINT],
        };
        sim_process_advance(process, &conditions, seconds);
        f4_show(f4, F4_VALUE, loop, ezt430_encode(chamber, loop, process->value));
        f4_show(f4, F4_OUTPUT_A, loop, lround(100 * fmax(process->output, 0)));
        f4_show(f4, F4_OUTPUT_B, loop, lround(100 * fmin(process->output, 0)));
        if (is_beyond_limit(f4, loop)) {
            ezt430_trip(chamber, loop);
        }
    }
    f4_loops_tune(f4, seconds);
}
