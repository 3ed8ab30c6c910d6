/* The EZT-430i as a simulated Watlow F4S/D. */
#include "drivers/f4/registers.h"

#include "drivers/codec.h"
#include "drivers/table.h"

enum {
    STATE = 200,
    STATE_RUN = 2,
    STATE_HOLD = 3,
};

#define PROFILE_ACTIVE IS_EITHER(STATE, STATE_RUN, STATE_HOLD)

static const struct value null = {.kind = VALUE_NULL};

static bool get(struct registers registers, unsigned address, uint16_t *word)
{
    return registers.get(registers.source, (uint16_t)address, word);
}

/* Heating and cooling are reported apart, each with its sign. */
static struct value read_output(const struct point *point, struct registers registers)
{
    uint16_t a = 0;
    uint16_t b = 0;
    bool known = get(registers, point->address, &a) && get(registers, point->also, &b);
    return known ? value_scaled((int16_t)a + (int16_t)b, point->row->decimals) : null;
}

/* A profile has a set point of its own, and leaves the other as it was. */
static struct value read_setpoint(const struct point *point, struct registers registers)
{
    bool working = registers_show(registers, &(struct condition)PROFILE_ACTIVE);
    uint16_t word = 0;
    return get(registers, STATE, &word) &&
                   get(registers, working ? point->also : point->address, &word)
               ? point_decode_word(point, registers, word)
               : null;
}

static struct value read_state(const struct point *point, struct registers registers)
{
    uint16_t state = 0;
    uint16_t type = 0;
    if (!get(registers, point->address, &state)) {
        return null;
    }
    if (state == STATE_RUN && get(registers, point->also, &type) &&
        (type == F4_RAMP || type == F4_SOAK)) {
        return value_text("%s", type == F4_RAMP ? "ramp" : "soak");
    }
    return point_decode_word(point, registers, state);
}

/* No register has it: the chamber knows it of a profile that it has loaded. */
static struct value read_step_count(const struct point *point, struct registers registers)
{
    (void)point;
    (void)registers;
    return null;
}

/* The tables are laid out by hand, a row to a point. */
/* clang-format off */

static const struct choice states[] = {
    {"stopped", .code = 0}, {"stopped", .code = 1}, {"running", .code = STATE_RUN},
    {"hold", .code = STATE_HOLD}, {"ramp", .code = STATE_RUN}, {"soak", .code = STATE_RUN}, {0},
};
static const struct choice autotune_states[] = {{"off", .code = 0}, {"in_progress", .code = 1}, {0}};
static const struct choice degrees[] = {{"F", .code = 0}, {"C", .code = 1}, {0}};
static const struct choice units[] = {{"temperature", .code = 0}, {"process", .code = 3}, {0}};
static const struct choice input_error[] = {{"input_#_error", .any_code = true}, {0}};
static const struct choice alarm_1[] = {{"alarm_1", .any_code = true}, {0}};
static const struct choice alarm_2[] = {{"alarm_2", .any_code = true}, {0}};

static const struct input_fault loop_faults[] = {{ANY_BIT(101, 0xFFFF), .stride = 4}, {.shows = {0}}};

#define LOOP(register, apart) .address = (register), .scope = SCOPE_LOOP, .stride = (apart)
#define RUNNING .valid_if = {PROFILE_ACTIVE}

