#include "drivers/simulator/ezt430/f4/procedure.h"

bool f4_drops_seconds(const struct f4_profile *profile, int number)
{
    for (int other = 1; other <= profile->count; other++) {
        if (profile->steps[other].type == profile->steps[number].type &&
            profile->steps[other].hours > 0) {
            return true;
        }
    }
    return false;
}

static bool check_exists(const struct f4_editor *editor, int step, struct sim_verdict *verdict)
{
    if (editor->draft.count == 0) {
        return sim_refuse(verdict, SIM_EDIT_ORDER, "an edit before a profile has been created");
    }
    return step <= editor->draft.count ||
           sim_refuse(verdict, SIM_EDIT_ORDER, "step %d lies beyond the end step, which is %d",
                      step, editor->draft.count);
}

static bool check_action(const struct f4_editor *editor, int action, struct sim_verdict *verdict)
{
    if (action == F4_INSERT) {
        return check_exists(editor, editor->step, verdict) &&
               (editor->draft.count < EZT430_MOST_STEPS ||
                sim_refuse(verdict, SIM_OUT_OF_RANGE, "a profile has at most %d steps with its end",
                           EZT430_MOST_STEPS));
    }
    if (action == F4_START && editor->unsaved) {
        return sim_refuse(verdict, SIM_MISSING_SAVE, "a start before the edits have been saved");
    }
    if (action == F4_CREATE && editor->draft.count > 0) {
        return sim_refuse(verdict, SIM_EDIT_ORDER, "a new profile before the old one is deleted");
    }
    return action != F4_CREATE || !editor->unsaved ||
           sim_refuse(verdict, SIM_MISSING_SAVE, "a new profile before the deletion is saved");
}

static bool check_complete(const struct f4_profile *draft, struct sim_verdict *verdict)
{
    for (int number = 1; number <= draft->count; number++) {
        const struct f4_step *step = &draft->steps[number];
        if (step->type == F4_UNTYPED) {
            return sim_refuse(verdict, SIM_EDIT_ORDER, "a save while step %d has no type", number);
        }
        if (step->type == F4_JUMP &&
            (step->repeats == 0 || step->jump_to == 0 || step->jump_to > draft->count)) {
            return sim_refuse(verdict, SIM_EDIT_ORDER,
                              "a save while step %d has no repeats, or no step to jump to", number);
        }
        if (step->seconds > 0 && f4_drops_seconds(draft, number)) {
            sim_blame(verdict, SIM_OUT_OF_RANGE,
                      "step %d loses its seconds, because a step of its type has hours", number);
        }
    }
    return true;
}

static bool check_field(const struct f4_editor *editor, struct f4_place field,
                        struct sim_verdict *verdict)
{
    enum f4_step_type type = editor->draft.steps[editor->step].type;
    if (type == F4_UNTYPED) {
        return sim_refuse(verdict, SIM_EDIT_ORDER, "a field of step %d before its type",
                          editor->step);
    }
    return (f4_map[field.item].step_types >> type & 1) != 0 ||
           sim_refuse(verdict, SIM_EDIT_ORDER, "step %d is of type %d, which has no register %d",
                      editor->step, (int)type, f4_address(field.item, field.index));
}

bool f4_check_procedure(const struct f4 *f4, struct f4_place place, int value,
                        struct sim_verdict *verdict)
{
    const struct f4_editor *editor = &f4->editor;
    switch (place.item) {
    case F4_STEP:
        return true;
    case F4_ACTION:
        return check_action(editor, value, verdict);
    case F4_SAVE:
        return check_complete(&editor->draft, verdict);
    case F4_NAME:
        return check_exists(editor, 1, verdict);
    case F4_TYPE:
        return check_exists(editor, editor->step, verdict) &&
               (editor->step < editor->draft.count || value == F4_END ||
                sim_refuse(verdict, SIM_EDIT_ORDER,
                           "step %d is the end step; another must be inserted", editor->step));
    default:
        return check_exists(editor, editor->step, verdict) && check_field(editor, place, verdict);
    }
}
