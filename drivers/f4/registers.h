/* What the F4 interface's tables and its profile editor share. Private to drivers/. */
#pragma once

#include "drivers/profile.h"

enum f4_register {
    F4_SAVE = 25,
    F4_SOAK_BAND = 1205,
    F4_NAME = 3500,
    F4_PROFILE = 4000,
    F4_STEP = 4001,
    F4_ACTION = 4002,
    F4_STEP_TYPE = 4003,
    F4_HOURS = 4009,
    F4_MINUTES = 4010,
    F4_SECONDS = 4011,
    F4_STEP_EVENTS = 4030,
    F4_TARGETS = 4044,
    F4_GUARANTEED_SOAK = 4048,
    F4_JUMP_TO = 4051,
    F4_JUMP_COUNT = 4052,
    F4_END_SETPOINTS = 4061,
};

enum f4_action {
    F4_CREATE = 1,
    F4_INSERT = 2,
    F4_DELETE = 3,
    F4_START = 5,
};

enum f4_step_type {
    F4_RAMP = 1,
    F4_SOAK = 3,
    F4_JUMP = 4,
    F4_END = 5,
};

enum {
    F4_SOAK_BAND_STRIDE = 7,
    F4_NAME_LENGTH = 10,
    F4_MAX_STEPS = 64,
    F4_MAX_HOURS = 99,
    F4_MAX_JUMPS = 999,
    F4_LOOPS = 2,
    F4_EVENTS = 6,
};

extern const struct profile_format f4_profiles;
