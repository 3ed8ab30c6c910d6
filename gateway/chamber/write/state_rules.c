#include "gateway/chamber/write/state_rules.h"

#include <string.h>

#include "gateway/chamber/internal.h"

static bool profile_is_active(const struct chamber *chamber)
{
    return chamber_shows(chamber, &chamber->config->model->profile_active);
}

/* A client that writes a whole word is not switching on what is on already. */
static uint16_t bits_switched_on(const struct chamber *chamber, const struct register_write *write)
{
    uint16_t current = 0;
    if (write->mask == UINT16_MAX) {
        image_get(chamber->image, write->address, &current);
    }
    return (uint16_t)(write->word & write->mask & ~current);
}

/* The point, if any, that a running profile has and this write would take from it. */
static const struct point *contested_point(const struct chamber *chamber,
                                           const struct register_write *write)
{
    for (size_t i = 0; i < chamber->map->point_count; i++) {
        const struct point *point = &chamber->map->points[i];
        bool switched_on = point->row->type == POINT_BIT
                               ? (bits_switched_on(chamber, write) & point->mask) != 0
                               : write->word != 0;
        if (point->address == write->address && (point->row->role == ROLE_SETPOINT ||
                                                 (point->row->role == ROLE_EVENT && switched_on))) {
            return point;
        }
    }
    return NULL;
}

static bool depends_on_progress(const struct action_row *row)
{
    return row->kind != ACTION_OTHER && row->kind != ACTION_STOP;
}

size_t state_rules_sources(const struct write_job *write_job, uint16_t addresses[MAX_STATE_SOURCES])
{
    static const enum point_role roles[] = {ROLE_PROFILE_NAME, ROLE_PROFILE_STEP,
                                            ROLE_PROFILE_STEPS};
    const struct chamber *chamber = write_job->chamber;
    bool state = write_job->command != NULL && write_job->command->only_when != NULL;
    bool progress = false;
    bool starts = false;
    for (size_t i = 0; i < write_job->count; i++) {
        const struct action *action = write_job->steps[i].action;
        if (action != NULL) {
            state |=
                action->row->only_when != NULL ||
                (edit_lock_changes_profile(action->row->in_sequence) && profile_is_active(chamber));
            starts |= action->row->kind == ACTION_RUN;
            progress |= depends_on_progress(action->row);
        } else {
            state |= profile_is_active(chamber) &&
                     contested_point(chamber, &write_job->writes[i]) != NULL;
        }
    }
    size_t count = 0;
    for (size_t i = 0; progress && i < COUNT_OF(roles); i++) {
        const struct point *point = point_map_role(chamber->map, roles[i], 0);
        if (point != NULL && !(starts && roles[i] == ROLE_PROFILE_STEP) &&
            !chamber_cannot_read(chamber, point->address, point->words)) {
            addresses[count++] = point->address;
        }
    }
    if (state || progress) {
        addresses[count++] = chamber->config->model->profile_active.address;
    }
    return count;
}

static bool check_rule(struct write_job *write_job, const struct state_rule *rule,
                       const char *subject)
{
    return rule == NULL || chamber_shows(write_job->chamber, &rule->holds) ||
           error_set(&write_job->error, ERROR_WRONG_STATE, "%s: %s", subject, rule->otherwise);
}

static bool check_start_step(struct write_job *write_job, double steps)
{
    size_t index = 0;
    while (index < write_job->count && !write_job->command->writes[index].is_argument) {
        index++;
    }
    if (index == write_job->count) {
        return true;
    }
    unsigned step = write_job->writes[index].word;
    if (step > steps) {
        return error_set(&write_job->error, ERROR_OUT_OF_RANGE,
                         "step: the loaded profile has %.0f steps, so there is no step %u", steps,
                         step);
    }
    return step_map_may_start_at(write_job->chamber, NULL, step, &write_job->error);
}

static bool check_start(struct write_job *write_job, nanos now)
{
    const struct chamber *chamber = write_job->chamber;
    struct error *error = &write_job->error;
    struct value name = chamber_reading(chamber, ROLE_PROFILE_NAME);
    struct value steps = chamber_reading(chamber, ROLE_PROFILE_STEPS);
    if (chamber_edits_in_place(chamber) && chamber->transfer_status.unfinished) {
        return error_set(error, ERROR_WRONG_STATE,
                         "the controller may hold half of a profile, whose load or edit did not "
                         "end; load one, or save the edit");
    }
    if (now < chamber->start_allowed_at) {
        return error_set(error, ERROR_WRONG_STATE,
                         "a load has just failed, so nothing is started; load again, or wait 20 s "
                         "to start what the controller holds");
    }
    if (steps.kind == VALUE_NUMBER && steps.number == 0) {
        return error_set(error, ERROR_WRONG_STATE, "no profile is loaded");
    }
    if (write_job->only_profile.kind == VALUE_TEXT &&
        !value_equal(&write_job->only_profile, &name)) {
        return error_set(error, ERROR_WRONG_STATE, "the loaded profile is %s, not %s",
                         value_spelled(&name).text, value_spelled(&write_job->only_profile).text);
    }
    return write_job->command == NULL || steps.kind != VALUE_NUMBER ||
           check_start_step(write_job, steps.number);
}

/* The manuals do not say what a step beyond either end does. */
static bool check_step_change(struct write_job *write_job, const struct action_row *row)
{
    struct value step = chamber_reading(write_job->chamber, ROLE_PROFILE_STEP);
    bool forward = row->kind == ACTION_NEXT_STEP;
    if (forward ? step.number < chamber_reading(write_job->chamber, ROLE_PROFILE_STEPS).number
                : step.number > 1) {
        return true;
    }
    return error_set(&write_job->error, ERROR_WRONG_STATE, "%s: the profile is at its %s",
                     row->name, forward ? "last step; profile/stop ends it" : "first step");
}

static bool check_action(struct write_job *write_job, const struct action_row *row, nanos now)
{
    if (!check_rule(write_job, row->only_when, row->name)) {
        return false;
    }
    if (edit_lock_changes_profile(row->in_sequence) && profile_is_active(write_job->chamber)) {
        return error_set(&write_job->error, ERROR_WRONG_STATE,
                         "%s: a profile is running; stop it first", row->name);
    }
    if (row->kind == ACTION_NEXT_STEP || row->kind == ACTION_PREVIOUS_STEP) {
        return check_step_change(write_job, row);
    }
    return row->kind != ACTION_RUN || profile_is_active(write_job->chamber) ||
           check_start(write_job, now);
}

static bool check_value(struct write_job *write_job, const struct register_write *write)
{
    const struct point *point = contested_point(write_job->chamber, write);
    return point == NULL || !profile_is_active(write_job->chamber) ||
           error_set(&write_job->error, ERROR_WRONG_STATE,
                     "%s: a profile is running, and controls it; stop the profile first",
                     point->path);
}

bool state_rules_allow(struct write_job *write_job, nanos now)
{
    const struct command *command = write_job->command;
    bool ok = (command == NULL || check_rule(write_job, command->only_when, command->name)) &&
              edit_lock_allows(write_job->chamber, &write_job->request,
                               step_sequence_part(&write_job->steps[0]), now, &write_job->error);
    for (size_t i = 0; ok && i < write_job->count; i++) {
        const struct action *action = write_job->steps[i].action;
        ok = action != NULL ? check_action(write_job, action->row, now)
                            : check_value(write_job, &write_job->writes[i]);
    }
    return ok;
}
