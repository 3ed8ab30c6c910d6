#include "drivers/simulator/ezt570/setup.h"

#include <stdlib.h>
#include <string.h>

#include "drivers/simulator/ezt570/blocks.h"
#include "drivers/simulator/ezt570/process.h"
#include "drivers/simulator/ezt570/runner.h"

/* What a real unit shows as the limits of an input that it lacks. */
static const struct sim_loop_kind absent_loop = {.lower = -3276, .upper = 3276};

static const uint16_t factory_settings[EZT_FIRST_LOOP] = {
    [EZT_ONLINE] = 1,
    [EZT_RECOVERY_TIME] = 60,
    [EZT_DEFROST_SETPOINT] = 50,
    [EZT_DEFROST_INTERVAL] = 720,
    [EZT_PRODUCT_UPPER] = 600,
    [EZT_PRODUCT_LOWER] = (uint16_t)-50,
    [EZT_CONDENSATION_MODE] = 1,
    [EZT_CONDENSATION_RAMP] = 10,
    [EZT_NAME] = 0x2020,
    0x2020,
    0x2020,
    0x2020,
    0x2020,
};

static uint16_t tenths(double value)
{
    return (uint16_t)(int)(10 * value);
}

static void reset_input(struct ezt *ezt, int input, const struct sim_loop_kind *kind)
{
    uint16_t *registers = ezt->registers;
    registers[ezt_value_register(input)] = 0;
    registers[ezt_alarm_register(input, EZT_ALARM_HIGH)] = tenths(kind->upper);
    registers[ezt_alarm_register(input, EZT_ALARM_LOW)] = tenths(kind->lower);
    registers[ezt_alarm_register(input, EZT_ALARM_HYSTERESIS)] = 10;
    if (input < EZT_LOOPS) {
        registers[ezt_loop_register(input, EZT_SETPOINT)] = tenths(kind->setpoint);
        registers[ezt_loop_register(input, EZT_UPPER_LIMIT)] = tenths(kind->upper);
        registers[ezt_loop_register(input, EZT_LOWER_LIMIT)] = tenths(kind->lower);
        ezt->loops[input] = (struct ezt_loop){.former_lower = INT16_MAX, .former_upper = INT16_MIN};
    }
}

static void reset_inputs(struct ezt *ezt)
{
    for (int input = 0; input < EZT_INPUTS; input++) {
        enum sim_quantity quantity = input < EZT_LOOPS ? ezt->inputs[input].quantity : SIM_PRODUCT;
        ezt->inputs[input] = sim_process_at_rest(quantity);
        reset_input(ezt, input,
                    ezt_input_is_fitted(ezt, input) ? &sim_loop_kinds[quantity] : &absent_loop);
    }
    ezt->registers[EZT_DEW_POINT] = 0;
    ezt_process_show(ezt);
    ezt_process_show_slow_values(ezt);
}

void *ezt_create(const void *variant, time_t clock)
{
    struct ezt *ezt = calloc(1, sizeof *ezt);
    if (ezt == NULL) {
        return NULL;
    }
    ezt->variant = variant;
    ezt->fitted = (struct ezt_fittings){
        .loops = 2, .events = EZT_ALL_EVENTS, .customer_events = EZT_ALL_EVENTS};
    ezt->inputs[1].quantity = SIM_HUMIDITY;
    ezt->clock = (double)clock;
    sim_core_init(&ezt->core, ezt->registers, EZT_REGISTERS, EZT_BUSY);
    ezt->transfer = (struct sim_transfer){.format = &ezt_block_format, .core = &ezt->core};
    memcpy(ezt->registers, factory_settings, sizeof factory_settings);
    reset_inputs(ezt);
    return ezt;
}

static bool fit_loops(struct ezt *ezt, char *list, struct sim_text *error)
{
    ezt->fitted.loops = sim_parse_loops(list, ezt->inputs, EZT_LOOPS, error);
    return ezt->fitted.loops > 0;
}

static bool fit_monitors(struct ezt *ezt, char *value, struct sim_text *error)
{
    long count = 0;
    bool valid = sim_parse_number(value, "monitors", 0, EZT_MONITORS, &count, error);
    ezt->fitted.monitors = (int)count;
    return valid;
}

static bool fit_options(struct ezt *ezt, char *list, struct sim_text *error)
{
    static const struct option {
        const char *name;
        enum ezt_option bit;
    } options[] = {
        {"defrost", EZT_DEFROST},
        {"product_control", EZT_PRODUCT_CONTROL},
        {"condensation", EZT_CONDENSATION},
    };
    do {
        const struct option *option = SIM_CHOOSE(strsep(&list, "+"), "option", options, error);
        if (option == NULL) {
            return false;
        }
        ezt->fitted.options |= option->bit;
    } while (list != NULL);
    return true;
}

static bool fit_events(struct ezt *ezt, char *list, struct sim_text *error)
{
    ezt->fitted.events = 0;
    do {
        long event = 0;
        if (!sim_parse_number(strsep(&list, "+"), "an event", 1, EZT_EVENTS_PER_WORD, &event,
                              error)) {
            return false;
        }
        ezt->fitted.events |= (uint16_t)(1U << (event - 1));
    } while (list != NULL);
    return true;
}

static bool fit_customer_events(struct ezt *ezt, char *value, struct sim_text *error)
{
    long count = 0;
    bool valid = sim_parse_number(value, "customer_events", 0, EZT_EVENTS_PER_WORD, &count, error);
    ezt->fitted.customer_events = (uint16_t)((1U << count) - 1);
    return valid;
}

static const struct key {
    const char *name;
    bool (*fit)(struct ezt *ezt, char *value, struct sim_text *error);
} keys[] = {
    {"loops", fit_loops},
    {"monitors", fit_monitors},
    {"options", fit_options},
    {"events", fit_events},
    {"customer_events", fit_customer_events},
};

bool ezt_configure(void *self, const char *key, char *value, struct sim_text *error)
{
    const struct key *known = SIM_CHOOSE(key, "key", keys, error);
    if (known == NULL) {
        return sim_fail(error, ", " SIM_COMMON_KEYS);
    }
    if (!known->fit(self, value, error)) {
        return false;
    }
    reset_inputs(self);
    return true;
}

void ezt_preset(void *self, const uint16_t *values, size_t count)
{
    struct ezt *ezt = self;
    memcpy(ezt->registers, values, count * sizeof *values);
    ezt->core.maintenance = ezt->registers[EZT_ONLINE] == 0;
    if (ezt->registers[EZT_BUSY] != 0 && !ezt->core.maintenance) {
        ezt->core.busy_until = SIM_NEVER;
    }
    for (int address = 0; address < EZT_REGISTERS; address++) {
        ezt_process_adopt(ezt, address);
    }
    ezt_runner_adopt(ezt);
}
