#include "drivers/simulator/ezt430/standard/setup.h"

#include <string.h>

#include "drivers/simulator/ezt430/standard/program.h"

/* The real codes are not known. Nobody should take these for them. */
enum {
    ARBITRARY_HOLD_CODE = 1111,
    ARBITRARY_STOP_CODE = 2222,
};

void standard_init(void *self)
{
    struct standard *standard = self;
    sim_core_init(&standard->chamber.core, standard->registers, STANDARD_REGISTERS,
                  STANDARD_OFFLINE);
    standard->transfer =
        (struct sim_transfer){.format = &standard_block_format, .core = &standard->chamber.core};
    standard->hold_code = ARBITRARY_HOLD_CODE;
    standard->stop_code = ARBITRARY_STOP_CODE;
}

static uint16_t alarm_setpoint(const struct standard *standard, int alarm)
{
    const double deviation = 10;
    const struct sim_loop_kind *kind = &sim_loop_kinds[standard->chamber.processes[0].quantity];
    enum standard_alarm_type type = standard->alarm_types[alarm];
    double value = type == STANDARD_DEVIATION ? deviation
                   : type == STANDARD_LOW     ? kind->lower
                                              : kind->upper;
    return (uint16_t)ezt430_encode(&standard->chamber, 0, value);
}

void standard_reset(void *self)
{
    struct standard *standard = self;
    const struct ezt430 *chamber = &standard->chamber;
    memset(standard->registers, 0, sizeof standard->registers);
    memset(&standard->registers[STANDARD_NAME], ' ',
           STANDARD_NAME_WORDS * sizeof *standard->registers);
    standard->registers[STANDARD_START_STEP] = 1;
    standard->registers[STANDARD_STATUS] = standard->stop_code;
    for (int loop = 0; loop < chamber->loop_count; loop++) {
        const struct sim_process *process = &chamber->processes[loop];
        uint16_t *words = &standard->registers[standard_loop_register(loop, STANDARD_VALUE)];
        words[STANDARD_VALUE] = (uint16_t)ezt430_encode(chamber, loop, process->value);
        words[STANDARD_SETPOINT] =
            (uint16_t)ezt430_encode(chamber, loop, sim_loop_kinds[process->quantity].setpoint);
    }
    for (int alarm = 0; alarm < STANDARD_ALARM_COUNT; alarm++) {
        standard->registers[STANDARD_ALARM_SETPOINTS + alarm] = alarm_setpoint(standard, alarm);
    }
}

static bool fit_code(const struct standard *standard, uint16_t *code, const char *value,
                     struct sim_text *error)
{
    long number = 0;
    if (!sim_parse_number(value, "the code", 1, UINT16_MAX, &number, error)) {
        return false;
    }
    *code = (uint16_t)number;
    return standard->hold_code != standard->stop_code ||
           sim_fail(error, "hold_code and stop_code are both %ld", number);
}

static bool fit_hold_code(void *self, char *value, struct sim_text *error)
{
    return fit_code(self, &((struct standard *)self)->hold_code, value, error);
}

static bool fit_stop_code(void *self, char *value, struct sim_text *error)
{
    return fit_code(self, &((struct standard *)self)->stop_code, value, error);
}

static bool fit_alarms(void *self, char *list, struct sim_text *error)
{
    static const char *const types[] = {[STANDARD_NO_ALARM] = "off",
                                        [STANDARD_HIGH] = "high",
                                        [STANDARD_LOW] = "low",
                                        [STANDARD_DEVIATION] = "deviation"};
    struct standard *standard = self;
    for (int alarm = 0; alarm < STANDARD_ALARM_COUNT; alarm++) {
        const char *const *type = SIM_CHOOSE(strsep(&list, "+"), "alarm type", types, error);
        if (type == NULL) {
            return false;
        }
        standard->alarm_types[alarm] = (enum standard_alarm_type)(type - types);
        if (list == NULL) {
            return true;
        }
    }
    return sim_fail(error, "there are %d alarms", STANDARD_ALARM_COUNT);
}

const struct sim_action standard_keys[] = {
    {"loops", ezt430_fit_loops},  {"decimals", ezt430_fit_decimals}, {"alarms", fit_alarms},
    {"hold_code", fit_hold_code}, {"stop_code", fit_stop_code},
};
