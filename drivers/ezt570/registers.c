/* The EZT-570i and EZT-570S: one register map, with their differences marked. */
#include "drivers/ezt570/profile.h"
#include "drivers/table.h"

enum {
    ONLY_570I = FEATURE_FIRST_VARIANT,
    ONLY_570S = FEATURE_FIRST_VARIANT << 1,
};

/* The tables are laid out by hand, a row to a point. */
/* clang-format off */

/* Register 24 reads back a request (0, 1, 2, 4) until the controller replaces it with a status. */
#define PROFILE_STOPPED NO_BIT(24, 0xFFFE)
#define PROFILE_ACTIVE ANY_BIT(24, 0xFFFE)
#define PROFILE_PROGRESSING ANY_BIT(24, 0x00F8)

static const struct choice profile_states[] = {
    {"stopped", .code = 0}, {"stopped", .code = 1}, {"hold", .code = 2}, {"running", .code = 4},
    {"autostart", .code = 8}, {"wait", .code = 16}, {"ramp", .code = 32}, {"soak", .code = 64},
    {"guaranteed_soak", .code = 128}, {0},
};

#define INPUT(n) {"input_" #n, .code = 1 << ((n) - 1)}
static const struct choice wait_sources[] = {
    {"none", .code = 0}, INPUT(1), INPUT(2), INPUT(3), INPUT(4), INPUT(5), INPUT(6), INPUT(7),
    INPUT(8), INPUT(9), INPUT(10), INPUT(11), INPUT(12), INPUT(13),
    {"digital_input", .code = 8192}, {0},
};

static const struct choice recovery_modes[] = {
    {"continue", .code = 0}, {"hold", .code = 1}, {"terminate", .code = 2}, {"reset", .code = 4},
    {"resume", .code = 8}, {0},
};

static const struct choice defrost_modes[] = {
    {"disabled", .code = 0}, {"manual", .code = 1}, {"auto", .code = 2}, {0},
};

static const struct choice defrost_states[] = {
    {"inactive", .code = 0}, {"defrost", .code = 1}, {"prechill", .code = 2}, {0},
};

static const struct choice product_modes[] = {
    {"off", .code = 0}, {"deviation", .code = 1}, {"process", .code = 2},
    {"off", .code = 4, .needs = ONLY_570I},
    {"deviation_with_event", .code = 5}, {"process_with_event", .code = 6}, {0},
};

static const struct choice condensation_modes[] = {
    {"single", .code = 1}, {"lowest", .code = 2}, {"highest", .code = 4}, {"average", .code = 8},
    {0},
};

static const struct choice autotune_states[] = {
    {"off", .code = 0}, {"starting", .code = 1}, {"in_progress", .code = 2},
    {"cancelling", .code = 4}, {0},
};

#define ABSOLUTE_ALARMS \
    {"off", .code = 0}, \
    {"high", .code = 3, .needs = ONLY_570I}, {"high", .code = 1, .needs = ONLY_570S}, \
    {"low", .code = 5}, {"both", .code = 7}

static const struct choice monitor_alarm_types[] = {ABSOLUTE_ALARMS, {0}};

static const struct choice loop_alarm_types[] = {
    ABSOLUTE_ALARMS,
    {"deviation_high", .code = 24}, {"deviation_low", .code = 40}, {"deviation_both", .code = 56},
    {0},
};

#define OUTPUT(n) {"customer_event_" #n, .code = 1 << ((n) - 1), .customer_event = (n)}
static const struct choice alarm_outputs[] = {
    {"none", .code = 0}, OUTPUT(1), OUTPUT(2), OUTPUT(3), OUTPUT(4), OUTPUT(5), OUTPUT(6),
    OUTPUT(7), OUTPUT(8), OUTPUT(9), OUTPUT(10), OUTPUT(11), OUTPUT(12), OUTPUT(13), OUTPUT(14),
    OUTPUT(15), {0},
};

