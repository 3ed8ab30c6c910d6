#include "gateway/chamber/write/state_rules.h"

/* The point, if any, that a running profile controls and this write would take from it. */
static const struct point *contested_point(const struct controller *controller,
                                           const struct write *write)
{
    if (write->action != NULL || !controller_runs_profile(controller)) {
        return NULL;
    }
    /* A client that writes back a whole word of events is not switching on those that are on. */
    uint16_t on_already = 0;
    if (write->bits.mask == UINT16_MAX && write->point->row->type == POINT_BIT) {
        image_get(controller->image, write->bits.address, &on_already);
    }
    return write->point->row->role == ROLE_SETPOINT
               ? write->point
               : write_point_with(write, ROLE_EVENT,
                                  write_applied_to(write, 0) & ~(unsigned)on_already);
}

static bool edits_running_profile(const struct controller *controller, const struct write *write)
{
    return edit_changes_profile(write_edit_part(write)) && controller_runs_profile(controller);
}

size_t state_rules_sources(const struct controller *controller, const struct write_list *list,
                           uint16_t addresses[MAX_STATE_SOURCES])
{
    static const enum point_role roles[] = {ROLE_PROFILE_NAME, ROLE_PROFILE_STEP,
                                            ROLE_PROFILE_STEPS};
    bool needs_state = list->command != NULL && list->command->only_when != NULL;
    bool needs_progress = false;
    bool starts = false;
    for (size_t i = 0; i < list->count; i++) {
        const struct write *write = &list->writes[i];
        enum action_kind kind = write_action_kind(write);
        needs_state |= (write->action != NULL && write->action->row->only_when != NULL) ||
                       edits_running_profile(controller, write) ||
                       contested_point(controller, write) != NULL;
        needs_progress |= kind != ACTION_OTHER && kind != ACTION_STOP;
        starts |= kind == ACTION_RUN;
    }
    size_t count = 0;
    for (size_t i = 0; needs_progress && i < COUNT_OF(roles); i++) {
        const struct point *point = point_map_role(controller->map, roles[i], 0);
        if (point != NULL && !(starts && roles[i] == ROLE_PROFILE_STEP) &&
            !controller_cannot_read(controller, point->address, point->words)) {
            addresses[count++] = point->address;
        }
    }
    if (needs_state || needs_progress) {
        addresses[count++] = controller->model->profile_active.address;
    }
    return count;
}

static bool check_rule(const struct controller *controller, const struct state_rule *rule,
                       const char *subject, struct error *error)
{
    return rule == NULL || controller_shows(controller, &rule->holds) ||
           error_set(error, ERROR_WRONG_STATE, "%s: %s", subject, rule->otherwise);
}

static bool check_start_step(const struct controller *controller, unsigned step, double steps,
                             struct error *error)
{
    if (step > steps) {
        return error_set(error, ERROR_OUT_OF_RANGE,
                         "step: the loaded profile has %.0f steps, so there is no step %u", steps,
                         step);
    }
    return step_map_may_start_at(controller_step_map(controller), controller->model, step, error);
}

static bool check_start(const struct controller *controller, const struct write_list *list,
                        struct error *error)
{
    struct value name = controller_reading(controller, ROLE_PROFILE_NAME);
    struct value steps = controller_reading(controller, ROLE_PROFILE_STEPS);
    if (steps.kind == VALUE_NUMBER && steps.number == 0) {
        return error_set(error, ERROR_WRONG_STATE, "no profile is loaded");
    }
    if (list->only_profile.kind == VALUE_TEXT && !value_equal(&list->only_profile, &name)) {
        return error_set(error, ERROR_WRONG_STATE, "the loaded profile is %s, not %s",
                         value_spelled(&name).text, value_spelled(&list->only_profile).text);
    }
    for (size_t i = 0; steps.kind == VALUE_NUMBER && i < list->count; i++) {
        if (list->writes[i].is_start_step) {
            return check_start_step(controller, list->writes[i].bits.word, steps.number, error);
        }
    }
    return true;
}

/* The manuals do not say what a step beyond either end does. */
static bool check_step_change(const struct controller *controller, const struct action_row *row,
                              struct error *error)
{
    double step = controller_reading(controller, ROLE_PROFILE_STEP).number;
    bool forward = row->kind == ACTION_NEXT_STEP;
    if (forward ? step < controller_reading(controller, ROLE_PROFILE_STEPS).number : step > 1) {
        return true;
    }
    return error_set(error, ERROR_WRONG_STATE, "%s: the profile is at its %s", row->name,
                     forward ? "last step; profile/stop ends it" : "first step");
}

static bool check_write(const struct load_state *state, const struct write_list *list,
                        const struct write *write, nanos now, struct error *error)
{
    const struct controller *controller = state->controller;
    if (write->action == NULL) {
        const struct point *point = contested_point(controller, write);
        return point == NULL ||
               error_set(error, ERROR_WRONG_STATE,
                         "%s: a profile is running, and controls it; stop the profile first",
                         point->path);
    }
    const struct action_row *row = write->action->row;
    if (!check_rule(controller, row->only_when, row->name, error)) {
        return false;
    }
    if (edits_running_profile(controller, write)) {
        return error_set(error, ERROR_WRONG_STATE, "%s: a profile is running; stop it first",
                         row->name);
    }
    if (row->kind == ACTION_NEXT_STEP || row->kind == ACTION_PREVIOUS_STEP) {
        return check_step_change(controller, row, error);
    }
    return row->kind != ACTION_RUN || controller_runs_profile(controller) ||
           (load_state_allows_start(state, now, error) && check_start(controller, list, error));
}

bool state_rules_allow(const struct load_state *state, const struct sender *sender,
                       const struct write_list *list, nanos now, struct error *error)
{
    const struct command *command = list->command;
    bool ok = (command == NULL ||
               check_rule(state->controller, command->only_when, command->name, error)) &&
              load_state_allows_edit(state, sender, write_edit_part(&list->writes[0]), now, error);
    for (size_t i = 0; ok && i < list->count; i++) {
        ok = check_write(state, list, &list->writes[i], now, error);
    }
    return ok;
}
