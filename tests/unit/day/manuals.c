#include "tests/unit/day/manuals.h"

#include <string.h>

#define COUNTED(list, count, array) .list = (array), .count = sizeof(array) / sizeof((array)[0])

/* clang-format off */

static const struct watched watched_570[] = {
    {WATCHED_LIVE, 55}, {WATCHED_LIVE, 61}, {WATCHED_STATUS, 22}, {WATCHED_STATUS, 53},
    {WATCHED_MODE, 0}, {WATCHED_SETTINGS, 5}, {WATCHED_SETTINGS, 71}, {WATCHED_SETTINGS, 180},
};

static const struct manual_command commands_570[] = {
    {"profile/start", {{37, .word = 1}, {24, 4, .once = true}}, .wish_count = 2},
    {"profile/stop", {{24, .word = 0}}, .wish_count = 1},
    {"profile/hold", {{24, .word = 2}}, .wish_count = 1},
    {"profile/resume", {{24, 4, .once = true}}, .wish_count = 1},
    {"profile/next_step", {{25, 2, .once = true}}, .wish_count = 1},
    {"profile/previous_step", {{25, 1, .once = true}}, .wish_count = 1},
    {"profile/add_time", {{179, 1, .once = true}}, .wish_count = 1, .argument = "minutes"},
    {"alarms/reset", {{54, 1, .once = true}}, .wish_count = 1},
};

#define EZT_570 \
    FAMILY_570, .baud = 9600, .character_bits = 11, .live_reads = 3, .slow_reads = 4, \
    .readable = {{0, 181}, {0, 60}, {60, 60}}, .busy_flag = 180, \
    .values = {61, 12}, .setpoints = {60, 12}, .high_limits = {64, 12}, .events = {22, 0}, \
    .alarm = "door_open", COUNTED(watched, watched_count, watched_570), \
    COUNTED(commands, command_count, commands_570), \
    .profile_area = {{200, 1500}}, .block_words = 15, .name = {26, 2}

static const struct watched watched_430[] = {
    {WATCHED_LIVE, 5}, {WATCHED_LIVE, 35}, {WATCHED_STATUS, 12}, {WATCHED_STATUS, 23},
    {WATCHED_SETTINGS, 56},
};

static const struct manual_command commands_430[] = {
    {"profile/start", {{14, .word = 1}, {15, 0, .once = true}}, .wish_count = 2},
    {"profile/stop", {{15, .word = SIMULATED_STOP_CODE}}, .wish_count = 1},
    {"profile/hold", {{15, .word = SIMULATED_HOLD_CODE}}, .wish_count = 1},
    {"profile/resume", {{15, 0, .once = true}}, .wish_count = 1},
    {"alarms/reset", {{1, 1, .once = true}}, .wish_count = 1},
};

static const struct watched watched_f4[] = {
    {WATCHED_LIVE, 100}, {WATCHED_LIVE, 200}, {WATCHED_STATUS, 2000}, {WATCHED_STATUS, 2030},
    {WATCHED_MODE, 606}, {WATCHED_SETTINGS, 603}, {WATCHED_SETTINGS, 901},
};

static const struct manual_command commands_f4[] = {
    {"profile/start", {{4000, .word = 1}, {4001, .word = 1}, {4002, 5, .once = true}},
        .wish_count = 3},
    {"profile/stop", {{1217, .word = 1}}, .wish_count = 1},
    {"profile/hold", {{1210, .word = 1}}, .wish_count = 1},
    {"profile/resume", {{1209, 1, .once = true}}, .wish_count = 1},
    {"alarms/reset", {{312, 1, .once = true}, {331, 1, .once = true}}, .wish_count = 2},
};

static const struct manual manuals[] = {
    {"ezt-570i", EZT_570, .pause = MILLISECONDS(203)},
    {"ezt-570s", EZT_570, .pause = MILLISECONDS(4)},
    {"ezt-430i", FAMILY_430, .baud = 9600, .character_bits = 11, .pause = MILLISECONDS(138),
        .live_reads = 2, .slow_reads = 3, .readable = {{0, 60}, {0, 60}, {35, 10}}, .busy_flag = 0,
        .values = {35, 5}, .setpoints = {36, 5}, .events = {12, 0}, .alarm = "alarm_1",
        COUNTED(watched, watched_count, watched_430), COUNTED(commands, command_count, commands_430),
        .profile_area = {{100, 910}}, .block_words = 14, .name = {16, 2}},
    {"ezt-430i-f4", FAMILY_F4, .baud = 19200, .character_bits = 10, .pause = MILLISECONDS(138),
        .live_reads = 7, .slow_reads = 20, .readable = {{100, 8}, {3100, 60}, {4111, 6}},
        .busy_flag = 200, .values = {100, 4}, .setpoints = {300, 19}, .high_limits = {603, 10},
        .events = {2000, 10}, .alarm = "alarm_1",
        COUNTED(watched, watched_count, watched_f4), COUNTED(commands, command_count, commands_f4),
        .profile_area = {{25, 1}, {3500, 10}, {4000, 63}}, .name = {3500, 1}},
};

/* clang-format on */

const struct manual *manual_of(const char *model)
{
    for (size_t i = 0; i < sizeof manuals / sizeof manuals[0]; i++) {
        if (strcmp(manuals[i].model, model) == 0) {
            return &manuals[i];
        }
    }
    return NULL;
}