#define EACH_INPUT(what) \
    "input_1_" what, "input_2_" what, "input_3_" what, "input_4_" what, "input_5_" what, \
    "input_6_" what, "input_7_" what, "input_8_" what, "input_9_" what, "input_10_" what, \
    "input_11_" what, "input_12_" what, "input_13_" what

static const char *const sensor_alarms[16] = {
    EACH_INPUT("sensor_break"), [14] = "loop_communications_failure",
};

static const char *const input_alarms[16] = {EACH_INPUT("alarm")};

#define COMMON_ALARMS \
    [0] = "heater_high_limit", [1] = "external_product_safety", [2] = "boiler_over_temperature", \
    [3] = "boiler_low_water", [5] = "motor_overload", [8] = "fluid_system_low_flow", \
    [9] = "door_open", [10] = "system_b_boiler_low_water", [12] = "emergency_stop", \
    [13] = "power_failure", [14] = "transfer_error"

static const char *const chamber_alarms[16] = {
    COMMON_ALARMS, [4] = "dehumidifier_system_fault", [6] = "fluid_system_high_limit",
    [7] = "fluid_system_high_pressure",
};

static const char *const two_plenum_alarms[16] = {
    COMMON_ALARMS, [4] = "system_b_boiler_over_temperature", [6] = "plenum_b_heater_high_limit",
    [7] = "plenum_b_motor_overload",
};

static const char *const refrigeration_alarms[16] = {
    [0] = "system_1_high_low_pressure", [1] = "system_1_low_oil_pressure",
    [2] = "system_1_high_discharge_temperature", [3] = "system_1_compressor_protection_module",
    [4] = "pumpdown_disabled", [5] = "system_1_floodback_monitor",
    [8] = "system_2_high_low_pressure", [9] = "system_2_low_oil_pressure",
    [10] = "system_2_high_discharge_temperature", [11] = "system_2_compressor_protection_module",
    [13] = "system_b_floodback_monitor",
};

#define COMMON_NOTICES \
    [0] = "humidity_water_reservoir_low", [1] = "humidity_disabled", \
    [2] = "humidity_high_dewpoint_limit", [3] = "humidity_low_dewpoint_limit", [4] = "door_open", \
    [8] = "service_air_circulators", [9] = "service_heating_cooling_system", \
    [10] = "service_humidity_system", [11] = "service_purge_system", \
    [12] = "service_altitude_system", [13] = "service_transfer_mechanism"

static const char *const notices_570i[16] = {COMMON_NOTICES};

static const char *const notices_570s[16] = {
    COMMON_NOTICES,
    [5] = "vibration_door_switch_bypass", [6] = "vibration_inhibit", [7] = "vibration_enable",
};

/* Inferred: the manuals count 13 inputs, which we take for the five loops and the eight monitors. */
#define LOOPS_ARE_CUT_OFF {.shows = ANY_BIT(55, 1 << 14)}
static const struct input_fault loop_faults[] = {
    {ANY_BIT(55, 1 << 0), .bit_per_member = true}, LOOPS_ARE_CUT_OFF, {.shows = {0}},
};
static const struct input_fault output_faults[] = {LOOPS_ARE_CUT_OFF, {.shows = {0}}};
static const struct input_fault monitor_faults[] = {
    {ANY_BIT(55, 1 << 5), .bit_per_member = true}, {.shows = {0}},
};

#define LOOP(register) .address = (register), .scope = SCOPE_LOOP, .stride = 12
#define MONITOR(register) .address = (register), .scope = SCOPE_MONITOR, .stride = 7

#define TENTHS(of) .type = POINT_NUMBER, .decimals = 1, .unit = (of)

