#include "drivers/simulator/rules.h"

#include <stdarg.h>
#include <stdio.h>

static const struct {
    const char *name;
    enum sim_exception exception;
} rules[] = {
    [SIM_TOO_SOON] = {.name = "too_soon"},
    [SIM_TALKED_OVER] = {.name = "talked_over"},
    [SIM_TOO_OFTEN] = {.name = "too_often"},
    [SIM_BAD_FRAME] = {"bad_frame", SIM_ILLEGAL_VALUE},
    [SIM_BROADCAST] = {.name = "broadcast"},
    [SIM_BAD_FUNCTION] = {"bad_function", SIM_ILLEGAL_FUNCTION},
    [SIM_BAD_READ] = {"bad_read", SIM_ILLEGAL_ADDRESS},
    [SIM_NOT_WRITABLE] = {"not_writable", SIM_ILLEGAL_ADDRESS},
    [SIM_NOT_FITTED] = {"not_fitted", SIM_ILLEGAL_ADDRESS},
    [SIM_OUT_OF_RANGE] = {"out_of_range", SIM_ILLEGAL_VALUE},
    [SIM_BEYOND_LIMITS] = {"beyond_limits", SIM_ILLEGAL_VALUE},
    [SIM_WRITE_WHILE_BUSY] = {.name = "write_while_busy"},
    [SIM_MULTIPLE_WRITE] = {.name = "multiple_write"},
    [SIM_BLOCK_ORDER] = {"block_order", SIM_ILLEGAL_ADDRESS},
    [SIM_BLOCK_TOO_SOON] = {"block_too_soon", SIM_ILLEGAL_VALUE},
    [SIM_HEADER_TOO_SOON] = {"header_too_soon", SIM_ILLEGAL_VALUE},
    [SIM_LOAD_WHILE_RUNNING] = {"load_while_running", SIM_ILLEGAL_VALUE},
    [SIM_WRITE_IN_TRANSFER] = {.name = "write_in_transfer"},
    [SIM_START_WITHOUT_STEP] = {.name = "start_without_step"},
    [SIM_EDIT_ORDER] = {"edit_order", SIM_ILLEGAL_VALUE},
    [SIM_MISSING_SAVE] = {"missing_save", SIM_ILLEGAL_VALUE},
};

const char *sim_rule_name(enum sim_rule rule)
{
    return rules[rule].name;
}

void sim_blame(struct sim_verdict *verdict, enum sim_rule rule, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(verdict->detail, sizeof verdict->detail, format, arguments);
    va_end(arguments);
    verdict->broken = rule;
}

bool sim_refuse(struct sim_verdict *verdict, enum sim_rule rule, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(verdict->detail, sizeof verdict->detail, format, arguments);
    va_end(arguments);
    verdict->broken = rule;
    verdict->exception = rules[rule].exception;
    return false;
}

bool sim_check_bits(int address, unsigned bits, unsigned assigned, unsigned fitted,
                    struct sim_verdict *verdict)
{
    if ((bits & ~assigned) != 0) {
        return sim_refuse(verdict, SIM_OUT_OF_RANGE, "bits 0x%04X of register %d are unassigned",
                          bits & ~assigned, address);
    }
    if ((bits & ~fitted) != 0) {
        return sim_refuse(verdict, SIM_NOT_FITTED,
                          "bits 0x%04X of register %d are for something that is not fitted",
                          bits & ~fitted, address);
    }
    return true;
}

bool sim_refuse_value(int address, uint16_t value, struct sim_verdict *verdict)
{
    return sim_refuse(verdict, SIM_OUT_OF_RANGE, "register %d does not take the value %d", address,
                      (int16_t)value);
}

bool sim_refuse_read_only(int address, struct sim_verdict *verdict)
{
    return sim_refuse(verdict, SIM_NOT_WRITABLE, "register %d is read-only or not listed", address);
}

void sim_ignore_multiple_write(int address, struct sim_verdict *verdict)
{
    sim_blame(verdict, SIM_MULTIPLE_WRITE,
              "function 16 at register %d has no effect; it is only for a profile's blocks",
              address);
    verdict->ignored = true;
}
