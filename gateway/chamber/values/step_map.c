#include "gateway/chamber/values/step_map.h"

#include "gateway/chamber/internal.h"

void step_map_learn(struct chamber *chamber, const struct profile *profile)
{
    const struct profile_format *format = chamber->config->model->profiles;
    struct step_map *step_map = &chamber->step_map;
    if (format->step_number == NULL) {
        return;
    }
    step_map->name = chamber_reading(chamber, ROLE_PROFILE_NAME);
    step_map->count = (uint8_t)profile->step_count;
    for (size_t i = 0; i < profile->step_count; i++) {
        step_map->on_controller[i] = (uint8_t)format->step_number(profile, i + 1);
        step_map->inherits_setpoints[i] = format->inherits_setpoints(profile, i + 1);
    }
}

void step_map_forget(struct chamber *chamber)
{
    chamber->step_map = (struct step_map){0};
}

static bool is_known(const struct chamber *chamber)
{
    if (chamber->step_map.count == 0) {
        return false;
    }
    const struct point *point = point_map_role(chamber->map, ROLE_PROFILE_NAME, 0);
    struct value name = point_decode(point, image_registers(chamber->image));
    return value_equal(&name, &chamber->step_map.name);
}

void step_map_apply(const struct chamber *chamber, const struct point *point, struct value *value)
{
    const struct step_map *step_map = &chamber->step_map;
    enum point_role role = point->row->role;
    if (role == ROLE_PROFILE_STEPS && is_known(chamber)) {
        *value = value_scaled(step_map->count, 0);
    } else if (role == ROLE_PROFILE_STEP && value->kind == VALUE_NUMBER && is_known(chamber)) {
        int32_t step = step_map->count;
        while (step > 1 && step_map->on_controller[step - 1] > value->number) {
            step--;
        }
        *value = value_scaled(step, 0);
    }
}

bool step_map_may_start_at(const struct chamber *chamber, const struct profile *profile,
                           unsigned step, struct error *error)
{
    const struct profile_format *format = chamber->config->model->profiles;
    bool inherits =
        profile != NULL
            ? format->inherits_setpoints != NULL && format->inherits_setpoints(profile, step)
            : is_known(chamber) && chamber->step_map.inherits_setpoints[step - 1];
    return !inherits ||
           error_set(error, ERROR_UNSUPPORTED,
                     "step: %u is a soak, in which an %s would hold whatever set points it has "
                     "now; start at the ramp that leads to it",
                     step, chamber->config->model->title);
}

uint16_t step_map_to_controller(const struct chamber *chamber, uint16_t step)
{
    return is_known(chamber) && step <= chamber->step_map.count
               ? chamber->step_map.on_controller[step - 1]
               : step;
}