/* Loops and monitors have the same six alarm registers. */
#define ALARM(parent, EACH, first, types) \
    {parent "/alarm/type", EACH(first), ALARM_SETTING, CHOICE(types)}, \
    {parent "/alarm/latching", EACH((first) + 1), ALARM_SETTING, BIT(0)}, \
    {parent "/alarm/reverse_output", EACH((first) + 1), ALARM_SETTING, BIT(1)}, \
    {parent "/alarm/audible", EACH((first) + 1), ALARM_SETTING, BIT(4)}, \
    {parent "/alarm/shutdown", EACH((first) + 1), ALARM_SETTING, BIT(5)}, \
    {parent "/alarm/output", EACH((first) + 2), ALARM_SETTING, CHOICE(alarm_outputs)}, \
    {parent "/alarm/high", EACH((first) + 3), ALARM_SETTING, TENTHS(UNIT_OF_CHANNEL)}, \
    {parent "/alarm/low", EACH((first) + 4), ALARM_SETTING, TENTHS(UNIT_OF_CHANNEL)}, \
    {parent "/alarm/hysteresis", EACH((first) + 5), ALARM_SETTING, TENTHS(UNIT_OF_CHANNEL), \
        .high = INT16_MAX}

#define RUNNING .valid_if = {PROFILE_ACTIVE}
#define DEFROST .needs = FEATURE_DEFROST
#define PRODUCT_CONTROL .needs = FEATURE_PRODUCT_CONTROL
#define CONDENSATION .needs = FEATURE_CONDENSATION

