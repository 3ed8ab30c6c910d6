#include "drivers/profile_check.h"

#include <assert.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

struct checker {
    const struct profile *profile;
    const struct profile_target *target;
    const struct profile_format *format;
    size_t block;
    struct error *error;
};

/* The event that switches each kind of loop on. */
static const char *const loop_events[] = {
    [QUANTITY_HUMIDITY] = "humidity",
    [QUANTITY_ALTITUDE] = "altitude",
    [QUANTITY_PRODUCT] = "product_control",
};

__attribute__((format(printf, 4, 5))) static bool refuse(const struct checker *checker,
                                                         enum error_code code, const char *field,
                                                         const char *format, ...)
{
    char reason[sizeof checker->error->message];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(reason, sizeof reason, format, arguments);
    va_end(arguments);
    return checker->block == 0
               ? error_set(checker->error, code, "%s: %s", field, reason)
               : error_set(checker->error, code, "step %zu: %s: %s", checker->block, field, reason);
}

static struct value spelled(double number)
{
    return value_spelled(&(struct value){.kind = VALUE_NUMBER, .number = number});
}

static struct value name_of(const struct checker *checker, enum scope scope, size_t position)
{
    return profile_member_name(checker->target->equipment, scope, position);
}

static bool is_fitted(const struct profile_target *target, enum scope scope, size_t position)
{
    if (target->equipment != NULL) {
        return equipment_name(target->equipment, scope, position) != NULL;
    }
    const size_t most[] = {
        [SCOPE_LOOP] = target->model->max_loops,
        [SCOPE_MONITOR] = target->model->max_monitors,
        [SCOPE_EVENT] = target->model->types != NULL ? MAX_EVENTS : target->model->named_events,
        [SCOPE_CUSTOMER_EVENT] = target->model->max_customer_events,
    };
    return position < most[scope];
}

static bool check_fitted(const struct checker *checker, const char *field, enum scope scope,
                         size_t position)
{
    if (is_fitted(checker->target, scope, position)) {
        return true;
    }
    refuse(checker, ERROR_UNKNOWN_POINT, field, "%s is not fitted; the chamber has",
           positional_name(scope, position).text);
    const char *separator = " ";
    for (size_t i = 0; i < MAX_EVENTS; i++) {
        if (is_fitted(checker->target, scope, i)) {
            error_append(checker->error, "%s%s", separator, name_of(checker, scope, i).text);
            separator = ", ";
        }
    }
    return error_append(checker->error, "%s", separator[0] == ' ' ? " none" : "");
}

static bool check_all_fitted(const struct checker *checker, const char *field, enum scope scope,
                             uint16_t bits)
{
    for (size_t position = 0; bits >> position != 0; position++) {
        if ((bits >> position & 1) != 0 && !check_fitted(checker, field, scope, position)) {
            return false;
        }
    }
    return true;
}

/* Rounds `*number` to what would be sent, if a word can hold that. */
static bool round_to_word(const struct checker *checker, const char *field, unsigned decimals,
                          double *number)
{
    int32_t steps = 0;
    if (!decimal_to_steps(*number, decimals, &steps) || steps < INT16_MIN || steps > INT16_MAX) {
        return refuse(checker, ERROR_OUT_OF_RANGE, field,
                      "%s does not fit a register, which holds %s to %s", spelled(*number).text,
                      spelled(value_scaled(INT16_MIN, decimals).number).text,
                      spelled(value_scaled(INT16_MAX, decimals).number).text);
    }
    *number = value_scaled(steps, decimals).number;
    return true;
}

static bool check_name(const struct checker *checker)
{
    const char *name = checker->profile->name;
    size_t length = strlen(name);
    for (size_t i = 0; i < length; i++) {
        if (name[i] < ' ' || name[i] > '~') {
            return refuse(checker, ERROR_INVALID, "name",
                          "character %zu is not printable ASCII, which is all that an %s can show",
                          i + 1, checker->target->model->title);
        }
    }
    return (length >= 1 && length <= checker->format->name_length) ||
           refuse(checker, ERROR_INVALID, "name", "\"%s\" has %zu characters; an %s takes 1 to %zu",
                  name, length, checker->target->model->title, checker->format->name_length);
}

static bool check_unit(const struct checker *checker)
{
    char unit = checker->profile->temperature_unit;
    char of_chamber = checker->target->temperature_unit;
    return unit == 0 || of_chamber == 0 || unit == of_chamber ||
           refuse(checker, ERROR_INVALID, "temperature_unit",
                  "the profile is in %c and the chamber in %c; nothing is converted", unit,
                  of_chamber);
}

