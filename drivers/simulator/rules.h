/* The rules that a master can break, and a controller's verdict on a request. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

enum sim_rule {
    SIM_NO_RULE,
    SIM_TOO_SOON,
    SIM_TALKED_OVER,
    SIM_TOO_OFTEN,
    SIM_BAD_FRAME,
    SIM_BROADCAST,
    SIM_BAD_FUNCTION,
    SIM_BAD_READ,
    SIM_NOT_WRITABLE,
    SIM_NOT_FITTED,
    SIM_OUT_OF_RANGE,
    SIM_BEYOND_LIMITS,
    SIM_WRITE_WHILE_BUSY,
    SIM_MULTIPLE_WRITE,
    SIM_BLOCK_ORDER,
    SIM_BLOCK_TOO_SOON,
    SIM_HEADER_TOO_SOON,
    SIM_LOAD_WHILE_RUNNING,
    SIM_WRITE_IN_TRANSFER,
    SIM_START_WITHOUT_STEP,
    SIM_EDIT_ORDER,
    SIM_MISSING_SAVE,
};

enum sim_exception {
    SIM_NO_EXCEPTION,
    SIM_ILLEGAL_FUNCTION,
    SIM_ILLEGAL_ADDRESS,
    SIM_ILLEGAL_VALUE,
};

/* Zeroed, it accepts the request. Refusing and blaming are independent: a controller carries out
 * some wrong requests, and refuses some that the master could not know to be wrong. */
struct sim_verdict {
    enum sim_exception exception;
    bool ignored; /* acknowledged without effect */
    enum sim_rule broken;
    char detail[160];
};

const char *sim_rule_name(enum sim_rule rule);

void sim_blame(struct sim_verdict *verdict, enum sim_rule rule, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* Blames, refuses with the exception that suits the rule, and returns false. */
bool sim_refuse(struct sim_verdict *verdict, enum sim_rule rule, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* Checks that `bits` are among those that are assigned, and among those that are fitted. */
bool sim_check_bits(int address, unsigned bits, unsigned assigned, unsigned fitted,
                    struct sim_verdict *verdict);

/* Verdicts that every model has occasion for. The refusals return false. */
bool sim_refuse_value(int address, uint16_t value, struct sim_verdict *verdict);
bool sim_refuse_read_only(int address, struct sim_verdict *verdict);
void sim_ignore_multiple_write(int address, struct sim_verdict *verdict);