static const struct point_row points[] = {
    {"loops/*/value", LOOP(100, 4), LIVE, LIKE_ITS_LOOP, MEASURED(loop_faults)},
    {"loops/*/setpoint", LOOP(300, 19), LIVE, RW, LIKE_ITS_LOOP, .role = ROLE_SETPOINT,
        .read = read_setpoint, .also = {4122, 1, CLASS_LIVE}},
    {"loops/*/output", LOOP(103, 8), LIVE, PERCENT, .measured = true,
        .read = read_output, .also = {107, 8, CLASS_LIVE}},
    {"events/*", AT(2000), .scope = SCOPE_EVENT, .stride = 10, STATUS, RW, .type = POINT_SWITCH,
        .role = ROLE_EVENT},

    {"profile/state", AT(STATE), LIVE, CHOICE(states),
        .read = read_state, .also = {4102, 0, CLASS_STATUS}},
    {"profile/name", AT(F4_NAME), MODE, .type = POINT_TEXT, .words = F4_NAME_LENGTH,
        .unpacked = true, .role = ROLE_PROFILE_NAME},
    {"profile/step", AT(4101), STATUS, COUNT(UNIT_NONE), RUNNING, .role = ROLE_PROFILE_STEP},
    {"profile/steps", AT(F4_NAME), MODE, COUNT(UNIT_NONE), .read = read_step_count,
        .role = ROLE_PROFILE_STEPS},
    {"profile/step_remaining_s", AT(4119), STATUS, .type = POINT_DURATION, .words = 3,
        .unpacked = true, .unit = UNIT_SECONDS, RUNNING},
    {"profile/jump_count", AT(4126), MODE, COUNT(UNIT_NONE), RUNNING},

    {"alarms", LOOP(101, 4), LIVE, FAULT(input_error)},
    {"alarms", AT(102), LIVE, FAULT(alarm_1)},
    {"alarms", AT(106), LIVE, FAULT(alarm_2)},

    {"loops/*/limit_high", LOOP(603, 10), SETTING, LIKE_ITS_LOOP, .role = ROLE_LIMIT_HIGH},
    {"loops/*/limit_low", LOOP(602, 10), SETTING, LIKE_ITS_LOOP, .role = ROLE_LIMIT_LOW},
    {"loops/*/autotune", LOOP(305, 19), SETTING, CHOICE(autotune_states)},
    {"loops/*/decimals", LOOP(606, 10), MODE, COUNT(UNIT_NONE), .shown_in_settings = true},
    {"loops/*/units", LOOP(608, 10), SETTING, CHOICE(units), .role = ROLE_LOOP_UNITS},
    {"loops/*/soak_band", LOOP(F4_SOAK_BAND, F4_SOAK_BAND_STRIDE), SETTING, RW, LIKE_ITS_LOOP,
        .high = INT16_MAX},
    {"temperature_unit", AT(901), MODE, CHOICE(degrees), .role = ROLE_TEMPERATURE_UNIT,
        .shown_in_settings = true},
    {"alarm/1/low", AT(302), ALARM_SETTING, LIKE_ALL_LOOPS},
    {"alarm/1/high", AT(303), ALARM_SETTING, LIKE_ALL_LOOPS},
    {"alarm/2/low", AT(321), ALARM_SETTING, LIKE_ALL_LOOPS},
    {"alarm/2/high", AT(322), ALARM_SETTING, LIKE_ALL_LOOPS},
};

#define PROFILE_STOPPED NO_BIT(STATE, 0xFFFE)

static const struct state_rule active = {PROFILE_ACTIVE, NO_PROFILE_RUNS};
static const struct state_rule stopped = {PROFILE_STOPPED, A_PROFILE_RUNS};
static const struct state_rule on_hold = {IS(STATE, STATE_HOLD), NO_PROFILE_IS_HELD};

#define FROM(least, most) .low = (least), .high = (most)
#define KEY(name, register) {(name), AT(register), FROM(0, UINT16_MAX), .self_clearing = true}
#define SELECTS .repeatable = true, .edit_part = EDIT_SELECTS
#define EDITS .edit_part = EDIT_CHANGES
#define FIELD .repeatable = true, EDITS
#define NAME(least, most) \
    {"profile/edit/name", AT(F4_NAME), .count = F4_NAME_LENGTH, FROM(least, most), FIELD}