static const struct point_row points[] = {
    {"loops/*/value", LOOP(61), LIVE, TENTHS(UNIT_OF_CHANNEL), MEASURED(loop_faults)},
    {"loops/*/setpoint", LOOP(60), LIVE, RW, TENTHS(UNIT_OF_CHANNEL), .role = ROLE_SETPOINT},
    {"loops/*/output", LOOP(62), LIVE, PERCENT, MEASURED(output_faults)},
    {"monitors/*/value", MONITOR(120), LIVE, TENTHS(UNIT_OF_CHANNEL), MEASURED(monitor_faults)},

    {"events/*", AT(22), .scope = SCOPE_EVENT, STATUS, RW, BIT(0), .role = ROLE_EVENT},
    {"customer_events/*", AT(23), .scope = SCOPE_CUSTOMER_EVENT, STATUS, RW, BIT(0),
        .role = ROLE_EVENT},
    {"light", AT(21), STATUS, RW, .type = POINT_SWITCH},

    {"profile/state", AT(24), STATUS, CHOICE(profile_states)},
    {"profile/name", AT(26), STATUS, .type = POINT_TEXT, .words = 5, .role = ROLE_PROFILE_NAME},
    {"profile/step", AT(38), STATUS, COUNT(UNIT_NONE), .role = ROLE_PROFILE_STEP,
        .valid_if = {PROFILE_ACTIVE, ANY_BIT(38, 0xFFFF)}},
    {"profile/steps", AT(39), STATUS, COUNT(UNIT_NONE), .role = ROLE_PROFILE_STEPS},
    {"profile/step_remaining_s", AT(40), STATUS, .type = POINT_DURATION, .words = 2,
        .unit = UNIT_SECONDS, RUNNING, .role = ROLE_PROFILE_TIME_LEFT},
    {"profile/targets/*", AT(46), .scope = SCOPE_LOOP, .stride = 1, STATUS,
        TENTHS(UNIT_OF_CHANNEL), RUNNING},
    {"profile/started", AT(31), STATUS, .type = POINT_DATE, .words = 3},
    {"profile/ends", AT(34), STATUS, .type = POINT_DATE, .words = 3, RUNNING},
    {"profile/wait_for", AT(42), STATUS, CHOICE(wait_sources), RUNNING},
    {"profile/wait_value", AT(43), STATUS, TENTHS(UNIT_NONE),
        .valid_if = {PROFILE_ACTIVE, ANY_BIT(42, 0x1FFF)}},
    {"profile/wait_digital_input", AT(43), STATUS, COUNT(UNIT_NONE),
        .valid_if = {PROFILE_ACTIVE, IS(42, 0x2000)}},
    {"profile/jump_step", AT(44), STATUS, COUNT(UNIT_NONE), RUNNING},
    {"profile/jumps_remaining", AT(45), STATUS, COUNT(UNIT_NONE), RUNNING},
    {"profile/last_jump_from", AT(51), STATUS, COUNT(UNIT_NONE),
        .valid_if = {PROFILE_ACTIVE, ANY_BIT(51, 0xFFFF)}},
    {"profile/last_jump_to", AT(52), STATUS, COUNT(UNIT_NONE),
        .valid_if = {PROFILE_ACTIVE, ANY_BIT(52, 0xFFFF)}},
    {"profile/jumps_made", AT(53), STATUS, COUNT(UNIT_NONE), RUNNING},

    {"alarms", AT(55), LIVE, FLAGS(sensor_alarms), .role = ROLE_ALARMS},
    {"alarms", AT(56), LIVE, FLAGS(input_alarms), .role = ROLE_ALARMS},
    {"alarms", AT(57), LIVE, FLAGS(chamber_alarms), .role = ROLE_ALARMS, .needs = FEATURE_ONE_PLENUM},
    {"alarms", AT(57), LIVE, FLAGS(two_plenum_alarms), .role = ROLE_ALARMS,
        .needs = FEATURE_TWO_PLENUMS},
    {"alarms", AT(58), LIVE, FLAGS(refrigeration_alarms), .role = ROLE_ALARMS},
    {"notices", AT(59), LIVE, FLAGS(notices_570i), .needs = ONLY_570I},
    {"notices", AT(59), LIVE, FLAGS(notices_570s), .needs = ONLY_570S},

    {"clock", AT(1), MODE, .type = POINT_DATE, .words = 4, .shown_in_settings = true,
        .role = ROLE_CLOCK},

    {"loops/*/limit_high", LOOP(64), SETTING, RW, TENTHS(UNIT_OF_CHANNEL), .role = ROLE_LIMIT_HIGH},
    {"loops/*/limit_low", LOOP(65), SETTING, RW, TENTHS(UNIT_OF_CHANNEL), .role = ROLE_LIMIT_LOW},
    {"loops/*/autotune", LOOP(63), SETTING, CHOICE(autotune_states)},
    ALARM("loops/*", LOOP, 66, loop_alarm_types),
    ALARM("monitors/*", MONITOR, 121, monitor_alarm_types),

    {"power_recovery/mode", AT(5), SETTING, RW, CHOICE(recovery_modes)},
    {"power_recovery/time", AT(6), SETTING, RW, COUNT(UNIT_SECONDS)},

    {"defrost/mode", AT(7), SETTING, RW, CHOICE(defrost_modes), DEFROST},
    {"defrost/setpoint", AT(8), SETTING, RW, TENTHS(UNIT_DEGREES), DEFROST},
    {"defrost/interval", AT(9), SETTING, RW, COUNT(UNIT_MINUTES), DEFROST},
    {"defrost/status", AT(10), MODE, CHOICE(defrost_states), DEFROST},
    {"defrost/time_remaining", AT(11), MODE, COUNT(UNIT_MINUTES), DEFROST},

    {"product_control/mode", AT(12), SETTING, RW, CHOICE(product_modes),
        .needs = FEATURE_PRODUCT_CONTROL | ONLY_570I},
    {"product_control/mode", AT(12), SETTING, CHOICE(product_modes),
        .needs = FEATURE_PRODUCT_CONTROL | ONLY_570S},
    {"product_control/upper_setpoint", AT(13), SETTING, RW, TENTHS(UNIT_DEGREES), PRODUCT_CONTROL,
        .role = ROLE_PRODUCT_SETPOINT},
    {"product_control/lower_setpoint", AT(14), SETTING, RW, TENTHS(UNIT_DEGREES), PRODUCT_CONTROL,
        .role = ROLE_PRODUCT_SETPOINT},

    {"condensation/enabled", AT(15), SETTING, RW, .type = POINT_SWITCH, CONDENSATION},
    {"condensation/monitor_mode", AT(16), SETTING, RW, CHOICE(condensation_modes), CONDENSATION},
    {"condensation/use_product", AT(17), SETTING, RW, BIT(0),
        .needs = FEATURE_CONDENSATION | FEATURE_PRODUCT_LOOP},
    {"condensation/use_monitors/*", AT(17), .scope = SCOPE_MONITOR, SETTING, RW, BIT(1),
        CONDENSATION},
    {"condensation/ramp_rate_limit", AT(18), SETTING, RW, TENTHS(UNIT_DEGREES), .high = 100,
        .needs = FEATURE_CONDENSATION | FEATURE_CELSIUS},
    {"condensation/ramp_rate_limit", AT(18), SETTING, RW, TENTHS(UNIT_DEGREES), .high = 180,
        .needs = FEATURE_CONDENSATION | FEATURE_FAHRENHEIT},
    {"condensation/dew_point_limit", AT(19), MODE, TENTHS(UNIT_DEGREES), CONDENSATION,
        .measured = true},
    {"condensation/dew_point", AT(20), MODE, TENTHS(UNIT_DEGREES), CONDENSATION, .measured = true},
};

