#include "drivers/simulator/ezt430/f4/editor.h"

#include <string.h>

#include "drivers/simulator/ezt430/f4/procedure.h"
#include "drivers/simulator/ezt430/f4/runner.h"

static bool is_start(struct f4_place place, int value)
{
    return place.item == F4_ACTION && value == F4_START;
}

static bool changes_profile(const struct f4 *f4, struct f4_place place, int value)
{
    return place.item == F4_SAVE ? f4->editor.unsaved
                                 : place.item != F4_STEP && !is_start(place, value);
}

void f4_editor_judge(struct f4 *f4, const struct sim_request *request, struct sim_verdict *verdict)
{
    struct sim_core *core = &f4->chamber.core;
    struct f4_editor *editor = &f4->editor;
    struct f4_place place = f4_locate(request->first);
    int value = (int16_t)request->values[0];
    editor->excused |= editor->write_due;
    editor->write_due = false;
    core->start_step_sent |= place.item == F4_STEP;
    if (!sim_core_admit(core, request, verdict)) {
        editor->excused |= verdict->broken == SIM_NO_RULE;
    } else if (f4_is_running(f4) && changes_profile(f4, place, value)) {
        sim_core_refuse_load(core, request, verdict);
    } else if (!f4_check_procedure(f4, place, value, verdict)) {
        verdict->broken = editor->excused ? SIM_NO_RULE : verdict->broken;
    } else if (is_start(place, value) && !f4_is_running(f4)) {
        verdict->ignored = !sim_core_judge_start(core, request, f4_address(F4_STEP, 0), verdict);
    } else {
        editor->write_due = true;
        core->start_step_sent = place.item == F4_STEP;
    }
}

static void show_name(struct f4 *f4)
{
    for (int i = 0; i < F4_NAME_LENGTH; i++) {
        f4_show(f4, F4_NAME, i, f4->editor.draft.name[i]);
    }
}

static void act(struct f4 *f4, enum f4_action action)
{
    struct f4_editor *editor = &f4->editor;
    struct f4_profile *draft = &editor->draft;
    if (action == F4_START) {
        f4_runner_start(f4, editor->step);
    } else if (action == F4_INSERT) {
        struct f4_step *step = &draft->steps[editor->step];
        memmove(step + 1, step, (size_t)(++draft->count - editor->step) * sizeof *step);
        *step = (struct f4_step){.type = F4_UNTYPED};
    } else {
        *draft = (struct f4_profile){.count = action == F4_CREATE, .steps[1].type = F4_END};
        memset(draft->name, ' ', sizeof draft->name);
        show_name(f4);
        editor->excused = false;
    }
}

static void commit(struct f4 *f4)
{
    f4->profile = f4->editor.draft;
    f4->editor.unsaved = false;
    f4_runner_change(f4, F4_IDLE); /* it may have been started at the panel */
}

/* A deletion takes no time, since the procedure does not wait for it. */
static void save(struct f4 *f4)
{
    struct f4_profile *draft = &f4->editor.draft;
    for (int number = 1; number <= draft->count; number++) {
        if (f4_drops_seconds(draft, number)) {
            draft->steps[number].seconds = 0;
        }
    }
    if (draft->count == 0) {
        commit(f4);
    } else {
        sim_core_begin_storing(&f4->chamber.core, f4->chamber.core.now, draft->count);
    }
}

static int *field_of(struct f4_step *step, struct f4_place place)
{
    switch (place.item) {
    case F4_HOURS:
        return &step->hours;
    case F4_MINUTES:
        return &step->minutes;
    case F4_SECONDS:
        return &step->seconds;
    case F4_STEP_EVENT:
        return &step->events[place.index];
    case F4_GUARANTEE:
        return &step->guaranteed[place.index];
    case F4_JUMP_TO:
        return &step->jump_to;
    case F4_REPEATS:
        return &step->repeats;
    default:
        return &step->setpoints[place.index];
    }
}

static void apply(struct f4 *f4, struct f4_place place, int value)
{
    struct f4_editor *editor = &f4->editor;
    struct f4_step *step = &editor->draft.steps[editor->step];
    switch (place.item) {
    case F4_STEP:
        editor->step = value;
        break;
    case F4_ACTION:
        act(f4, (enum f4_action)value);
        break;
    case F4_SAVE:
        if (editor->unsaved) {
            save(f4);
        }
        break;
    case F4_NAME:
        editor->draft.name[place.index] = (char)value;
        show_name(f4);
        break;
    case F4_TYPE:
        if (step->type != (enum f4_step_type)value) {
            *step = (struct f4_step){.type = (enum f4_step_type)value};
        }
        break;
    default:
        *field_of(step, place) = value;
    }
}

/* The write is checked anew, since it may be a late one or come from the panel. */
void f4_editor_write(struct f4 *f4, struct f4_place place, int value)
{
    struct sim_verdict unheard = {0};
    bool changes = changes_profile(f4, place, value);
    f4->editor.write_due = false;
    if ((changes && (f4_is_running(f4) || f4->chamber.core.storing)) ||
        !f4_check_procedure(f4, place, value, &unheard)) {
        return;
    }
    f4->editor.unsaved |= changes;
    apply(f4, place, value);
}

void f4_editor_advance(struct f4 *f4)
{
    if (sim_core_finish_storing(&f4->chamber.core)) {
        commit(f4);
    }
}

void f4_editor_discard(struct f4 *f4)
{
    struct f4_editor *editor = &f4->editor;
    f4->chamber.core.storing = false;
    editor->excused |= editor->unsaved || editor->draft.count != f4->profile.count;
    editor->draft = f4->profile;
    if (editor->unsaved) {
        editor->unsaved = false;
        show_name(f4);
    }
}

static void describe_list(struct sim_text *json, const char *key, const int *values, int count)
{
    sim_say(json, ",\"%s\":[", key);
    for (int i = 0; i < count; i++) {
        sim_say(json, "%s%d", i == 0 ? "" : ",", values[i]);
    }
    sim_say(json, "]");
}

static void describe_step(const struct f4_step *step, int loops, struct sim_text *json)
{
    static const char *const types[] = {
        [F4_RAMP] = "ramp", [F4_SOAK] = "soak", [F4_JUMP] = "jump", [F4_END] = "end"};
    sim_say(json, "{\"type\":\"%s\"", types[step->type]);
    if (step->type == F4_RAMP || step->type == F4_SOAK) {
        sim_say(json, ",\"seconds\":%d", f4_step_seconds(step));
        describe_list(json, "events", step->events, EZT430_EVENTS);
        describe_list(json, "guaranteed", step->guaranteed, loops);
    }
    if (step->type == F4_RAMP || step->type == F4_END) {
        describe_list(json, "setpoints", step->setpoints, loops);
    }
    if (step->type == F4_JUMP) {
        sim_say(json, ",\"to\":%d,\"repeats\":%d", step->jump_to, step->repeats);
    }
    sim_say(json, "}");
}

void f4_describe_profile(const void *self, struct sim_text *json)
{
    const struct f4 *f4 = self;
    int length = F4_NAME_LENGTH;
    while (length > 0 && f4->profile.name[length - 1] == ' ') {
        length--;
    }
    sim_say(json, "{\"name\":\"%.*s\",\"steps\":[", length, f4->profile.name);
    for (int number = 1; number <= f4->profile.count; number++) {
        sim_say(json, "%s", number == 1 ? "" : ",");
        describe_step(&f4->profile.steps[number], f4->chamber.loop_count, json);
    }
    sim_say(json, "]}");
}
