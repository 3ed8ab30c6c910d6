#include "drivers/simulator/ezt430/f4/ranges.h"

void f4_judge_read(const void *self, const struct sim_request *request, struct sim_verdict *verdict)
{
    const struct f4 *f4 = self;
    for (int i = 0; !f4->answers_unlisted && i < request->count; i++) {
        if (f4_locate(request->first + i).item == F4_UNLISTED) {
            sim_refuse(verdict, SIM_BAD_READ, "a read of register %d, which is not listed",
                       request->first + i);
            return;
        }
    }
}

static bool is_setpoint(enum f4_item item)
{
    return item == F4_SETPOINT || item == F4_TARGET || item == F4_FINAL_SETPOINT;
}

int f4_within_limits(const struct f4 *f4, struct f4_place place, int value)
{
    return is_setpoint(place.item) ? sim_clamp(value, f4_get(f4, F4_LOWER_LIMIT, place.index),
                                               f4_get(f4, F4_UPPER_LIMIT, place.index))
                                   : value;
}

static bool check_limits(const struct f4 *f4, int loop, int value, struct sim_verdict *verdict)
{
    return (value >= ezt430_encode(&f4->chamber, loop, f4->loops[loop].lowest) &&
            value <= ezt430_encode(&f4->chamber, loop, f4->loops[loop].highest)) ||
           sim_refuse(verdict, SIM_BEYOND_LIMITS,
                      "set point %d is outside loop %d's limits of %d to %d", value, loop + 1,
                      f4_get(f4, F4_LOWER_LIMIT, loop), f4_get(f4, F4_UPPER_LIMIT, loop));
}

static bool is_listed(enum f4_item item, int value)
{
    const struct f4_series *series = &f4_map[item];
    return value >= series->low && value <= series->high &&
           (series->choices == 0 || (series->choices >> value & 1) != 0) &&
           (item != F4_NAME || f4_is_name_character(value));
}

bool f4_check_write(const struct f4 *f4, int address, uint16_t value, struct sim_verdict *verdict)
{
    struct f4_place place = f4_locate(address);
    enum f4_access access = f4_map[place.item].access;
    if (access == F4_READ_ONLY) {
        return sim_refuse_read_only(address, verdict);
    }
    if (access == F4_WRITABLE_IF_FITTED && place.index >= f4->chamber.loop_count) {
        return ezt430_refuse_absent_loop(address, verdict);
    }
    if (!is_listed(place.item, (int16_t)value)) {
        return sim_refuse_value(address, value, verdict);
    }
    return !is_setpoint(place.item) || check_limits(f4, place.index, (int16_t)value, verdict);
}
