#include "drivers/simulator/ezt570/writes.h"

#include "drivers/simulator/ezt570/alarms.h"
#include "drivers/simulator/ezt570/runner.h"

static void set_start_step(struct ezt *ezt, uint16_t step)
{
    ezt->start_step = step;
    ezt->registers[EZT_START_STEP] = ezt->variant->start_step_readable ? step : 0;
}

static const struct {
    int address;
    void (*run)(struct ezt *ezt, uint16_t value);
} actions[] = {
    {EZT_STATUS, ezt_runner_command},          {EZT_ADVANCE, ezt_runner_change_step},
    {EZT_START_STEP, set_start_step},          {EZT_RESET, ezt_alarms_reset},
    {EZT_ADD_MINUTES, ezt_runner_add_minutes},
};

void ezt_apply(struct ezt *ezt, int address, uint16_t value)
{
    for (size_t i = 0; i < SIM_COUNT(actions); i++) {
        if (actions[i].address == address) {
            actions[i].run(ezt, value);
            return;
        }
    }
    ezt->registers[address] = value;
    int loop = ezt_loop_of(address);
    if (loop >= 0 && address == ezt_loop_register(loop, EZT_AUTOTUNE)) {
        bool is_command = value == EZT_TUNE_START || value == EZT_TUNE_CANCEL;
        ezt->loops[loop].tune_command_due = is_command ? ezt->core.now + EZT_COMMAND_DELAY : 0;
    }
}