static const struct state_rule active = {PROFILE_ACTIVE, NO_PROFILE_RUNS};
static const struct state_rule stopped = {PROFILE_STOPPED, A_PROFILE_RUNS};
static const struct state_rule on_hold = {IS(24, 2), NO_PROFILE_IS_HELD};
static const struct state_rule at_rest = {NO_BIT(24, 0xFFFC), "the profile is running already"};
static const struct state_rule held_to_step = {
    IS(24, 2), "the EZT-570S changes steps only while a profile is on hold",
};

#define STEP(name, code, direction, variant, rule) \
    {(name), AT(25), CODE(code), .kind = (direction), .effect = ANY_BIT(38, 0xFFFF), \
        .needs = (variant), .only_when = &(rule), .self_clearing = true}

static const struct action_row actions[] = {
    {"profile/stop", AT(24), CODE(0), .kind = ACTION_STOP, .effect = PROFILE_STOPPED,
        .repeatable = true},
    {"profile/stop_all_off", AT(24), CODE(1), .kind = ACTION_STOP, .effect = PROFILE_STOPPED,
        .repeatable = true, .ends_events = true},
    {"profile/hold", AT(24), CODE(2), .effect = IS(24, 2), .only_when = &active,
        .repeatable = true},
    {"profile/run", AT(24), CODE(4), .kind = ACTION_RUN, .effect = PROFILE_PROGRESSING,
        .only_when = &at_rest},
    STEP("profile/previous_step", 1, ACTION_PREVIOUS_STEP, ONLY_570I, active),
    STEP("profile/previous_step", 1, ACTION_PREVIOUS_STEP, ONLY_570S, held_to_step),
    STEP("profile/next_step", 2, ACTION_NEXT_STEP, ONLY_570I, active),
    STEP("profile/next_step", 2, ACTION_NEXT_STEP, ONLY_570S, held_to_step),
    {"profile/start_step", AT(37), .low = 1, .high = 99, .repeatable = true},
    {"profile/add_no_time", AT(179), CODE(0), .self_clearing = true},
    {"profile/add_time", AT(179), .low = 1, .high = INT16_MAX, .kind = ACTION_ADD_TIME,
        .effect = ANY_BIT(40, 0xFFFF), .only_when = &active, .self_clearing = true},
    {"alarms/reset", AT(54), CODE(1), .self_clearing = true},
    {"pumpdown/reset", AT(54), CODE(2), .self_clearing = true},
    {"autotune/start", LOOP(63), CODE(1), .effect = IS(63, 2)},
    {"autotune/cancel", LOOP(63), CODE(4), .effect = IS(63, 0)},
};

