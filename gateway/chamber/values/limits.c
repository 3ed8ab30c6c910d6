#include "gateway/chamber/values/limits.h"

#include <math.h>
#include <string.h>

bool point_is_setpoint(const struct point *point)
{
    return point->row->role == ROLE_SETPOINT || point->row->role == ROLE_PRODUCT_SETPOINT;
}

static size_t loop_of(const struct point *setpoint)
{
    return setpoint->row->role == ROLE_PRODUCT_SETPOINT ? 0 : setpoint->position;
}

struct limits limits_in_controller(const struct point_map *map, struct registers registers,
                                   size_t loop)
{
    const struct point *low = point_map_role(map, ROLE_LIMIT_LOW, loop);
    const struct point *high = point_map_role(map, ROLE_LIMIT_HIGH, loop);
    if (low == NULL || high == NULL) {
        return (struct limits){{VALUE_NUMBER, .number = -INFINITY},
                               {VALUE_NUMBER, .number = INFINITY}};
    }
    return (struct limits){point_decode(low, registers), point_decode(high, registers)};
}

/* The controller's limits of a set point, narrowed by the configured ones. */
static struct limits limits_of_loop(const struct point *setpoint, struct registers registers)
{
    const struct channel *loop = &setpoint->map->equipment->loops[loop_of(setpoint)];
    struct limits limits = limits_in_controller(setpoint->map, registers, loop_of(setpoint));
    limits.low.number = fmax(limits.low.number, loop->min);
    limits.high.number = fmin(limits.high.number, loop->max);
    return limits;
}

struct limits limits_of_point(const struct point *point, struct registers registers)
{
    struct limits limits;
    point_range(point, registers, &limits.low, &limits.high);
    if (point_is_setpoint(point)) {
        struct limits loop = limits_of_loop(point, registers);
        if (loop.low.kind == VALUE_NULL || loop.low.number > limits.low.number) {
            limits.low = loop.low;
        }
        if (loop.high.kind == VALUE_NULL || loop.high.number < limits.high.number) {
            limits.high = loop.high;
        }
    }
    return limits;
}

bool limits_check_unit(const struct point *setpoint, struct registers registers,
                       struct error *error)
{
    const struct point_map *map = setpoint->map;
    const struct channel *loop = &map->equipment->loops[loop_of(setpoint)];
    char unit = point_map_temperature_unit(map, registers);
    const char *in_use = point_map_role(map, ROLE_SETPOINT, loop_of(setpoint))->unit;
    if (unit == map->equipment->temperature_unit || !channel_is_bounded(loop) || in_use == NULL ||
        strcmp(in_use, degrees_spelled(unit)) != 0) {
        return true;
    }
    return error_set(error, ERROR_WRONG_STATE,
                     "the controller is in %c, but the min and max of %s are configured in %c; "
                     "correct temperature_unit and them",
                     unit, loop->name, map->equipment->temperature_unit);
}

bool limits_check_known(const struct point *setpoint, const struct limits *limits,
                        struct error *error)
{
    return (limits->low.kind != VALUE_NULL && limits->high.kind != VALUE_NULL) ||
           error_set(error, ERROR_OFFLINE, "%s: the controller has not told its limits",
                     setpoint->path);
}

bool limits_check_setpoint(const struct point *setpoint, struct registers registers, uint16_t word,
                           struct error *error)
{
    if (!limits_check_unit(setpoint, registers, error)) {
        return false;
    }
    struct value value = point_decode_word(setpoint, registers, word);
    struct limits limits = limits_of_loop(setpoint, registers);
    bool too_low = limits.low.kind != VALUE_NULL && value.number < limits.low.number;
    if (too_low || (limits.high.kind != VALUE_NULL && value.number > limits.high.number)) {
        return error_set(error, ERROR_OUT_OF_RANGE, "%s: %s is %s the limit of %s", setpoint->path,
                         value_spelled(&value).text, too_low ? "below" : "above",
                         value_spelled(too_low ? &limits.low : &limits.high).text);
    }
    return limits_check_known(setpoint, &limits, error);
}
