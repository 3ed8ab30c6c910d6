#include "drivers/simulator/ezt570/ranges.h"

enum form {
    READ_ONLY,
    ANY,
    BETWEEN,
    ONE_OF,
    AT_MOST_ONE_BIT,
    SETPOINT,
    AUTOTUNE,
    ALARM_TYPE,
    EVENT_BITS,
    INPUT_BITS,
};

struct range {
    enum form form;
    int low;
    int high;
    unsigned choices; /* bit n allows the value n */
    unsigned option;
};

#define BIT(n) (1U << (n))

static const struct range general_ranges[EZT_REGISTERS] = {
    [EZT_RECOVERY_MODE] = {ONE_OF, .choices = BIT(0) | BIT(1) | BIT(2) | BIT(4) | BIT(8)},
    [EZT_RECOVERY_TIME] = {BETWEEN, .high = INT16_MAX},
    [EZT_DEFROST_MODE] = {BETWEEN, .high = 2, .option = EZT_DEFROST},
    [EZT_DEFROST_SETPOINT] = {ANY, .option = EZT_DEFROST},
    [EZT_DEFROST_INTERVAL] = {BETWEEN, .high = INT16_MAX, .option = EZT_DEFROST},
    [EZT_PRODUCT_MODE] = {ONE_OF, .choices = BIT(0) | BIT(1) | BIT(2) | BIT(4) | BIT(5) | BIT(6),
                          .option = EZT_PRODUCT_CONTROL},
    [EZT_PRODUCT_UPPER] = {ANY, .option = EZT_PRODUCT_CONTROL},
    [EZT_PRODUCT_LOWER] = {ANY, .option = EZT_PRODUCT_CONTROL},
    [EZT_CONDENSATION_ON] = {BETWEEN, .high = 1, .option = EZT_CONDENSATION},
    [EZT_CONDENSATION_MODE] = {ONE_OF, .choices = BIT(1) | BIT(2) | BIT(4) | BIT(8),
                               .option = EZT_CONDENSATION},
    [EZT_CONDENSATION_INPUTS] = {INPUT_BITS, .option = EZT_CONDENSATION},
    [EZT_CONDENSATION_RAMP] = {BETWEEN, .high = 180, .option = EZT_CONDENSATION},
    [EZT_LIGHT] = {BETWEEN, .high = 1},
    [EZT_EVENTS] = {.form = EVENT_BITS},
    [EZT_CUSTOMER_EVENTS] = {.form = EVENT_BITS},
    [EZT_STATUS] = {ONE_OF, .choices = BIT(EZT_STOP) | BIT(EZT_STOP_ALL_OFF) | BIT(EZT_HOLD) |
                                       BIT(EZT_RUN)},
    [EZT_ADVANCE] = {BETWEEN, EZT_PREVIOUS_STEP, .high = EZT_NEXT_STEP},
    [EZT_START_STEP] = {BETWEEN, 1, .high = EZT_MOST_STEPS},
    [EZT_RESET] = {BETWEEN, EZT_RESET_ALARMS, .high = EZT_RESET_PUMPDOWN},
    [EZT_ADD_MINUTES] = {BETWEEN, .high = INT16_MAX},
};

static const struct range loop_ranges[EZT_LOOP_ALARM] = {
    [EZT_SETPOINT] = {.form = SETPOINT},
    [EZT_AUTOTUNE] = {.form = AUTOTUNE},
    [EZT_UPPER_LIMIT] = {.form = ANY},
    [EZT_LOWER_LIMIT] = {.form = ANY},
};

static const struct range alarm_ranges[] = {
    [EZT_ALARM_TYPE] = {.form = ALARM_TYPE},
    [EZT_ALARM_MODES] = {.form = ANY},
    [EZT_ALARM_OUTPUT] = {.form = AT_MOST_ONE_BIT},
    [EZT_ALARM_HIGH] = {.form = ANY},
    [EZT_ALARM_LOW] = {.form = ANY},
    [EZT_ALARM_HYSTERESIS] = {BETWEEN, .high = INT16_MAX},
};

/* The input that a register belongs to, or -1. */
static int input_of(int address)
{
    if (address >= EZT_FIRST_MONITOR && address < EZT_AFTER_MONITORS) {
        return EZT_LOOPS + (address - EZT_FIRST_MONITOR) / EZT_MONITOR_WORDS;
    }
    return ezt_loop_of(address);
}

