#include "gateway/chamber/values/step_map.h"

struct step_map step_map_of(const struct model *model, const struct profile *profile)
{
    const struct profile_format *format = model->profiles;
    struct step_map map = {.count = format->step_number != NULL ? (uint8_t)profile->step_count : 0};
    for (size_t i = 0; i < map.count; i++) {
        map.on_controller[i] = (uint8_t)format->step_number(profile, i + 1);
        map.inherits_setpoints[i] = format->inherits_setpoints(profile, i + 1);
    }
    return map;
}

unsigned step_map_to_user(const struct step_map *map, unsigned step)
{
    unsigned found = map->count;
    while (found > 1 && map->on_controller[found - 1] > step) {
        found--;
    }
    return found > 0 ? found : step;
}

unsigned step_map_to_controller(const struct step_map *map, unsigned step)
{
    return step <= map->count ? map->on_controller[step - 1] : step;
}

bool step_map_may_start_at(const struct step_map *map, const struct model *model, unsigned step,
                           struct error *error)
{
    return step > map->count || !map->inherits_setpoints[step - 1] ||
           error_set(error, ERROR_UNSUPPORTED,
                     "step: %u is a soak, in which an %s would hold whatever set points it has "
                     "now; start at the ramp that leads to it",
                     step, model->title);
}
