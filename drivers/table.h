/* The shorthand in which a driver writes its tables. For drivers only. */
#pragma once

#include "drivers/model.h"

/* clang-format off */

#define IS(register, code) {.address = (register), .mask = 0xFFFF, .value = (code)}
#define IS_NOT(register, code) {.address = (register), .mask = 0xFFFF, .value = (code), .differs = true}
#define IS_EITHER(register, code, other) \
    {.address = (register), .mask = 0xFFFF, .value = (code), .has_alternative = true, \
     .alternative = (other)}
#define ANY_BIT(register, bits) {.address = (register), .mask = (bits), .differs = true}
#define NO_BIT(register, bits) {.address = (register), .mask = (bits)}

#define LIVE .point_class = CLASS_LIVE
#define STATUS .point_class = CLASS_STATUS
#define MODE .point_class = CLASS_MODE
#define SETTING .point_class = CLASS_SETTINGS
#define RW .writable = true
#define ALARM_SETTING SETTING, RW, .role = ROLE_ALARM_SETTING
#define MEASURED(unless) .measured = true, .faults = (unless)

#define AT(register) .address = (register)
#define COUNT(of) .type = POINT_NUMBER, .high = INT16_MAX, .unit = (of)
#define PERCENT \
    .type = POINT_NUMBER, .decimals = 2, .unit = UNIT_PERCENT, .low = -10000, .high = 10000
#define LIKE_ITS_LOOP \
    .type = POINT_NUMBER, .decimals_source = DECIMALS_OF_LOOP, .unit = UNIT_OF_CHANNEL
#define LIKE_ALL_LOOPS .type = POINT_NUMBER, .decimals_source = DECIMALS_OF_ALL_LOOPS
#define BIT(n) .type = POINT_BIT, .bit = (n)
#define CHOICE(list) .type = POINT_CHOICE, .choices = (list)
#define FLAGS(names) .type = POINT_FLAGS, .flags = (names)
#define FAULT(list) .type = POINT_FAULT, .choices = (list), .role = ROLE_ALARMS
#define CODE(code) .low = (code), .high = (code)

#define WRITES(...) \
    .writes = {__VA_ARGS__}, .write_count = COUNT_OF(((struct command_write[]){__VA_ARGS__}))

/* The driver's arrays of these names. */
#define TABLES \
    .spans = spans, .span_count = COUNT_OF(spans), \
    .points = points, .point_count = COUNT_OF(points), \
    .actions = actions, .action_count = COUNT_OF(actions), \
    .commands = commands, .command_count = COUNT_OF(commands)

/*
 * A controller drops an unfinished transfer 15 s after the last block. The manuals ask for 500 ms
 * between polls, for 1 s between blocks, and for 20 s after an error.
 */
#define EZT_TIMING \
    .poll_rest_ms = 500, .exchanges_in_10_s = 30, .loading_poll_s = 5, \
    .effect_s = 3, .block_pause_s = 1, .block_timeout_s = 14, .recovery_s = 20, .install_s = 120

#define NO_PROFILE_RUNS "no profile is running"
#define A_PROFILE_RUNS "a profile is running; stop it first"
#define NO_PROFILE_IS_HELD "no profile is on hold"

/* clang-format on */
