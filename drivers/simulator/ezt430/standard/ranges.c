#include "drivers/simulator/ezt430/standard/ranges.h"

enum {
    FULL_OUTPUT = 10000,
    WIDEST_DEVIATION = 18000,
    ALL_LOOPS = (1 << EZT430_LOOPS) - 1,
    ALL_EVENTS = (1 << EZT430_EVENTS) - 1,
};

/* No register shows this range, so the master is not blamed for leaving it. */
static bool check_unseen_range(uint16_t value, int low, int high, struct sim_verdict *verdict)
{
    if ((int16_t)value < low || (int16_t)value > high) {
        verdict->exception = SIM_ILLEGAL_VALUE;
    }
    return verdict->exception == SIM_NO_EXCEPTION;
}

static bool check_setpoint(const struct ezt430 *chamber, int loop, uint16_t value,
                           struct sim_verdict *verdict)
{
    const struct sim_loop_kind *kind = &sim_loop_kinds[chamber->processes[loop].quantity];
    return check_unseen_range(value, ezt430_encode(chamber, loop, kind->lower),
                              ezt430_encode(chamber, loop, kind->upper), verdict);
}

static bool check_output(const struct standard *standard, int loop, uint16_t value,
                         struct sim_verdict *verdict)
{
    if (!standard_bit(standard, STANDARD_MANUAL, loop)) {
        return sim_refuse(verdict, SIM_NOT_WRITABLE,
                          "loop %d's output is read-only outside manual mode", loop + 1);
    }
    return ((int16_t)value >= -FULL_OUTPUT && (int16_t)value <= FULL_OUTPUT) ||
           sim_refuse_value(standard_loop_register(loop, STANDARD_OUTPUT), value, verdict);
}

static bool check_loop_or_alarm(const struct standard *standard, int address, uint16_t value,
                                struct sim_verdict *verdict)
{
    int alarm = address - STANDARD_ALARM_SETPOINTS;
    if (alarm >= 0 && alarm < STANDARD_ALARM_COUNT) {
        return standard->alarm_types[alarm] != STANDARD_DEVIATION ||
               check_unseen_range(value, -WIDEST_DEVIATION, WIDEST_DEVIATION, verdict);
    }
    bool is_output = standard_loop_of(address, STANDARD_OUTPUT) >= 0;
    int loop = standard_loop_of(address, is_output ? STANDARD_OUTPUT : STANDARD_SETPOINT);
    if (loop < 0) {
        return sim_refuse_read_only(address, verdict);
    }
    if (loop >= standard->chamber.loop_count) {
        return ezt430_refuse_absent_loop(address, verdict);
    }
    return is_output ? check_output(standard, loop, value, verdict)
                     : check_setpoint(&standard->chamber, loop, value, verdict);
}

bool standard_check_write(const struct standard *standard, int address, uint16_t value,
                          struct sim_verdict *verdict)
{
    unsigned raised =
        address < STANDARD_REGISTERS ? value & ~(unsigned)standard->registers[address] : 0;
    switch (address) {
    case STANDARD_ALARM_RESET:
        return value <= 1 || sim_refuse_value(address, value, verdict);
    case STANDARD_MANUAL:
    case STANDARD_AUTOTUNE:
        return sim_check_bits(address, raised, ALL_LOOPS, (1U << standard->chamber.loop_count) - 1,
                              verdict);
    case STANDARD_RESERVED:
        return sim_refuse(verdict, SIM_NOT_WRITABLE, "register %d is reserved", address);
    case STANDARD_EVENTS:
        return sim_check_bits(address, raised, ALL_EVENTS, ALL_EVENTS, verdict);
    case STANDARD_START_STEP:
        return (value >= 1 && value <= EZT430_MOST_STEPS) ||
               sim_refuse_value(address, value, verdict);
    case STANDARD_STATUS:
        return value == STANDARD_RUN || value == standard->hold_code ||
               value == standard->stop_code || sim_refuse_value(address, value, verdict);
    default:
        return check_loop_or_alarm(standard, address, value, verdict);
    }
}