static const struct action_row actions[] = {
    {"profile/stop", AT(1217), CODE(1), .kind = ACTION_STOP, .effect = PROFILE_STOPPED,
        .repeatable = true},
    {"profile/hold", AT(1210), CODE(1), .effect = IS(STATE, STATE_HOLD), .only_when = &active,
        .repeatable = true},
    {"profile/resume", AT(1209), CODE(1), .kind = ACTION_RUN, .effect = IS(STATE, STATE_RUN),
        .only_when = &on_hold},
    KEY("alarm/1/clear", 312), KEY("alarm/1/silence", 313),
    KEY("alarm/2/clear", 331), KEY("alarm/2/silence", 332),
    {"autotune/start", LOOP(305, 19), CODE(1), .effect = IS(305, 1)},
    {"autotune/cancel", LOOP(305, 19), CODE(0), .effect = IS(305, 0), .repeatable = true},

    {"profile/number", AT(F4_PROFILE), CODE(1), SELECTS},
    {"profile/start_step", AT(F4_STEP), FROM(1, F4_MAX_STEPS), SELECTS},
    {"profile/run", AT(F4_ACTION), CODE(F4_START), .kind = ACTION_RUN,
        .effect = IS(STATE, STATE_RUN), .only_when = &stopped, .edit_part = EDIT_ENDS},
    {"profile/edit/create", AT(F4_ACTION), CODE(F4_CREATE), .edit_part = EDIT_CREATES},
    {"profile/edit/insert", AT(F4_ACTION), CODE(F4_INSERT), EDITS},
    {"profile/edit/delete", AT(F4_ACTION), CODE(F4_DELETE), EDITS},
    NAME(' ', ' '), NAME('0', '9'), NAME('A', 'Z'),
    {"profile/edit/type", AT(F4_STEP_TYPE), CODE(F4_RAMP), FIELD},
    {"profile/edit/type", AT(F4_STEP_TYPE), FROM(F4_SOAK, F4_END), FIELD},
    {"profile/edit/hours", AT(F4_HOURS), FROM(0, F4_MAX_HOURS), FIELD},
    {"profile/edit/minutes", AT(F4_MINUTES), FROM(0, 59), FIELD},
    {"profile/edit/seconds", AT(F4_SECONDS), FROM(0, 59), FIELD},
    {"profile/edit/event", AT(F4_STEP_EVENTS), .scope = SCOPE_EVENT, .stride = 1, CODE(1), FIELD},
    {"profile/edit/event", AT(F4_STEP_EVENTS), .count = F4_EVENTS, CODE(0), FIELD},
    {"profile/edit/target", LOOP(F4_TARGETS, 1), FROM(0, UINT16_MAX), FIELD, .is_setpoint = true},
    {"profile/edit/guaranteed_soak", LOOP(F4_GUARANTEED_SOAK, 1), CODE(1), FIELD},
    {"profile/edit/guaranteed_soak", AT(F4_GUARANTEED_SOAK), .count = F4_LOOPS, CODE(0), FIELD},
    {"profile/edit/jump_to", AT(F4_JUMP_TO), FROM(1, F4_MAX_STEPS), FIELD},
    {"profile/edit/jump_count", AT(F4_JUMP_COUNT), FROM(1, F4_MAX_JUMPS), FIELD},
    {"profile/edit/end_setpoint", LOOP(F4_END_SETPOINTS, 1), FROM(0, UINT16_MAX), FIELD,
        .is_setpoint = true},
    {"save", AT(F4_SAVE), CODE(0), .edit_part = EDIT_SAVES},
};

static const struct command commands[] = {
    {"profile/start", .starts = true, .number = {"step", 1, F4_MAX_STEPS, 1},
        WRITES({AT(F4_PROFILE), .value = 1}, {AT(F4_STEP), .is_argument = true},
               {AT(F4_ACTION), .value = F4_START})},
    {"profile/hold", WRITES({AT(1210), .value = 1})},
    {"profile/resume", WRITES({AT(1209), .value = 1})},
    {"profile/stop", WRITES({AT(1217), .value = 1})},
    {"profile/stop", .flag = "all_off", .ends_events = true,
        WRITES({AT(1217), .value = 1}, {AT(2000), .stride = 10, .for_each_event = true})},
    {"alarms/reset", WRITES({AT(312), .value = 1}, {AT(331), .value = 1})},
    {"alarms/silence", WRITES({AT(313), .value = 1}, {AT(332), .value = 1})},
    {"autotune/start", .scope = SCOPE_LOOP, WRITES({AT(305), .stride = 19, .value = 1})},
    {"autotune/cancel", .scope = SCOPE_LOOP, WRITES({AT(305), .stride = 19, .value = 0})},
};

/* The manual warns against reading what is not listed, so no read bridges a gap. */
static const struct span spans[] = {
    {100, 8}, {111, 1}, {115, 1}, {200, 1}, {300, 1}, {302, 2}, {305, 1}, {319, 1}, {321, 2},
    {324, 1}, {602, 2}, {606, 1}, {608, 1}, {612, 2}, {616, 1}, {618, 1}, {901, 1}, {1205, 1},
    {1212, 1}, {2000, 1}, {2010, 1}, {2020, 1}, {2030, 1}, {2040, 1}, {2050, 1}, {3100, 60},
    {3500, 10}, {4000, 1}, {4101, 2}, {4111, 6}, {4119, 5}, {4126, 1},
};

/* clang-format on */

const struct model ezt_430i_f4_model = {
    "ezt-430i-f4",
    "EZT-430i (F4)",
    .vendor = "CSZ",
    .baud = 19200,
    .parity = 'N',
    .line_is_fixed = true,
    .pause_ms = 138,
    .max_address = 31,
    .max_read = 60,
    .timing = {EZT_TIMING},
    .max_loops = F4_LOOPS,
    .named_events = F4_EVENTS,
    .decimals = {606, 10, CLASS_MODE},
    TABLES,
    .profiles = &f4_profiles,
    .busy = IS(STATE, 1),
    .busy_class = CLASS_LIVE,
    .profile_active = PROFILE_ACTIVE,
    .of_a_running_profile = {4101, 26},
};
