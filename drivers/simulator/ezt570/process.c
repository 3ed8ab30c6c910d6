#include "drivers/simulator/ezt570/process.h"

#include <math.h>

#include "drivers/simulator/ezt570/calendar.h"

void ezt_process_advance(struct ezt *ezt, double seconds, bool powered)
{
    for (int input = 0; input < EZT_INPUTS; input++) {
        struct sim_conditions conditions = {.events = powered ? ezt->registers[EZT_EVENTS] : 0,
                                            .air = ezt->inputs[0].value};
        if (input < EZT_LOOPS) {
            conditions.setpoint = ezt_signed(ezt, ezt_loop_register(input, EZT_SETPOINT)) / 10.0;
        }
        if (ezt_input_is_fitted(ezt, input)) {
            sim_process_advance(&ezt->inputs[input], &conditions, seconds);
        }
    }
}

void ezt_process_show(struct ezt *ezt)
{
    for (int input = 0; input < EZT_INPUTS; input++) {
        if (ezt_input_is_fitted(ezt, input)) {
            ezt->registers[ezt_value_register(input)] =
                (uint16_t)lround(10 * ezt->inputs[input].value);
        }
    }
    for (int loop = 0; loop < ezt->fitted.loops; loop++) {
        ezt->registers[ezt_loop_register(loop, EZT_OUTPUT)] =
            (uint16_t)lround(100 * ezt->inputs[loop].output);
    }
}

void ezt_process_show_slow_values(struct ezt *ezt)
{
    ezt_date_encode(ezt->clock, &ezt->registers[EZT_CLOCK]);
    ezt->registers[EZT_CLOCK_SECONDS] = (uint16_t)fmod(ezt->clock, 60);
    for (int loop = 1; loop < ezt->fitted.loops; loop++) {
        if (ezt->inputs[loop].quantity == SIM_HUMIDITY) {
            double dew_point = sim_dew_point(ezt->inputs[0].value, ezt->inputs[loop].value);
            ezt->registers[EZT_DEW_POINT] = (uint16_t)lround(10 * dew_point);
        }
    }
}

void ezt_process_adopt(struct ezt *ezt, int address)
{
    if (address >= EZT_CLOCK && address <= EZT_CLOCK_SECONDS &&
        ezt_date_decode(&ezt->registers[EZT_CLOCK], &ezt->clock)) {
        ezt->clock += ezt->registers[EZT_CLOCK_SECONDS];
    }
    for (int input = 0; input < EZT_INPUTS; input++) {
        if (address == ezt_value_register(input)) {
            ezt->inputs[input].value = ezt_signed(ezt, address) / 10.0;
        }
    }
}

void ezt_autotune_advance(struct ezt *ezt, double seconds)
{
    for (int index = 0; index < ezt->fitted.loops; index++) {
        struct ezt_loop *loop = &ezt->loops[index];
        uint16_t *status = &ezt->registers[ezt_loop_register(index, EZT_AUTOTUNE)];
        if (*status == EZT_TUNING && loop->tuning_left_s > 0) {
            loop->tuning_left_s -= seconds;
            *status = loop->tuning_left_s > 0 ? EZT_TUNING : EZT_TUNE_OFF;
        } else if (loop->tune_command_due != 0 && ezt->core.now >= loop->tune_command_due) {
            *status = *status == EZT_TUNE_START ? EZT_TUNING : EZT_TUNE_OFF;
            loop->tuning_left_s = SIM_TUNING_S;
            loop->tune_command_due = 0;
        }
    }
}
