#include "gateway/daemon/limit_warnings.h"

#include <math.h>
#include <string.h>

#include "gateway/base/log.h"

/* One loop. What the controller has not told is NAN, for which no comparison holds. */
struct loop {
    const struct channel *configured;
    char configured_unit; /* the chamber's `temperature_unit` */
    bool is_in_degrees;
    char told_unit; /* 0 if the controller does not tell it */
    double setpoint;
    double low;
    double high;
};

static bool check_setpoint(const struct loop *loop, struct error *warning)
{
    const struct channel *configured = loop->configured;
    /* Humidity, altitude and product loops rest at 0 while they are switched off. */
    bool may_rest = configured->quantity != QUANTITY_TEMPERATURE &&
                    configured->quantity != QUANTITY_OTHER && loop->setpoint == 0;
    bool is_above = loop->setpoint > configured->max;
    if (may_rest || !(is_above || loop->setpoint < configured->min)) {
        return true;
    }
    return error_set(warning, ERROR_OUT_OF_RANGE,
                     "has a set point of %g, %s the configured %s of %g; the gateway leaves it so",
                     loop->setpoint, is_above ? "above" : "below", is_above ? "max" : "min",
                     is_above ? configured->max : configured->min);
}

static bool check_overlap(const struct loop *loop, struct error *warning)
{
    if (loop->configured->min > loop->high || loop->configured->max < loop->low) {
        return error_set(warning, ERROR_OUT_OF_RANGE,
                         "has limits of %g to %g in the controller, all outside the configured min "
                         "and max, so every set point will be refused",
                         loop->low, loop->high);
    }
    return true;
}

/*
 * A chamber's whole range is typically -70 to 190 °C, or -94 to 374 °F. Narrower limits could be
 * in either unit, and those beyond 600 only say that nobody has set any.
 */
static char unit_of_limits(double low, double high)
{
    if (high <= 600 && (high > 320 || (high > 250 && low <= -85 && low >= -112))) {
        return 'F';
    }
    return low >= -75 && low <= -68 && high >= 175 && high <= 190 ? 'C' : 0;
}

static bool check_unit(const struct loop *loop, struct error *warning)
{
    char unit =
        (char)(loop->told_unit != 0 ? loop->told_unit : unit_of_limits(loop->low, loop->high));
    if (!loop->is_in_degrees || unit == 0 || unit == loop->configured_unit) {
        return true;
    }
    if (loop->told_unit != 0) {
        return !channel_is_bounded(loop->configured) ||
               error_set(warning, ERROR_WRONG_STATE,
                         "is in %s, but its min and max are configured in %c, so every set point "
                         "will be refused; correct temperature_unit and them",
                         degrees_spelled(unit), loop->configured_unit);
    }
    return error_set(warning, ERROR_WRONG_STATE,
                     "has limits of %g to %g, which look like %s, but temperature_unit is %c; "
                     "check the unit at the panel, since nothing is converted",
                     loop->low, loop->high, degrees_spelled(unit), loop->configured_unit);
}

/* Each returns false, with the warning, if it finds something. */
static bool (*const checks[])(const struct loop *loop,
                              struct error *warning) = {check_unit, check_overlap, check_setpoint};

struct warned {
    bool of[MAX_LOOPS][COUNT_OF(checks)];
};

static struct value value_of(const struct chamber *chamber, enum point_role role, size_t position)
{
    const struct point *point = point_map_role(chamber_points(chamber), role, position);
    return point != NULL ? chamber_sample(chamber, point)->value
                         : (struct value){.kind = VALUE_NULL};
}

static double number_of(const struct chamber *chamber, enum point_role role, size_t position)
{
    struct value value = value_of(chamber, role, position);
    return value.kind == VALUE_NUMBER ? value.number : NAN;
}

static struct loop loop_at(const struct chamber *chamber, size_t position)
{
    const struct equipment *equipment = &chamber_config(chamber)->equipment;
    const char *unit = point_map_role(chamber_points(chamber), ROLE_SETPOINT, position)->unit;
    struct value told = value_of(chamber, ROLE_TEMPERATURE_UNIT, 0);
    return (struct loop){
        .configured = &equipment->loops[position],
        .configured_unit = equipment->temperature_unit,
        .is_in_degrees = unit != NULL && (strcmp(unit, degrees_spelled('C')) == 0 ||
                                          strcmp(unit, degrees_spelled('F')) == 0),
        .told_unit = (char)(strlen(told.text) == 1 ? told.text[0] : 0),
        .setpoint = number_of(chamber, ROLE_SETPOINT, position),
        .low = number_of(chamber, ROLE_LIMIT_LOW, position),
        .high = number_of(chamber, ROLE_LIMIT_HIGH, position),
    };
}

static void check_chamber(void *state, const struct chamber *chamber)
{
    struct warned *warned = state;
    const struct chamber_config *config = chamber_config(chamber);
    if (!chamber_is_online(chamber) || chamber_status(chamber)->quality != QUALITY_GOOD) {
        return;
    }
    for (size_t position = 0; position < config->equipment.loop_count; position++) {
        struct loop loop = loop_at(chamber, position);
        for (size_t i = 0; i < COUNT_OF(checks); i++) {
            struct error warning;
            bool is_wrong = !checks[i](&loop, &warning);
            if (is_wrong && !warned->of[position][i]) {
                log_warning("%s: loop %s %s", config->name, loop.configured->name, warning.message);
            }
            warned->of[position][i] = is_wrong;
        }
    }
}

static void on_samples(void *state, const struct chamber *chamber, const struct changes *changes)
{
    if (changes->settings) {
        check_chamber(state, chamber);
    }
}

const struct subscriber limit_warnings = {
    .name = "limit_warnings",
    .state_size = sizeof(struct warned),
    .events = {.on_availability = check_chamber, .on_samples = on_samples},
};
