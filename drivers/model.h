/* A controller model: tables that say what its registers mean. No I/O, no clock. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "drivers/equipment.h"
#include "drivers/profile.h"

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))

struct point;
struct registers;

/* A test on one register: (word & mask) == value, or != if `differs`. A zero mask is no test. */
struct condition {
    uint16_t address;
    uint16_t mask;
    uint16_t value;
    bool differs;
    bool has_alternative; /* which passes for `value` */
    uint16_t alternative;
};

/* How often a point is worth reading. */
enum point_class {
    CLASS_LIVE,
    CLASS_STATUS,
    CLASS_MODE,
    CLASS_SETTINGS,
};

enum point_type {
    POINT_NUMBER,   /* a signed word with implied decimals */
    POINT_SWITCH,   /* a word that is 0 or 1 */
    POINT_BIT,      /* one bit of a word */
    POINT_CHOICE,   /* a word that holds one of `choices` */
    POINT_FLAGS,    /* a word of named bits; points that share a path make one list */
    POINT_FAULT,    /* a word that is 0 or one of `choices`, whose name joins such a list */
    POINT_TEXT,     /* two characters a word, low byte first, padded with spaces */
    POINT_DATE,     /* year:month, day:weekday, hour:minute and, in a fourth word, seconds */
    POINT_DURATION, /* hours, minutes:seconds; shown as seconds */
};

/* What the chamber must know about a point beyond its type. */
enum point_role {
    ROLE_NONE,
    ROLE_SETPOINT,
    ROLE_PRODUCT_SETPOINT, /* obeys the first loop's limits */
    ROLE_LIMIT_LOW,
    ROLE_LIMIT_HIGH,
    ROLE_MANUAL,
    ROLE_OUTPUT,           /* can be set in manual mode */
    ROLE_LOOP_UNITS,       /* "temperature", or another name */
    ROLE_TEMPERATURE_UNIT, /* "C" or "F" */
    ROLE_EVENT,
    ROLE_ALARMS, /* each change of a flag is reported */
    ROLE_ALARM_SETTING,
    ROLE_CLOCK,
    ROLE_PROFILE_NAME,
    ROLE_PROFILE_STEP,
    ROLE_PROFILE_STEPS,
    ROLE_PROFILE_TIME_LEFT,
};

enum point_unit {
    UNIT_NONE,
    UNIT_OF_CHANNEL,
    UNIT_DEGREES,
    UNIT_PERCENT,
    UNIT_SECONDS,
    UNIT_MINUTES,
};

enum decimals_source {
    DECIMALS_OF_ROW,
    DECIMALS_OF_LOOP,
    DECIMALS_OF_ALL_LOOPS, /* its loop is not known, so they must agree */
};

/* A register for each member of a scope, that is read besides the points' own. Address 0: none. */
struct extra_register {
    uint16_t address;
    uint16_t stride;
    enum point_class point_class;
};

/* A list of these ends with a NULL name. Where a name repeats, the first writable one is sent. */
struct choice {
    const char *name; /* in a POINT_FAULT, '#' stands for the member's number */
    unsigned needs;   /* features without which it is decoded but never written */
    uint16_t code;
    uint8_t customer_event; /* must be fitted for it to be written; counted from 1 */
    bool read_only;
    bool any_code;
};

/*
 * A state in which the controller itself says that a measured value is no reading, such as a
 * sensor break. A list of these ends with a zero mask.
 */
struct input_fault {
    struct condition shows; /* for the first loop or monitor */
    uint16_t stride;        /* registers from one loop's or monitor's to the next */
    bool bit_per_member;    /* or else the next one has the next bit */
};

/* One point, or one for each fitted member of `scope`. */
struct point_row {
    const char *path; /* '*' stands for the member's name */
    const struct choice *choices;
    const char *const *flags; /* 16 names, NULL where unassigned */
    enum scope scope;
    unsigned needs; /* features without which the row does not exist */
    enum point_class point_class;
    enum point_type type;
    enum point_unit unit;
    enum point_role role;

