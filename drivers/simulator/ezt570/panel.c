#include "drivers/simulator/ezt570/panel.h"

#include "drivers/simulator/ezt570/alarms.h"
#include "drivers/simulator/ezt570/process.h"
#include "drivers/simulator/ezt570/runner.h"
#include "drivers/simulator/ezt570/writes.h"

static bool aligned(void *self, char *words, struct sim_text *answer)
{
    struct ezt *ezt = self;
    return sim_parse_last_switch(words, "aligned", &ezt->aligned_reads, answer);
}

bool ezt_alarm(void *self, char *words, struct sim_text *answer)
{
    return ezt_alarms_set(self, words, false, answer);
}

static bool notice(void *self, char *words, struct sim_text *answer)
{
    return ezt_alarms_set(self, words, true, answer);
}

static bool digital_input(void *self, char *words, struct sim_text *answer)
{
    struct ezt *ezt = self;
    long number = 0;
    bool on = false;
    if (!sim_parse_number(sim_next_word(&words), "the input", 1, EZT_DIGITAL_INPUTS, &number,
                          answer) ||
        !sim_parse_last_switch(words, "the input", &on, answer)) {
        return false;
    }
    ezt->digital_inputs &= ~(1U << number);
    ezt->digital_inputs |= (unsigned)on << number;
    return true;
}

static void remember_limit(struct ezt *ezt, int address)
{
    int index = ezt_loop_of(address);
    if (index < 0) {
        return;
    }
    struct ezt_loop *loop = &ezt->loops[index];
    int limit = ezt_signed(ezt, address);
    if (address == ezt_loop_register(index, EZT_LOWER_LIMIT) && limit < loop->former_lower) {
        loop->former_lower = limit;
    }
    if (address == ezt_loop_register(index, EZT_UPPER_LIMIT) && limit > loop->former_upper) {
        loop->former_upper = limit;
    }
}

/* A command is carried out, and a status is taken as the truth. */
static void set_status(struct ezt *ezt, uint16_t value)
{
    ezt->core.run_changed_at = ezt->core.now;
    if (value <= EZT_STOP_ALL_OFF || value == EZT_RUN ||
        (value == EZT_HOLD && ezt_is_running(ezt))) {
        ezt_runner_command(ezt, value);
    } else {
        ezt->registers[EZT_STATUS] = value;
        ezt_runner_adopt(ezt);
    }
}

void ezt_set(void *self, int address, uint16_t value)
{
    struct ezt *ezt = self;
    if (address == EZT_ONLINE) {
        sim_core_impose(&ezt->core, value == 0, ezt->core.busy_until);
    } else if (address == EZT_BUSY) {
        sim_core_impose(&ezt->core, ezt->core.maintenance, value != 0 ? SIM_NEVER : SIM_LONG_AGO);
    } else if (address == EZT_STATUS) {
        set_status(ezt, value);
    } else {
        remember_limit(ezt, address);
        ezt_apply(ezt, address, value);
        ezt_process_adopt(ezt, address);
    }
    if (address >= EZT_CURRENT_STEP && address <= EZT_MINUTES_SECONDS_LEFT) {
        ezt_runner_adopt(ezt);
    }
}

const struct sim_action ezt_verbs[] = {
    {"notice", notice},
    {"input", digital_input},
    {"aligned", aligned},
};
