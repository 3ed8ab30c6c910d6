/* The shorthand in which a driver writes its tables. For drivers only. */
#pragma once

#include "drivers/model.h"

/* clang-format off */

#define IS(register, code) {.address = (register), .mask = 0xFFFF, .value = (code)}
#define ANY_BIT(register, bits) {.address = (register), .mask = (bits), .differs = true}
#define NO_BIT(register, bits) {.address = (register), .mask = (bits)}

#define LIVE .point_class = CLASS_LIVE
#define STATUS .point_class = CLASS_STATUS
#define MODE .point_class = CLASS_MODE
#define SETTING .point_class = CLASS_SETTINGS
#define RW .writable = true

#define AT(register) .address = (register)
#define COUNT(of) .type = POINT_NUMBER, .high = INT16_MAX, .unit = (of)
#define BIT(n) .type = POINT_BIT, .bit = (n)
#define CHOICE(list) .type = POINT_CHOICE, .choices = (list)
#define FLAGS(names) .type = POINT_FLAGS, .flags = (names)
#define CODE(code) .low = (code), .high = (code)

#define WRITES(...) \
    .writes = {__VA_ARGS__}, .write_count = COUNT_OF(((struct verb_write[]){__VA_ARGS__}))

/* clang-format on */
