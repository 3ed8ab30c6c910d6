/* The F4 interface's sparse register map. No driver shares these numbers. */
#pragma once

/* What a register is. Those of a loop, an alarm, an event or a character come in a series. */
enum f4_item {
    F4_UNLISTED,
    /* These six are scaled by their loop's decimals and unit. Alarm n watches loop n. */
    F4_VALUE,
    F4_SETPOINT,
    F4_LOWER_LIMIT,
    F4_UPPER_LIMIT,
    F4_ALARM_LOW,
    F4_ALARM_HIGH,

    F4_INPUT_ERROR,
    F4_ALARM,
    F4_OUTPUT_A,
    F4_OUTPUT_B,
    F4_AUTOTUNE,
    F4_CLEAR,
    F4_SILENCE,
    F4_DECIMALS,
    F4_UNITS,
    F4_CELSIUS,
    F4_SOAK_BAND,
    F4_EVENT,
    F4_EVENT_NAME,

    F4_STATUS,
    F4_RESUME,
    F4_HOLD,
    F4_TERMINATE,
    F4_RUNNING_STEP,
    F4_RUNNING_TYPE,
    F4_RUNNING_EVENT,
    F4_TIME_LEFT, /* hours, minutes, seconds */
    F4_WORKING_SETPOINT,
    F4_JUMP_COUNT,
    F4_PROFILE,
    F4_UNSUPPORTED, /* fields of an F4's step that are taken and dropped */

    /* From here on they belong to the editor. */
    F4_STEP,
    F4_ACTION,
    F4_SAVE,
    F4_NAME,
    F4_TYPE,
    /* From here on they are a step's fields. */
    F4_HOURS,
    F4_MINUTES,
    F4_SECONDS,
    F4_STEP_EVENT,
    F4_TARGET,
    F4_GUARANTEE,
    F4_JUMP_TO,
    F4_REPEATS,
    F4_FINAL_SETPOINT,
    F4_ITEMS,
};

enum {
    F4_REGISTERS = 4127,
    F4_NAME_LENGTH = 10,
};

enum f4_status {
    F4_IDLE,
    F4_BUSY,
    F4_RUNNING,
    F4_HELD,
};

enum f4_action {
    F4_CREATE = 1,
    F4_INSERT = 2,
    F4_DELETE = 3,
    F4_START = 5,
};

enum f4_step_type {
    F4_UNTYPED = 0,
    F4_RAMP = 1,
    F4_SOAK = 3,
    F4_JUMP = 4,
    F4_END = 5,
};

enum f4_access {
    F4_READ_ONLY,
    F4_WRITABLE,
    F4_WRITABLE_IF_FITTED, /* one register for each loop */
};

struct f4_series {
    int first;
    int count;
    int stride;
    enum f4_access access;
    int low;
    int high;
    unsigned choices;    /* if not 0, bit n allows the value n */
    unsigned step_types; /* bit n: a field of steps of type n */
};

struct f4_place {
    enum f4_item item;
    int index;
};

extern const struct f4_series f4_map[F4_ITEMS];

int f4_address(enum f4_item item, int index);
struct f4_place f4_locate(int address);