    uint16_t address; /* of the first member */
    uint16_t stride;  /* registers between members; 0 if they are successive bits of a word */
    uint8_t words;    /* 1 if left out */
    uint8_t bit;
    bool one_bit;  /* of a POINT_CHOICE */
    bool unpacked; /* a character, or a part of a duration, has a word to itself */

    /* For a value that is more than its own registers. May be NULL. */
    struct value (*read)(const struct point *point, struct registers registers);
    struct extra_register also;
    const struct input_fault *faults; /* of a measured value; may be NULL */

    enum decimals_source decimals_source;
    uint16_t decimals;
    int16_t low; /* of the raw word; both 0 for all that a word can hold */
    int16_t high;

    bool writable;
    bool only_by_command;         /* or as a raw register; `set` does not reach it */
    bool measured;                /* means nothing while the controller is frozen */
    bool shown_in_settings;       /* although its class is not CLASS_SETTINGS */
    struct condition valid_if[2]; /* otherwise the register holds a leftover, shown as null */
};

/* The state outside of which an action or a command makes no sense. */
struct state_rule {
    struct condition holds;
    const char *otherwise; /* what to tell whoever asks for it then */
};

/* What the chamber must know about an action beyond its row. */
enum action_kind {
    ACTION_OTHER,
    ACTION_STOP, /* goes before other commands */
    ACTION_RUN,  /* starts a profile that is stopped */
    /* These work on what was there before, so `effect` only says where to look. */
    ACTION_NEXT_STEP,
    ACTION_PREVIOUS_STEP,
    ACTION_ADD_TIME,
};

/* What an action does on a controller whose profile is edited in place, a register at a time. */
enum edit_part {
    EDIT_NONE,
    EDIT_SELECTS,
    EDIT_CREATES,
    EDIT_CHANGES,
    EDIT_SAVES,
    EDIT_ENDS,
};

/* What it means to write low..high to a register that takes requests instead of holding a value. */
struct action_row {
    const char *name;
    const struct state_rule *only_when; /* or NULL */
    enum action_kind kind;
    enum edit_part edit_part;
    enum scope scope;
    unsigned needs;
    uint16_t address;
    uint16_t stride;
    uint16_t count; /* of neighbouring registers that take it; 1 if left out */
    uint16_t low;
    uint16_t high;
    struct condition effect; /* shows that it worked; its address moves with `stride` too */
    bool repeatable;         /* may be sent again after a lost reply */
    bool self_clearing;      /* the register does not keep what was written */
    bool only_alone;         /* never as a part of a client's longer write */
    bool ends_events;        /* it switches every event off */
    bool is_setpoint;        /* of its loop, whose limits it obeys */
};

struct command_write {
    uint16_t address;
    uint16_t stride;
    uint16_t value;
    bool is_argument;    /* the command's number is written in place of `value` */
    bool is_bit;         /* the members are successive bits of one word */
    bool for_each_event; /* that is fitted */
};

/* A whole number that a command takes. */
struct command_number {
    const char *name; /* NULL if it takes none */
    uint16_t low;
    uint16_t high;
    uint16_t fallback; /* 0 if it must be given */
};

/* A named command: writes that are sent in order, each of them listed as an action or a point. */
struct command {
    const char *name;
    const char *flag; /* of two rows with one name, this one is for when that argument is true */
    const struct state_rule *only_when; /* beyond its actions' own; or NULL */
    const char *shortfall; /* if not NULL, it makes its writes and then fails with this reason */
    struct command_number number;
    enum scope scope; /* with SCOPE_LOOP it takes the argument `loop` */
    bool ends_events; /* as an action may */
    bool starts;      /* it takes the argument `name`, and its number is a step */
    struct command_write writes[8];
    size_t write_count;
};

