/* The standard interface's registers and state. No driver shares these numbers. */
#pragma once

#include "drivers/simulator/ezt430/chamber.h"
#include "drivers/simulator/transfer.h"

enum standard_register {
    STANDARD_OFFLINE = 0,
    STANDARD_ALARM_RESET = 1,
    STANDARD_OUT_OF_SYNC = 2,
    STANDARD_COMMUNICATION_ALARMS = 3,
    STANDARD_CONTROL_ERRORS = 4,
    STANDARD_ALARMS = 5,
    STANDARD_MANUAL = 9,
    STANDARD_AUTOTUNE = 10,
    STANDARD_RESERVED = 11,
    STANDARD_EVENTS = 12,
    STANDARD_START_STEP = 14,
    STANDARD_STATUS = 15,
    STANDARD_NAME = 16,
    STANDARD_CURRENT_STEP = 23,
    STANDARD_STEP_COUNT = 24,
    STANDARD_STEP_TIME = 25,
    STANDARD_TIME_LEFT = 26,
    STANDARD_CYCLES_LEFT = 27,
    STANDARD_TARGETS = 31,
    STANDARD_FIRST_LOOP = 35,
    STANDARD_AFTER_LOOPS = 45,
    STANDARD_ALARM_SETPOINTS = 51,
    STANDARD_REGISTERS = 60,
};

enum standard_loop_word {
    STANDARD_VALUE,
    STANDARD_SETPOINT,
    STANDARD_OUTPUT,
    STANDARD_LOOP_STATUS,
    STANDARD_ERROR_CODE,
    STANDARD_LOOP_WORDS,
};

enum {
    STANDARD_RUN = 0,
    STANDARD_ALARM_COUNT = 6,
    STANDARD_NAME_WORDS = 7,
};

/* Chosen at the panel; no register shows it. */
enum standard_alarm_type {
    STANDARD_NO_ALARM,
    STANDARD_HIGH,
    STANDARD_LOW,
    STANDARD_DEVIATION,
};

struct standard {
    struct ezt430 chamber;
    uint16_t registers[STANDARD_REGISTERS];
    uint16_t hold_code;
    uint16_t stop_code;
    enum standard_alarm_type alarm_types[STANDARD_ALARM_COUNT];

    struct sim_transfer transfer;
    struct sim_profile profile;
    double seconds_left; /* of the step; the rest of a run is in the registers */
};

static inline int standard_loop_register(int loop, enum standard_loop_word word)
{
    return STANDARD_FIRST_LOOP + loop * STANDARD_LOOP_WORDS + (int)word;
}

/* The loop whose `word` a register is, or -1. */
static inline int standard_loop_of(int address, enum standard_loop_word word)
{
    int offset = address - STANDARD_FIRST_LOOP;
    bool matches =
        offset >= 0 && address < STANDARD_AFTER_LOOPS && offset % STANDARD_LOOP_WORDS == (int)word;
    return matches ? offset / STANDARD_LOOP_WORDS : -1;
}

static inline bool standard_bit(const struct standard *standard, enum standard_register address,
                                int bit)
{
    return (standard->registers[address] >> bit & 1) != 0;
}
