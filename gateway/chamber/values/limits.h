/* What a number may be set to: the table's range, the controller's limits, and the configured ones.
 */
#pragma once

#include "drivers/codec.h"

struct limits {
    struct value low; /* VALUE_NULL where the controller's limit has not been read */
    struct value high;
};

/* Whether the point obeys a loop's limits. */
bool point_is_setpoint(const struct point *point);

/* The controller's own limits of a loop; infinite where the model has none. */
struct limits limits_in_controller(const struct point_map *map, struct registers registers,
                                   size_t loop);

/* Of a POINT_NUMBER, every limit considered. */
struct limits limits_of_point(const struct point *point, struct registers registers);

/* Whether the configured `min` and `max` of a set point, if any, are in the controller's unit. */
bool limits_check_unit(const struct point *setpoint, struct registers registers,
                       struct error *error);

/* Whether the limits are known. */
bool limits_check_known(const struct point *setpoint, const struct limits *limits,
                        struct error *error);

/* Whether a set point may be given that word. */
bool limits_check_setpoint(const struct point *setpoint, struct registers registers, uint16_t word,
                           struct error *error);