static bool check_step_count(const struct checker *checker)
{
    size_t count = checker->profile->step_count;
    return (count >= 1 && count <= checker->format->max_steps) ||
           refuse(checker, ERROR_OUT_OF_RANGE, "steps", "there are %zu; an %s takes 1 to %zu",
                  count, checker->target->model->title, checker->format->max_steps);
}

static bool check_soak_band(const struct checker *checker, size_t loop)
{
    double band = checker->profile->soak_bands[loop];
    if (band == 0) {
        return true;
    }
    struct value field = value_text("soak_band.%s", name_of(checker, SCOPE_LOOP, loop).text);
    if (!check_fitted(checker, "soak_band", SCOPE_LOOP, loop) ||
        !round_to_word(checker, field.text, checker->target->loops[loop].decimals, &band)) {
        return false;
    }
    return band >= 0 ||
           refuse(checker, ERROR_OUT_OF_RANGE, field.text,
                  "%s is below 0; a band is a distance from the set point", spelled(band).text);
}

static bool check_start_date(const struct checker *checker, const struct local_time *at)
{
    const struct profile_format *format = checker->format;
    const struct local_time *now = &checker->target->now;
    struct value date = local_time_spelled(at);
    if (!local_time_is_real(at)) {
        return refuse(checker, ERROR_INVALID, "autostart.at", "%s is not a real date and time",
                      date.text);
    }
    if (at->year < format->first_year || at->year > format->last_year) {
        return refuse(checker, ERROR_OUT_OF_RANGE, "autostart.at",
                      "%s is not in the years %u to %u", date.text, format->first_year,
                      format->last_year);
    }
    return now->year == 0 || local_time_is_after(at, now) ||
           refuse(checker, ERROR_OUT_OF_RANGE, "autostart.at",
                  "%s is in the past; it must be after %s", date.text,
                  local_time_spelled(now).text);
}

static bool check_autostart(const struct checker *checker)
{
    const struct autostart *autostart = &checker->profile->autostart;
    if (autostart->kind == AUTOSTART_NONE) {
        return true;
    }
    if (!checker->format->has_autostart) {
        return refuse(checker, ERROR_UNSUPPORTED, "autostart", "an %s has none",
                      checker->target->model->title);
    }
    if (autostart->kind == AUTOSTART_DATE) {
        return check_start_date(checker, &autostart->at);
    }
    assert(autostart->weekday < 7);
    return (autostart->at.hour < 24 && autostart->at.minute < 60) ||
           refuse(checker, ERROR_INVALID, "autostart.time", "%02u:%02u is not from 00:00 to 23:59",
                  autostart->at.hour, autostart->at.minute);
}

static bool check_header(const struct checker *checker)
{
    bool valid = check_name(checker) && check_unit(checker) && check_step_count(checker) &&
                 check_autostart(checker);
    for (size_t loop = 0; valid && loop < MAX_LOOPS; loop++) {
        valid = check_soak_band(checker, loop);
    }
    return valid;
}

static bool check_time(const struct checker *checker, uint32_t seconds)
{
    return seconds / 3600 <= checker->format->max_hours ||
           refuse(checker, ERROR_OUT_OF_RANGE, "time", "%s is longer than an %s allows, %u:59:59",
                  duration_spelled(seconds).text, checker->target->model->title,
                  checker->format->max_hours);
}

static bool check_setpoint(const struct checker *checker, const struct profile_step *step,
                           size_t loop)
{
    double setpoint = step->setpoints[loop];
    if (!is_fitted(checker->target, SCOPE_LOOP, loop)) {
        return setpoint == 0 || check_fitted(checker, "setpoints", SCOPE_LOOP, loop);
    }
    const struct loop_terms *terms = &checker->target->loops[loop];
    struct value field = value_text("setpoints.%s", name_of(checker, SCOPE_LOOP, loop).text);
    if (!round_to_word(checker, field.text, terms->decimals, &setpoint)) {
        return false;
    }
    if (setpoint == 0 && profile_loop_is_off(checker->target, step, loop)) {
        return true;
    }
    bool too_low = setpoint < terms->low;
    return (setpoint >= terms->low && setpoint <= terms->high) ||
           refuse(checker, ERROR_OUT_OF_RANGE, field.text, "%s is %s the limit of %s",
                  spelled(setpoint).text, too_low ? "below" : "above",
                  spelled(too_low ? terms->low : terms->high).text);
}

