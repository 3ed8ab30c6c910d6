/* The EZT-430i on its standard interface. */
#include <stdlib.h>
#include <string.h>

#include "drivers/table.h"

/*
 * Register 15 runs the program when it is 0, and its other codes are not known to us. So these
 * tables write it only for a Modbus client; with_codes() adds what an owner's codes make possible.
 */
enum {
    PROGRAM_STATUS = 15,
    RUN = 0,
};

/* The tables are laid out by hand, a row to a point. */
/* clang-format off */

static const struct choice program_states[] = {{"running", .code = RUN}, {0}};
static const struct choice autotune_states[] = {{"off", .code = 0}, {"in_progress", .code = 1}, {0}};
static const struct choice out_of_sync[] = {{"program_out_of_sync", .code = 1}, {0}};

static const struct choice loop_errors[] = {
    {"loop_#_illegal_setup", .code = 4}, {"loop_#_bad_function", .code = 10},
    {"loop_#_register_out_of_range", .code = 11}, {"loop_#_write_to_read_only", .code = 14},
    {"loop_#_value_out_of_range", .code = 15}, {"loop_#_holdback_timeout", .code = 25},
    {"loop_#_autotune_error", .code = 26}, {"input_#_needs_calibration", .code = 27},
    {"loop_#_eeprom_error", .code = 29}, {"input_#_cold_junction_failure", .code = 30},
    {"input_#_sensor_break", .code = 39}, {"input_#_converter_failure", .code = 40}, {0},
};

static const char *const communication_alarms[16] = {
    "loop_1_communications_failure", "loop_2_communications_failure",
};
static const char *const control_alarms[16] = {"loop_1_control_error", "loop_2_control_error"};
static const char *const alarms[16] = {
    "alarm_1", "alarm_2", "alarm_3", "alarm_4", "alarm_5", "alarm_6",
};
static const char *const loop_status[16] = {[13] = "event_1", "event_2", "event_3"};

#define LOOP_IS_CUT_OFF {ANY_BIT(3, 1 << 0), .bit_per_member = true}
static const struct input_fault loop_faults[] = {
    {IS(39, 30), .stride = 5}, {IS_EITHER(39, 39, 40), .stride = 5}, LOOP_IS_CUT_OFF, {.shows = {0}},
};
static const struct input_fault output_faults[] = {LOOP_IS_CUT_OFF, {.shows = {0}}};

