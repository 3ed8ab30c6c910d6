/* Translates a profile into the F4's ramp, soak, jump and end steps, and the edits that make them.
 */
#include <assert.h>
#include <string.h>

#include "drivers/f4/registers.h"
#include "drivers/profile_check.h"

struct editor {
    const struct profile *profile;
    const struct profile_target *target;
    const struct profile_sink *sink;
    size_t block;
};

static size_t loop_count(const struct profile_target *target)
{
    return target->equipment != NULL ? target->equipment->loop_count : F4_LOOPS;
}

static uint16_t scaled(const struct profile_target *target, size_t loop, double number)
{
    int32_t steps = 0;
    bool fits = decimal_to_steps(number, target->loops[loop].decimals, &steps);
    assert(fits);
    return (uint16_t)steps;
}

static bool have_same_setpoints(const struct profile_step *a, const struct profile_step *b)
{
    return a->setpoints[0] == b->setpoints[0] && a->setpoints[1] == b->setpoints[1];
}

/* A soak has no set points of its own, so it must have the right ones however it is reached. */
static enum f4_step_type type_of(const struct profile *profile, size_t index)
{
    const struct profile_step *step = &profile->steps[index];
    bool soak = index > 0 && have_same_setpoints(step, step - 1);
    for (size_t i = 0; soak && i < profile->step_count; i++) {
        const struct profile_step *other = &profile->steps[i];
        soak = other->jump_count == 0 || other->jump_to != index + 1 ||
               have_same_setpoints(step, other);
    }
    return soak ? F4_SOAK : F4_RAMP;
}

static bool inherits_setpoints(const struct profile *profile, size_t step)
{
    return type_of(profile, step - 1) == F4_SOAK;
}

/* A jump is a step of its own here. One past the last step gives the end step. */
static unsigned step_number(const struct profile *profile, size_t step)
{
    unsigned number = (unsigned)step;
    for (size_t i = 0; i + 1 < step; i++) {
        number += profile->steps[i].jump_count > 0;
    }
    return number;
}

static bool check_name(const char *name, struct error *error)
{
    size_t good = strspn(name, "ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789 ");
    return name[good] == '\0' ||
           error_set(error, ERROR_INVALID,
                     "name: the F4 interface takes only A-Z, 0-9 and spaces, not '%c'", name[good]);
}

static bool check_time_format(const struct profile *profile, enum f4_step_type type,
                              struct error *error)
{
    size_t with_hours = 0;
    size_t with_seconds = 0;
    for (size_t step = profile->step_count; step >= 1; step--) {
        uint32_t seconds = profile->steps[step - 1].seconds;
        if (type_of(profile, step - 1) == type) {
            with_hours = seconds >= 3600 ? step : with_hours;
            with_seconds = seconds % 60 != 0 ? step : with_seconds;
        }
    }
    const char *noun = type == F4_RAMP ? "ramp" : "soak";
    return with_hours == 0 || with_seconds == 0 ||
           error_set(error, ERROR_UNSUPPORTED,
                     "step %zu: time: its seconds would be dropped: once a %s has hours, as step "
                     "%zu has, the controller times every %s in hours and minutes",
                     with_seconds, noun, with_hours, noun);
}

static bool check(const struct profile *profile, struct error *error)
{
    unsigned needed = step_number(profile, profile->step_count + 1);
    if (needed > F4_MAX_STEPS) {
        return error_set(error, ERROR_OUT_OF_RANGE,
                         "steps: with one for each jump and one for the end, the profile needs "
                         "%u; the F4 interface has %d",
                         needed, F4_MAX_STEPS);
    }
    return check_name(profile->name, error) && check_time_format(profile, F4_RAMP, error) &&
           check_time_format(profile, F4_SOAK, error);
}

static void put(const struct editor *editor, size_t address, unsigned word)
{
    struct profile_write write = {
        .address = (uint16_t)address,
        .count = 1,
        .words = {(uint16_t)word},
        .block = (uint16_t)editor->block,
        .repeatable = address != F4_ACTION && address != F4_SAVE,
        .makes_busy = address == F4_SAVE,
    };
    editor->sink->add(editor->sink->context, &write);
}

