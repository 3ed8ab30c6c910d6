#include "gateway/chamber/numbering.h"

#include "gateway/chamber/internal.h"

void numbering_learn(struct chamber *chamber, const struct profile *profile)
{
    const struct profile_format *format = chamber->config->model->profiles;
    struct numbering *numbering = &chamber->numbering;
    if (format->step_number == NULL) {
        return;
    }
    numbering->name = chamber_reading(chamber, ROLE_PROFILE_NAME);
    numbering->count = (uint8_t)profile->step_count;
    for (size_t i = 0; i < profile->step_count; i++) {
        numbering->on_controller[i] = (uint8_t)format->step_number(profile, i + 1);
        numbering->inherits_setpoints[i] = format->inherits_setpoints(profile, i + 1);
    }
}

void numbering_forget(struct chamber *chamber)
{
    chamber->numbering = (struct numbering){0};
}

static bool is_known(const struct chamber *chamber)
{
    if (chamber->numbering.count == 0) {
        return false;
    }
    const struct point *point = point_map_role(chamber->map, ROLE_PROFILE_NAME, 0);
    struct value name = point_decode(point, image_registers(chamber->image));
    return value_equal(&name, &chamber->numbering.name);
}

void numbering_apply(const struct chamber *chamber, const struct point *point, struct value *value)
{
    const struct numbering *numbering = &chamber->numbering;
    enum point_role role = point->row->role;
    if (role == ROLE_PROFILE_STEPS && is_known(chamber)) {
        *value = value_scaled(numbering->count, 0);
    } else if (role == ROLE_PROFILE_STEP && value->kind == VALUE_NUMBER && is_known(chamber)) {
        int32_t step = numbering->count;
        while (step > 1 && numbering->on_controller[step - 1] > value->number) {
            step--;
        }
        *value = value_scaled(step, 0);
    }
}

bool numbering_may_start_at(const struct chamber *chamber, const struct profile *profile,
                            unsigned step, struct problem *problem)
{
    const struct profile_format *format = chamber->config->model->profiles;
    bool inherits =
        profile != NULL
            ? format->inherits_setpoints != NULL && format->inherits_setpoints(profile, step)
            : is_known(chamber) && chamber->numbering.inherits_setpoints[step - 1];
    return !inherits ||
           problem_set(problem, PROBLEM_UNSUPPORTED,
                       "step: %u is a soak, in which an %s would hold whatever set points it has "
                       "now; start at the ramp that leads to it",
                       step, chamber->config->model->title);
}

uint16_t numbering_to_controller(const struct chamber *chamber, uint16_t step)
{
    return is_known(chamber) && step <= chamber->numbering.count
               ? chamber->numbering.on_controller[step - 1]
               : step;
}