#define LOOP(register) .address = (register), .scope = SCOPE_LOOP, .stride = 5
#define LOOP_BIT(register) .address = (register), .scope = SCOPE_LOOP
#define AS_READ .type = POINT_NUMBER, .decimals = 2, .high = 9959
#define UNLESS_STOPPED .valid_if = {{.address = PROGRAM_STATUS}}
/* No register tells an alarm's type, so each gets the range of a deviation alarm. */
#define ALARM(n) \
    {"alarm/" #n "/setpoint", AT(50 + (n)), ALARM_SETTING, LIKE_ALL_LOOPS, .low = -18000, .high = 18000}

static const struct point_row points[] = {
    {"loops/*/value", LOOP(35), LIVE, LIKE_ITS_LOOP, MEASURED(loop_faults)},
    {"loops/*/setpoint", LOOP(36), LIVE, RW, LIKE_ITS_LOOP, .role = ROLE_SETPOINT},
    {"loops/*/output", LOOP(37), LIVE, RW, PERCENT, .role = ROLE_OUTPUT, MEASURED(output_faults)},
    {"loops/*/manual", LOOP_BIT(9), LIVE, RW, BIT(0), .role = ROLE_MANUAL},
    {"loops/*/status", LOOP(38), LIVE, FLAGS(loop_status)},
    {"events/*", AT(12), .scope = SCOPE_EVENT, STATUS, RW, BIT(0), .role = ROLE_EVENT},

    {"profile/state", AT(PROGRAM_STATUS), STATUS, CHOICE(program_states)},
    {"profile/name", AT(16), STATUS, .type = POINT_TEXT, .words = 7, .role = ROLE_PROFILE_NAME},
    {"profile/step", AT(23), STATUS, COUNT(UNIT_NONE), UNLESS_STOPPED, .role = ROLE_PROFILE_STEP},
    {"profile/steps", AT(24), STATUS, COUNT(UNIT_NONE), .role = ROLE_PROFILE_STEPS},
    {"profile/step_time", AT(25), STATUS, AS_READ, UNLESS_STOPPED},
    {"profile/step_remaining", AT(26), STATUS, AS_READ, UNLESS_STOPPED},
    {"profile/cycles_remaining", AT(27), STATUS, COUNT(UNIT_NONE), UNLESS_STOPPED},
    {"profile/targets/*", AT(31), .scope = SCOPE_LOOP, .stride = 1, STATUS, LIKE_ITS_LOOP,
        UNLESS_STOPPED},

    {"alarms", AT(2), LIVE, FAULT(out_of_sync)},
    {"alarms", AT(3), LIVE, FLAGS(communication_alarms), .role = ROLE_ALARMS},
    {"alarms", AT(4), LIVE, FLAGS(control_alarms), .role = ROLE_ALARMS},
    {"alarms", AT(5), LIVE, FLAGS(alarms), .role = ROLE_ALARMS},
    {"alarms", LOOP(39), LIVE, FAULT(loop_errors)},

    {"loops/*/autotune", LOOP_BIT(10), SETTING, RW, CHOICE(autotune_states), .one_bit = true,
        .only_by_command = true},
    ALARM(1), ALARM(2), ALARM(3), ALARM(4), ALARM(5), ALARM(6),
};

#define PROGRAM_CODE AT(PROGRAM_STATUS), .only_alone = true

static const struct action_row actions[] = {
    {"profile/run", PROGRAM_CODE, CODE(RUN), .kind = ACTION_RUN, .effect = IS(PROGRAM_STATUS, RUN)},
    {"profile/code", PROGRAM_CODE, .low = 1, .high = UINT16_MAX},
    {"profile/start_step", AT(14), .low = 1, .high = 64, .repeatable = true},
    {"alarms/reset", AT(1), CODE(1), .self_clearing = true},
    {"alarms/no_reset", AT(1), CODE(0), .repeatable = true},
};

static const struct command commands[] = {
    {"profile/stop", .flag = "all_off", .ends_events = true,
        .shortfall = "the events are off, but a program, if one runs, could not be stopped and may "
                     "switch them on again; that needs program_codes in the configuration",
        WRITES({AT(12), .is_bit = true, .for_each_event = true})},
    {"alarms/reset", WRITES({AT(1), .value = 1})},
    {"autotune/start", .scope = SCOPE_LOOP, WRITES({AT(10), .is_bit = true, .value = 1})},
    {"autotune/cancel", .scope = SCOPE_LOOP, WRITES({AT(10), .is_bit = true, .value = 0})},
};

#define NEEDS_CODES(command) \
    {(command), "needs program_codes in the configuration: the codes that hold and stop a program " \
             "are in the controller's manual, and the gateway starts nothing that it cannot stop"}

static const struct missing_command missing_commands[] = {
    NEEDS_CODES("profile/start"), NEEDS_CODES("profile/hold"), NEEDS_CODES("profile/resume"),
    NEEDS_CODES("profile/stop"), {0},
};

/* clang-format on */

enum {
    HEADER_STEP_COUNT = 6,
    HEADER_NAME = 7,
    NAME_LENGTH = 14,
};

/* The order of a step's words is not known, so only the header is understood. */
static bool decode_block(struct profile *profile, size_t block, const uint16_t *words,
                         struct error *error)
{
    if (block > 0) {
        return true;
    }
    profile->step_count = words[HEADER_STEP_COUNT];
    return profile_unpack_name(profile, words + HEADER_NAME, NAME_LENGTH, error);
}

static const struct profile_format programs = {
    .max_steps = 64,
    .name_length = NAME_LENGTH,
    .address = 100,
    .block_words = 14,
    .decode = decode_block,
    .only_blocks = "the order of a step's words on this interface is not known; load it as "
                   "\"blocks\", or switch the controller to its F4 interface (model ezt-430i-f4)",
};

/* A model with tables of its own. */
struct coded {
    struct model model;
    struct choice states[COUNT_OF(program_states) + 2];
    struct state_rule active, stopped, on_hold;
    struct point_row points[COUNT_OF(points)];
    struct action_row actions[COUNT_OF(actions) + 2];
    struct command commands[COUNT_OF(commands) + 4];
};

static void add_states(struct coded *coded, struct program_codes codes)
{
    coded->states[0] = program_states[0];
    coded->states[1] = (struct choice){"hold", .code = codes.hold};
    coded->states[2] = (struct choice){"stopped", .code = codes.stop};
    memcpy(coded->points, points, sizeof points);
    for (size_t i = 0; i < COUNT_OF(points); i++) {
        struct point_row *row = &coded->points[i];
        if (row->choices == program_states) {
            row->choices = coded->states;
        } else if (row->valid_if[0].address == PROGRAM_STATUS) {
            row->valid_if[0] = (struct condition)IS_NOT(PROGRAM_STATUS, codes.stop);
        }
    }
    struct condition active = IS_EITHER(PROGRAM_STATUS, RUN, codes.hold);
    coded->model.profile_active = active;
    coded->active = (struct state_rule){active, NO_PROFILE_RUNS};
    coded->stopped = (struct state_rule){active, A_PROFILE_RUNS};
    coded->stopped.holds.differs = true;
    coded->on_hold = (struct state_rule){IS(PROGRAM_STATUS, codes.hold), NO_PROFILE_IS_HELD};
}

static void add_requests(struct coded *coded, struct program_codes codes)
{
    /* clang-format off */
    const struct action_row more_actions[] = {
        {"profile/stop", PROGRAM_CODE, CODE(codes.stop), .kind = ACTION_STOP,
            .effect = coded->stopped.holds, .repeatable = true},
        {"profile/hold", PROGRAM_CODE, CODE(codes.hold), .effect = coded->on_hold.holds,
            .repeatable = true},
    };
    const struct command more_commands[] = {
        {"profile/start", .starts = true, .number = {"step", 1, 64, 1}, .only_when = &coded->stopped,
            WRITES({AT(14), .is_argument = true}, {AT(PROGRAM_STATUS), .value = RUN})},
        {"profile/hold", .only_when = &coded->active,
            WRITES({AT(PROGRAM_STATUS), .value = codes.hold})},
        {"profile/resume", .only_when = &coded->on_hold, WRITES({AT(PROGRAM_STATUS), .value = RUN})},
        {"profile/stop", WRITES({AT(PROGRAM_STATUS), .value = codes.stop})},
        {"profile/stop", .flag = "all_off", .ends_events = true,
            WRITES({AT(PROGRAM_STATUS), .value = codes.stop}, {AT(12), .is_bit = true, .for_each_event = true})},
    };
    /* clang-format on */
    _Static_assert(sizeof more_actions + sizeof actions == sizeof coded->actions, "room");
    _Static_assert(COUNT_OF(more_commands) + COUNT_OF(commands) - 1 == COUNT_OF(coded->commands),
                   "room");
    memcpy(mempcpy(coded->actions, more_actions, sizeof more_actions), actions, sizeof actions);
    /* The first of the plain commands stands in for a stop, and is left out. */
    memcpy(mempcpy(coded->commands, more_commands, sizeof more_commands), commands + 1,
           sizeof commands - sizeof commands[0]);
}

static struct model *with_codes(const struct model *model, struct program_codes codes)
{
    struct coded *coded = calloc(1, sizeof *coded);
    if (coded == NULL) {
        return NULL;
    }
    coded->model = *model;
    add_states(coded, codes);
    add_requests(coded, codes);
    coded->model.points = coded->points;
    coded->model.actions = coded->actions;
    coded->model.action_count = COUNT_OF(coded->actions);
    coded->model.commands = coded->commands;
    coded->model.command_count = COUNT_OF(coded->commands);
    return &coded->model;
}

static const struct span spans[] = {{.address = 0, .count = 60}};

const struct model ezt_430i_model = {
    "ezt-430i",
    "EZT-430i",
    .vendor = "CSZ",
    .baud = 9600,
    .parity = 'E',
    .pause_ms = 138,
    .max_address = 31,
    .max_read = 60,
    .timing = {EZT_TIMING},
    .max_loops = 2,
    .named_events = 6,
    .decimals_are_configured = true,
    TABLES,
    .missing_commands = missing_commands,
    .profiles = &programs,
    .with_codes = with_codes,
    .busy = ANY_BIT(0, 0xFFFF),
    .busy_class = CLASS_LIVE,
    .profile_active = IS(PROGRAM_STATUS, RUN),
};