static void replace_profile(const struct editor *editor)
{
    const struct profile *profile = editor->profile;
    put(editor, F4_PROFILE, 1);
    put(editor, F4_STEP, 1);
    put(editor, F4_ACTION, F4_DELETE);
    put(editor, F4_SAVE, 0);
    put(editor, F4_ACTION, F4_CREATE);
    for (size_t i = 0; i < F4_NAME_LENGTH; i++) {
        put(editor, F4_NAME + i, i < strlen(profile->name) ? (unsigned char)profile->name[i] : ' ');
    }
}

static void insert_step(const struct editor *editor, unsigned number, enum f4_step_type type)
{
    put(editor, F4_STEP, number);
    put(editor, F4_ACTION, F4_INSERT);
    put(editor, F4_STEP_TYPE, type);
}

static void put_setpoints(const struct editor *editor, unsigned first_register,
                          const struct profile_step *step)
{
    for (size_t loop = 0; loop < loop_count(editor->target); loop++) {
        put(editor, first_register + loop, scaled(editor->target, loop, step->setpoints[loop]));
    }
}

static void add_step(const struct editor *editor, size_t index)
{
    const struct profile *profile = editor->profile;
    const struct profile_step *step = &profile->steps[index];
    unsigned number = step_number(profile, index + 1);
    insert_step(editor, number, type_of(profile, index));
    put(editor, F4_HOURS, step->seconds / 3600);
    put(editor, F4_MINUTES, step->seconds / 60 % 60);
    put(editor, F4_SECONDS, step->seconds % 60);
    for (size_t event = 0; event < F4_EVENTS; event++) {
        if (equipment_name(editor->target->equipment, SCOPE_EVENT, event) != NULL) {
            put(editor, F4_STEP_EVENTS + event, step->events >> event & 1U);
        }
    }
    if (type_of(profile, index) == F4_RAMP) {
        put_setpoints(editor, F4_TARGETS, step);
    }
    for (size_t loop = 0; loop < loop_count(editor->target); loop++) {
        put(editor, F4_GUARANTEED_SOAK + loop, step->guaranteed_soak >> loop & 1U);
    }
    if (step->jump_count > 0) {
        insert_step(editor, number + 1, F4_JUMP);
        put(editor, F4_JUMP_TO, step_number(profile, step->jump_to));
        put(editor, F4_JUMP_COUNT, step->jump_count);
    }
}

/* The bands are settings of the controller, so one that the profile has no use for is left. */
static void put_soak_bands(const struct editor *editor)
{
    const struct profile *profile = editor->profile;
    unsigned guaranteed = 0;
    for (size_t i = 0; i < profile->step_count; i++) {
        guaranteed |= profile->steps[i].guaranteed_soak;
    }
    for (size_t loop = 0; loop < loop_count(editor->target); loop++) {
        if ((guaranteed >> loop & 1U) != 0 || profile->soak_bands[loop] != 0) {
            put(editor, F4_SOAK_BAND + loop * F4_SOAK_BAND_STRIDE,
                scaled(editor->target, loop, profile->soak_bands[loop]));
        }
    }
}

static void edit(const struct profile *profile, const struct profile_target *target,
                 const struct profile_sink *sink)
{
    struct editor editor = {profile, target, sink, 0};
    replace_profile(&editor);
    while (editor.block < profile->step_count) {
        add_step(&editor, editor.block++);
    }
    /* It ends where its last step did. */
    put(&editor, F4_STEP, step_number(profile, profile->step_count + 1));
    put_setpoints(&editor, F4_END_SETPOINTS, &profile->steps[profile->step_count - 1]);
    put_soak_bands(&editor);
    put(&editor, F4_SAVE, 0);
}

const struct profile_format f4_profiles = {
    .max_steps = F4_MAX_STEPS - 1,
    .name_length = F4_NAME_LENGTH,
    .max_hours = F4_MAX_HOURS,
    .max_jump_count = F4_MAX_JUMPS,
    .decimals = 1,
    .check = check,
    .edit = edit,
    .step_number = step_number,
    .inherits_setpoints = inherits_setpoints,
};
