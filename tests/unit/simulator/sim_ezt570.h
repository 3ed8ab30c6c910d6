/* Profiles for a simulated EZT-570. Register numbers are spelled out from the manuals, to check the
 * simulator's own. */
#pragma once

#include "tests/unit/simulator/sim_chamber.h"

enum {
    STOP = 0,
    ALL_OFF = 1,
    HOLD = 2,
    RUN = 4,
    AUTOSTART = 8,
    WAIT = 16,
    RAMP = 32,
    SOAK = 64,
    GUARANTEED_SOAK = 128
};

enum {
    EVENTS = 22,
    STATUS = 24,
    ADVANCE = 25,
    START_STEP = 37,
    STEP = 38,
    LAST_STEP = 39,
    SETPOINT = 60,
    TEMPERATURE = 61,
    BUSY = 180
};

struct block {
    int words[15];
};

#define HEADER(steps, ...)                                                                         \
    ((struct block){{[4] = 0x4554, 0x5453, 0x2020, 0x2020, 0x2020, steps, __VA_ARGS__}})
#define JUMP(minutes, target, to, count, ...)                                                      \
    ((struct block){{[1] = (minutes) << 8, [2] = 1, [8] = to, count, target, __VA_ARGS__}})
#define STEP_OF(minutes, target, ...) JUMP(minutes, target, 1, 0, __VA_ARGS__)

static inline const char *try_block(int number, struct block block)
{
    return try_words(200 + 15 * number, block.words, 15);
}

static inline void send_block(int number, struct block block)
{
    assert_string_equal(try_block(number, block), "done");
    pass(1);
}

static inline void load(const struct block *blocks)
{
    for (int number = 0; number <= blocks[0].words[9]; number++) {
        send_block(number, blocks[number]);
    }
    pass(3);
}

static inline void start(int step)
{
    put(START_STEP, step);
    put(STATUS, RUN);
    pass(0.3);
}

#define LOAD(...) load((const struct block[]){__VA_ARGS__})
#define RUN_PROFILE(...) (LOAD(__VA_ARGS__), start(1))