static bool check_wait(const struct checker *checker, struct wait wait)
{
    const struct profile_format *format = checker->format;
    if (wait.kind != WAIT_NONE && !format->has_waits) {
        return refuse(checker, ERROR_UNSUPPORTED, "wait", "an %s has no waits",
                      checker->target->model->title);
    }
    switch (wait.kind) {
    case WAIT_LOOP:
        return check_fitted(checker, "wait.loop", SCOPE_LOOP, wait.position) &&
               round_to_word(checker, "wait.value", checker->target->loops[wait.position].decimals,
                             &wait.value);
    case WAIT_MONITOR:
        return check_fitted(checker, "wait.monitor", SCOPE_MONITOR, wait.position) &&
               round_to_word(checker, "wait.value", format->decimals, &wait.value);
    case WAIT_DIGITAL_INPUT:
        return wait.position < format->digital_inputs ||
               refuse(checker, ERROR_OUT_OF_RANGE, "wait.digital_input", "%u is not from 1 to %u",
                      wait.position + 1, format->digital_inputs);
    default:
        return true;
    }
}

static bool check_jump(const struct checker *checker, const struct profile_step *step)
{
    if (step->jump_count > checker->format->max_jump_count) {
        return refuse(checker, ERROR_OUT_OF_RANGE, "jump.count", "%u is not from 0 to %u",
                      step->jump_count, checker->format->max_jump_count);
    }
    size_t last = checker->profile->step_count;
    return step->jump_count == 0 || (step->jump_to >= 1 && step->jump_to <= last) ||
           refuse(checker, ERROR_OUT_OF_RANGE, "jump.to",
                  "there is no step %u; the steps are 1 to %zu", step->jump_to, last);
}

static bool check_step(const struct checker *checker, const struct profile_step *step)
{
    bool valid =
        check_time(checker, step->seconds) &&
        check_all_fitted(checker, "events", SCOPE_EVENT, step->events) &&
        check_all_fitted(checker, "customer_events", SCOPE_CUSTOMER_EVENT, step->customer_events) &&
        check_all_fitted(checker, "guaranteed_soak", SCOPE_LOOP, step->guaranteed_soak) &&
        check_wait(checker, step->wait) && check_jump(checker, step);
    for (size_t loop = 0; valid && loop < MAX_LOOPS; loop++) {
        valid = check_setpoint(checker, step, loop);
    }
    return valid;
}

struct profile_target profile_target_of(const struct model *model, const struct chamber_type *type,
                                        const struct equipment *equipment)
{
    struct profile_target target = {.model = model, .type = type, .equipment = equipment};
    if (equipment != NULL) {
        target.temperature_unit = equipment->temperature_unit;
    }
    unsigned decimals = model->profiles != NULL ? model->profiles->decimals : 0;
    for (size_t loop = 0; loop < MAX_LOOPS; loop++) {
        target.loops[loop] = (struct loop_terms){-INFINITY, INFINITY, decimals};
        if (equipment != NULL && loop < equipment->loop_count) {
            const struct channel *channel = &equipment->loops[loop];
            target.loops[loop] = (struct loop_terms){
                channel->min, channel->max,
                channel->decimals >= 0 ? (unsigned)channel->decimals : decimals};
        }
    }
    return target;
}

bool profile_loop_is_off(const struct profile_target *target, const struct profile_step *step,
                         size_t loop)
{
    if (target->equipment == NULL || loop >= target->equipment->loop_count) {
        return false;
    }
    enum quantity quantity = target->equipment->loops[loop].quantity;
    const char *event = loop_events[quantity];
    if (event == NULL || (quantity == QUANTITY_PRODUCT && target->product_control_is_on)) {
        return false;
    }
    for (size_t position = 0; position < MAX_EVENTS; position++) {
        const char *name = target->type != NULL ? target->type->events[position]
                                                : target->equipment->events[position];
        if (name != NULL && strcmp(name, event) == 0) {
            return (step->events >> position & 1) == 0;
        }
    }
    return false;
}

bool profile_check_block(const struct profile *profile, size_t block,
                         const struct profile_target *target, struct error *error)
{
    assert(block <= profile->step_count && block <= PROFILE_MAX_STEPS);
    struct checker checker = {profile, target, target->model->profiles, block, error};
    if (checker.format == NULL) {
        return error_set(error, ERROR_UNSUPPORTED, "an %s takes no profile in this form",
                         target->model->title);
    }
    return block == 0 ? check_header(&checker) : check_step(&checker, &profile->steps[block - 1]);
}

bool profile_check(const struct profile *profile, const struct profile_target *target,
                   struct error *error)
{
    const struct profile_format *format = target->model->profiles;
    if (format != NULL && format->only_blocks != NULL) {
        return error_set(error, ERROR_UNSUPPORTED, "an %s takes no profile in this form: %s",
                         target->model->title, format->only_blocks);
    }
    for (size_t block = 0; block <= profile->step_count; block++) {
        if (!profile_check_block(profile, block, target, error)) {
            return false;
        }
    }
    return format == NULL || format->check == NULL || format->check(profile, error);
}