/* Why a model lacks a command. A list of these ends with a NULL name. */
struct missing_command {
    const char *name;
    const char *reason;
};

/* What holds and what stops a program, where only the controller's owner can tell. */
struct program_codes {
    uint16_t hold;
    uint16_t stop;
};

/* Registers that one request may read across. */
struct span {
    uint16_t address;
    uint16_t count;
};

/* The names that a kind of chamber gives to the controller's events. */
struct chamber_type {
    const char *name;
    const char *events[MAX_EVENTS]; /* by position, NULL where unassigned */
    uint16_t power_events;          /* a bit for each on/off event, which every such chamber has */
};

/* How long a controller takes, and how long it waits. */
struct model_timing {
    unsigned poll_rest_ms;      /* from the end of its last exchange until it may be polled */
    unsigned exchanges_in_10_s; /* the most that it gets, polls and commands together */
    unsigned loading_poll_s;    /* between live reads while it takes the blocks of a profile */
    unsigned effect_s;          /* a write that shows no effect after this long was ignored */
    unsigned block_pause_s;     /* after each block of a profile, and after a save */
    unsigned block_timeout_s;   /* the next block must be sent within this time */
    unsigned recovery_s;        /* after a broken transfer, until the next may begin */
    unsigned install_s;         /* the longest that it may stay busy after the last block */
};

struct model {
    const char *name;  /* in the configuration */
    const char *title; /* on the front panel */
    const char *vendor;
    unsigned variant; /* features that select this model's rows from a shared table */

    int baud;
    char parity;        /* 'E', 'O' or 'N' */
    bool line_is_fixed; /* the controller has no other speed or parity */
    unsigned pause_ms;  /* silence after any reply on the line, if more than 3.5 characters */
    uint8_t max_address;
    uint16_t max_read; /* registers in one request; also the size of the manual's blocks */
    struct model_timing timing;

    size_t max_loops;
    size_t max_monitors;
    size_t max_customer_events;
    unsigned options;
    const struct chamber_type *types; /* the first is the default */
    size_t type_count;
    size_t named_events; /* without types: how many events the configuration may name */

    /* Where DECIMALS_OF_LOOP come from. */
    bool decimals_are_configured;
    struct extra_register decimals;

    const struct span *spans; /* ascending */
    size_t span_count;
    const struct point_row *points;
    size_t point_count;
    const struct action_row *actions;
    size_t action_count;
    const struct command *commands;
    size_t command_count;
    const struct missing_command *missing_commands; /* or NULL */
    const struct profile_format *profiles;

    /* May be NULL. A copy that can steer a program, or NULL when out of memory; free() it. */
    struct model *(*with_codes)(const struct model *model, struct program_codes codes);

    struct span of_a_running_profile; /* not worth polling at other times */
    enum point_class busy_class;
    struct condition busy;           /* writes would be acknowledged and ignored */
    struct condition maintenance;    /* the registers are frozen */
    struct condition profile_active; /* a profile has the set points and events, even on hold */
    struct condition product_control_is_on[2]; /* both: it needs no event */
};

/* Every supported model; the list ends with NULL. */
extern const struct model *const models[];

/* NULL if there is none of that name. */
const struct model *model_named(const char *name);

/* With a `flag`, the row for that flag; with NULL, the plain one. NULL if there is none. */
const struct command *model_command(const struct model *model, const char *name, const char *flag);

bool span_holds(struct span span, unsigned address);

/* Whether the register is the busy flag or the maintenance flag, which are never written. */
bool model_has_flag_at(const struct model *model, unsigned address);

/* Whether a profile is loaded by editing the controller's own, instead of in blocks. */
bool model_edits_in_place(const struct model *model);

bool model_has_register(const struct model *model, unsigned address);

/* Whether it could get around a loop's limits, and so needs `allow_limit_changes`. */
bool row_is_locked(const struct point_row *row);

bool condition_holds(const struct condition *condition, uint16_t word);