static struct range range_of(const struct ezt *ezt, int address)
{
    const struct range read_only = {.form = READ_ONLY};
    int input = input_of(address);
    if (address >= EZT_REGISTERS ||
        (address == EZT_PRODUCT_MODE && !ezt->variant->product_control_writable)) {
        return read_only;
    }
    if (input < 0) {
        return general_ranges[address];
    }
    int alarm_word = address - ezt_alarm_register(input, EZT_ALARM_TYPE);
    if (alarm_word >= 0) {
        return alarm_ranges[alarm_word];
    }
    return input < EZT_LOOPS ? loop_ranges[address - ezt_loop_register(input, EZT_SETPOINT)]
                             : read_only;
}

static bool is_alarm_type(const struct ezt *ezt, int input, int type)
{
    if (type == EZT_DEVIATION_HIGH || type == EZT_DEVIATION_LOW || type == EZT_DEVIATION_BOTH) {
        return input < EZT_LOOPS;
    }
    return type == EZT_NO_ALARM || type == ezt->variant->high_alarm_type ||
           type == EZT_ABSOLUTE_LOW || type == EZT_ABSOLUTE_BOTH;
}

static bool is_listed(const struct ezt *ezt, const struct range *range, int address, int value)
{
    switch (range->form) {
    case BETWEEN:
        return value >= range->low && value <= range->high;
    case ONE_OF:
        return value >= 0 && value < 32 && (range->choices & BIT(value)) != 0;
    case AT_MOST_ONE_BIT:
        return value >= 0 && (value & (value - 1)) == 0;
    case AUTOTUNE:
        return value == EZT_TUNE_START || value == EZT_TUNE_CANCEL ||
               (value == EZT_TUNE_OFF && ezt->variant->autotune_off_writable);
    case ALARM_TYPE:
        return is_alarm_type(ezt, input_of(address), value);
    default:
        return true;
    }
}

bool ezt_check_setpoint(const struct ezt *ezt, int loop, uint16_t value,
                        struct sim_verdict *verdict)
{
    int setpoint = (int16_t)value;
    int lower = ezt_signed(ezt, ezt_loop_register(loop, EZT_LOWER_LIMIT));
    int upper = ezt_signed(ezt, ezt_loop_register(loop, EZT_UPPER_LIMIT));
    if ((setpoint < lower && setpoint < ezt->loops[loop].former_lower) ||
        (setpoint > upper && setpoint > ezt->loops[loop].former_upper)) {
        return sim_refuse(verdict, SIM_BEYOND_LIMITS,
                          "set point %.1f is outside loop %d's limits of %.1f to %.1f",
                          setpoint / 10.0, loop + 1, lower / 10.0, upper / 10.0);
    }
    return true;
}

static bool check_value(const struct ezt *ezt, const struct range *range, int address,
                        uint16_t value, struct sim_verdict *verdict)
{
    unsigned raised = value & ~(unsigned)ezt->registers[address];
    switch (range->form) {
    case SETPOINT:
        return ezt_check_setpoint(ezt, ezt_loop_of(address), value, verdict);
    case EVENT_BITS:
        return sim_check_bits(
            address, raised, EZT_ALL_EVENTS,
            address == EZT_EVENTS ? ezt->fitted.events : ezt->fitted.customer_events, verdict);
    case INPUT_BITS: /* the product, then the monitors */
        return sim_check_bits(address, raised, BIT(1 + EZT_MONITORS) - 1,
                              BIT(1 + ezt->fitted.monitors) - 1, verdict);
    default:
        return is_listed(ezt, range, address, (int16_t)value) ||
               sim_refuse_value(address, value, verdict);
    }
}

bool ezt_check_write(const struct ezt *ezt, int address, uint16_t value,
                     struct sim_verdict *verdict)
{
    if (address == EZT_ONLINE) {
        return sim_refuse(verdict, SIM_NOT_WRITABLE, "register 0 can switch the controller off");
    }
    struct range range = range_of(ezt, address);
    if (range.form == READ_ONLY) {
        return sim_refuse_read_only(address, verdict);
    }
    int input = input_of(address);
    if ((range.option & ~ezt->fitted.options) != 0 ||
        (input >= 0 && !ezt_input_is_fitted(ezt, input))) {
        return sim_refuse(verdict, SIM_NOT_FITTED,
                          "register %d is for a loop, monitor or option that is not fitted",
                          address);
    }
    return check_value(ezt, &range, address, value, verdict);
}
