/* The register map as the manuals give it. No driver shares these, so that each checks the other.
 */
#pragma once

enum {
    EZT_LOOPS = 5,
    EZT_MONITORS = 8,
    EZT_INPUTS = EZT_LOOPS + EZT_MONITORS, /* the loops come first */
    EZT_DIGITAL_INPUTS = 8,
    EZT_EVENTS_PER_WORD = 15,
    EZT_ALL_EVENTS = 0x7FFF,
    EZT_ALIGNMENT = 60,
    EZT_NAME_WORDS = 5,
    EZT_BLOCK_WORDS = 15,
    EZT_MOST_STEPS = 99,
};

enum ezt_register {
    EZT_ONLINE = 0,
    EZT_CLOCK = 1, /* year and month; day and weekday; hour and minute */
    EZT_CLOCK_SECONDS = 4,
    EZT_RECOVERY_MODE = 5,
    EZT_RECOVERY_TIME = 6,
    EZT_DEFROST_MODE = 7,
    EZT_DEFROST_SETPOINT = 8,
    EZT_DEFROST_INTERVAL = 9,
    EZT_PRODUCT_MODE = 12,
    EZT_PRODUCT_UPPER = 13,
    EZT_PRODUCT_LOWER = 14,
    EZT_CONDENSATION_ON = 15,
    EZT_CONDENSATION_MODE = 16,
    EZT_CONDENSATION_INPUTS = 17,
    EZT_CONDENSATION_RAMP = 18,
    EZT_DEW_POINT = 20,
    EZT_LIGHT = 21,
    EZT_EVENTS = 22,
    EZT_CUSTOMER_EVENTS = 23,
    EZT_STATUS = 24,
    EZT_ADVANCE = 25,
    EZT_NAME = 26,
    EZT_STARTED = 31,
    EZT_ENDS = 34,
    EZT_START_STEP = 37,
    EZT_CURRENT_STEP = 38,
    EZT_LAST_STEP = 39,
    EZT_HOURS_LEFT = 40,
    EZT_MINUTES_SECONDS_LEFT = 41,
    EZT_WAITING_FOR = 42,
    EZT_WAITING_VALUE = 43,
    EZT_JUMP_STEP = 44,
    EZT_JUMPS_LEFT = 45,
    EZT_TARGETS = 46,
    EZT_JUMPED_FROM = 51,
    EZT_JUMPED_TO = 52,
    EZT_JUMPS_MADE = 53,
    EZT_RESET = 54,
    EZT_SENSOR_ALARMS = 55,
    EZT_INPUT_ALARMS = 56,
    EZT_CHAMBER_ALARMS = 57,
    EZT_REFRIGERATION_ALARMS = 58,
    EZT_NOTICES = 59,
    EZT_FIRST_LOOP = 60,
    EZT_FIRST_MONITOR = 120,
    EZT_AFTER_MONITORS = 176,
    EZT_ADD_MINUTES = 179,
    EZT_BUSY = 180,
    EZT_REGISTERS = 181,
    EZT_HEADER = 200,
};

enum ezt_loop_word {
    EZT_SETPOINT,
    EZT_VALUE,
    EZT_OUTPUT,
    EZT_AUTOTUNE,
    EZT_UPPER_LIMIT,
    EZT_LOWER_LIMIT,
    EZT_LOOP_ALARM,
    EZT_LOOP_WORDS = 12,
};

enum ezt_monitor_word {
    EZT_MONITOR_VALUE,
    EZT_MONITOR_ALARM,
    EZT_MONITOR_WORDS = 7,
};

enum ezt_alarm_word {
    EZT_ALARM_TYPE,
    EZT_ALARM_MODES,
    EZT_ALARM_OUTPUT,
    EZT_ALARM_HIGH,
    EZT_ALARM_LOW,
    EZT_ALARM_HYSTERESIS,
};

enum ezt_header_word {
    EZT_AUTOSTART,
    EZT_AUTOSTART_DATE, /* three words, like the clock */
    EZT_HEADER_NAME = 4,
    EZT_STEP_COUNT = 9,
    EZT_SOAK_BANDS,
};

enum ezt_step_word {
    EZT_STEP_HOURS,
    EZT_STEP_MINUTES_SECONDS,
    EZT_STEP_EVENTS,
    EZT_STEP_CUSTOMER_EVENTS,
    EZT_STEP_CONDITIONS, /* guaranteed soak for each loop, then a wait for each digital input */
    EZT_STEP_WAIT_LOOP,
    EZT_STEP_WAIT_MONITOR,
    EZT_STEP_WAIT_VALUE,
    EZT_STEP_JUMP_TO,
    EZT_STEP_JUMPS,
    EZT_STEP_TARGETS,
};

enum ezt_status {
    EZT_STOP = 0,
    EZT_STOP_ALL_OFF = 1,
    EZT_HOLD = 2,
    EZT_RUN = 4,
    EZT_IN_AUTOSTART = 8,
    EZT_IN_WAIT = 16,
    EZT_IN_RAMP = 32,
    EZT_IN_SOAK = 64,
    EZT_IN_GUARANTEED_SOAK = 128,
};

enum {
    EZT_PREVIOUS_STEP = 1,
    EZT_NEXT_STEP = 2
};
enum {
    EZT_RESET_ALARMS = 1,
    EZT_RESET_PUMPDOWN = 2
};
enum {
    EZT_TUNE_OFF = 0,
    EZT_TUNE_START = 1,
    EZT_TUNING = 2,
    EZT_TUNE_CANCEL = 4
};
enum {
    EZT_NO_AUTOSTART,
    EZT_AUTOSTART_BY_DATE,
    EZT_AUTOSTART_BY_DAY
};

/* Besides these, each variant has its own number for "high". */
enum ezt_alarm_type {
    EZT_NO_ALARM = 0,
    EZT_ABSOLUTE_LOW = 5,
    EZT_ABSOLUTE_BOTH = 7,
    EZT_DEVIATION_HIGH = 24,
    EZT_DEVIATION_LOW = 40,
    EZT_DEVIATION_BOTH = 56,
};

static inline int ezt_loop_register(int loop, enum ezt_loop_word word)
{
    return EZT_FIRST_LOOP + loop * EZT_LOOP_WORDS + (int)word;
}

/* The loop that a register belongs to, or -1. */
static inline int ezt_loop_of(int address)
{
    return address >= EZT_FIRST_LOOP && address < EZT_FIRST_MONITOR
               ? (address - EZT_FIRST_LOOP) / EZT_LOOP_WORDS
               : -1;
}

static inline int ezt_value_register(int input)
{
    return input < EZT_LOOPS ? ezt_loop_register(input, EZT_VALUE)
                             : EZT_FIRST_MONITOR + (input - EZT_LOOPS) * EZT_MONITOR_WORDS;
}

static inline int ezt_alarm_register(int input, enum ezt_alarm_word word)
{
    return (int)word + (input < EZT_LOOPS ? ezt_loop_register(input, EZT_LOOP_ALARM)
                                          : ezt_value_register(input) + EZT_MONITOR_ALARM);
}