static const struct command commands[] = {
    {"profile/start", .starts = true, .number = {"step", 1, 99, 1}, .only_when = &stopped,
        WRITES({AT(37), .is_argument = true}, {AT(24), .value = 4})},
    {"profile/hold", WRITES({AT(24), .value = 2})},
    {"profile/resume", .only_when = &on_hold, WRITES({AT(24), .value = 4})},
    {"profile/stop", WRITES({AT(24), .value = 0})},
    {"profile/stop", .flag = "all_off", WRITES({AT(24), .value = 1})},
    {"profile/next_step", WRITES({AT(25), .value = 2})},
    {"profile/previous_step", WRITES({AT(25), .value = 1})},
    {"profile/add_time", .number = {"minutes", 1, INT16_MAX, 0},
        WRITES({AT(179), .is_argument = true})},
    {"alarms/reset", WRITES({AT(54), .value = 1})},
    {"pumpdown/reset", WRITES({AT(54), .value = 2})},
    {"autotune/start", .scope = SCOPE_LOOP, WRITES({AT(63), .stride = 12, .value = 1})},
    {"autotune/cancel", .scope = SCOPE_LOOP, WRITES({AT(63), .stride = 12, .value = 4})},
};

#define COMMON_EVENTS \
    [2] = "aux_cool", [3] = "purge", [9] = "product_control", [10] = "remote_setpoint_1", \
    [11] = "remote_setpoint_2", [12] = "remote_setpoint_3", [13] = "remote_setpoint_4", \
    [14] = "remote_setpoint_5"

static const struct chamber_type types[] = {
    {"standard", .power_events = 0x01, .events = {
        [0] = "chamber", [1] = "humidity", [4] = "altitude", [8] = "defrost", COMMON_EVENTS}},
    {"vts", .power_events = 0x03, .events = {
        [0] = "hot_chamber", [1] = "cold_chamber", [4] = "xfr_hot", [5] = "xfr_cold",
        [8] = "defrost", COMMON_EVENTS}},
    {"tsb", .power_events = 0x01, .events = {
        [0] = "bath", [4] = "xfr_hot", [5] = "xfr_cold", [6] = "xfr_unload", COMMON_EVENTS}},
    {"dts", .power_events = 0x43, .events = {
        [0] = "left_chamber", [1] = "center_chamber", [4] = "xfr_left", [5] = "xfr_right",
        [6] = "right_chamber", [8] = "defrost", COMMON_EVENTS}},
};

static const struct span spans[] = {{.address = 0, .count = 181}};

#define EZT_570 \
    .vendor = "CSZ", .baud = 9600, .parity = 'E', .max_address = 247, .max_read = 60, \
    .timing = {EZT_TIMING}, .max_loops = 5, .max_monitors = 8, .max_customer_events = 15, \
    .options = FEATURE_DEFROST | FEATURE_PRODUCT_CONTROL | FEATURE_CONDENSATION | \
               FEATURE_TWO_PLENUMS, \
    .types = types, .type_count = COUNT_OF(types), TABLES, \
    .busy = ANY_BIT(180, 0xFFFF), .busy_class = CLASS_SETTINGS, .maintenance = NO_BIT(0, 0x0001), \
    .profile_active = PROFILE_ACTIVE, .product_control_is_on = {ANY_BIT(12, 0xFFFF), NO_BIT(12, 4)}

const struct model ezt_570i_model = {"ezt-570i", "EZT-570i", EZT_570, .variant = ONLY_570I,
                               .pause_ms = 203, .profiles = &ezt_570i_profiles};

const struct model ezt_570s_model = {"ezt-570s", "EZT-570S", EZT_570, .variant = ONLY_570S,
                               .profiles = &ezt_570s_profiles};

/* clang-format on */
