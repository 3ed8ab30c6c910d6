#include "drivers/simulator/ezt430/f4/map.h"

#include <stdint.h>

#define ONE(address) .first = (address), .count = 1
#define TWO(one, two) .first = (one), .count = 2, .stride = (two) - (one)
#define ROW(address, length) .first = (address), .count = (length), .stride = 1
#define TAKES(least, most) .access = F4_WRITABLE, .low = (least), .high = (most)
#define LOOP_TAKES(least, most) .access = F4_WRITABLE_IF_FITTED, .low = (least), .high = (most)
#define BIT(n) (1U << (n))
#define TIMED (BIT(F4_RAMP) | BIT(F4_SOAK))

const struct f4_series f4_map[] = {
    [F4_VALUE] = {TWO(100, 104)},
    [F4_SETPOINT] = {TWO(300, 319), LOOP_TAKES(INT16_MIN, INT16_MAX)},
    [F4_LOWER_LIMIT] = {TWO(602, 612)},
    [F4_UPPER_LIMIT] = {TWO(603, 613)},
    [F4_ALARM_LOW] = {TWO(302, 321), TAKES(INT16_MIN, INT16_MAX)},
    [F4_ALARM_HIGH] = {TWO(303, 322), TAKES(INT16_MIN, INT16_MAX)},

    [F4_INPUT_ERROR] = {TWO(101, 105)},
    [F4_ALARM] = {TWO(102, 106)},
    [F4_OUTPUT_A] = {TWO(103, 111)},
    [F4_OUTPUT_B] = {TWO(107, 115)},
    [F4_AUTOTUNE] = {TWO(305, 324), LOOP_TAKES(0, 1)},
    [F4_CLEAR] = {TWO(312, 331), TAKES(INT16_MIN, INT16_MAX)},
    [F4_SILENCE] = {TWO(313, 332), TAKES(INT16_MIN, INT16_MAX)},
    [F4_DECIMALS] = {TWO(606, 616)},
    [F4_UNITS] = {TWO(608, 618)},
    [F4_CELSIUS] = {ONE(901)},
    [F4_SOAK_BAND] = {TWO(1205, 1212), LOOP_TAKES(0, INT16_MAX)},
    [F4_EVENT] = {.first = 2000, .count = 6, .stride = 10, TAKES(0, 1)},
    [F4_EVENT_NAME] = {ROW(3100, 6 * F4_NAME_LENGTH)},

    [F4_STATUS] = {ONE(200)},
    [F4_RESUME] = {ONE(1209), TAKES(1, 1)},
    [F4_HOLD] = {ONE(1210), TAKES(1, 1)},
    [F4_TERMINATE] = {ONE(1217), TAKES(1, 1)},
    [F4_RUNNING_STEP] = {ONE(4101)},
    [F4_RUNNING_TYPE] = {ONE(4102)},
    [F4_RUNNING_EVENT] = {ROW(4111, 6)},
    [F4_TIME_LEFT] = {ROW(4119, 3)},
    [F4_WORKING_SETPOINT] = {TWO(4122, 4123)},
    [F4_JUMP_COUNT] = {ONE(4126)},
    [F4_PROFILE] = {ONE(4000), TAKES(1, 1)},
    [F4_UNSUPPORTED] = {TWO(4050, 4060), TAKES(INT16_MIN, INT16_MAX)},

    [F4_STEP] = {ONE(4001), TAKES(1, 64)},
    [F4_ACTION] = {ONE(4002), TAKES(F4_CREATE, F4_START),
                   .choices = BIT(F4_CREATE) | BIT(F4_INSERT) | BIT(F4_DELETE) | BIT(F4_START)},
    [F4_SAVE] = {ONE(25), TAKES(0, 0)},
    [F4_NAME] = {ROW(3500, F4_NAME_LENGTH), TAKES(' ', 'Z')},
    [F4_TYPE] = {ONE(4003), TAKES(F4_RAMP, F4_END), .choices = TIMED | BIT(F4_JUMP) | BIT(F4_END)},
    [F4_HOURS] = {ONE(4009), TAKES(0, 99), .step_types = TIMED},
    [F4_MINUTES] = {ONE(4010), TAKES(0, 59), .step_types = TIMED},
    [F4_SECONDS] = {ONE(4011), TAKES(0, 59), .step_types = TIMED},
    [F4_STEP_EVENT] = {ROW(4030, 6), TAKES(0, 1), .step_types = TIMED},
    [F4_TARGET] = {TWO(4044, 4045), LOOP_TAKES(INT16_MIN, INT16_MAX), .step_types = BIT(F4_RAMP)},
    [F4_GUARANTEE] = {TWO(4048, 4049), LOOP_TAKES(0, 1), .step_types = TIMED},
    [F4_JUMP_TO] = {ONE(4051), TAKES(1, 64), .step_types = BIT(F4_JUMP)},
    [F4_REPEATS] = {ONE(4052), TAKES(1, 999), .step_types = BIT(F4_JUMP)},
    [F4_FINAL_SETPOINT] = {TWO(4061, 4062), LOOP_TAKES(INT16_MIN, INT16_MAX),
                           .step_types = BIT(F4_END)},
};

int f4_address(enum f4_item item, int index)
{
    return f4_map[item].first + index * f4_map[item].stride;
}

struct f4_place f4_locate(int address)
{
    for (enum f4_item item = F4_VALUE; item < F4_ITEMS; item++) {
        for (int index = 0; index < f4_map[item].count; index++) {
            if (f4_address(item, index) == address) {
                return (struct f4_place){item, index};
            }
        }
    }
    return (struct f4_place){.item = F4_UNLISTED};
}
