#include "gateway/chamber/values/controller.h"

bool controller_shows(const struct controller *controller, const struct condition *condition)
{
    return registers_show(controller->registers, condition);
}

bool controller_is_busy(const struct controller *controller)
{
    return controller_shows(controller, &controller->model->busy) ||
           controller_shows(controller, &controller->model->maintenance);
}

bool controller_runs_profile(const struct controller *controller)
{
    return controller_shows(controller, &controller->model->profile_active);
}

nanos controller_read_at(const struct controller *controller, uint16_t address)
{
    return image_read_at(controller->image, address);
}

bool controller_cannot_read(const struct controller *controller, uint16_t address, uint16_t count)
{
    return plan_refusal(device_plan(controller->device), (struct range){address, count}) >= 0;
}

struct range controller_field(const struct controller *controller, uint16_t address)
{
    return plan_field_around(device_plan(controller->device), address);
}

void controller_hasten(struct controller *controller, uint16_t address, nanos when)
{
    plan_hasten(device_plan(controller->device), address, when);
}

void controller_note_disturbance(struct controller *controller, nanos now)
{
    controller->disturbed_at = now;
}

bool controller_flag_is_fresh(const struct controller *controller, uint16_t address, nanos lifetime,
                              nanos now)
{
    nanos read_at = controller_read_at(controller, address);
    return read_at > controller->disturbed_at && now - read_at <= lifetime;
}

static struct value decode_role(const struct controller *controller, enum point_role role)
{
    const struct point *point = point_map_role(controller->map, role, 0);
    return point != NULL ? point_decode(point, controller->registers)
                         : (struct value){.kind = VALUE_NULL};
}

void controller_note_profile(struct controller *controller, const struct profile *profile)
{
    controller->step_map =
        profile != NULL ? step_map_of(controller->model, profile) : (struct step_map){0};
    controller->mapped_profile = decode_role(controller, ROLE_PROFILE_NAME);
}

const struct step_map *controller_step_map(const struct controller *controller)
{
    static const struct step_map empty;
    if (controller->step_map.count == 0) {
        return &empty;
    }
    struct value name = decode_role(controller, ROLE_PROFILE_NAME);
    return value_equal(&name, &controller->mapped_profile) ? &controller->step_map : &empty;
}

struct value controller_decode(const struct controller *controller, const struct point *point)
{
    struct value value = point_decode(point, controller->registers);
    enum point_role role = point->row->role;
    if (role != ROLE_PROFILE_STEP && role != ROLE_PROFILE_STEPS) {
        return value;
    }
    const struct step_map *map = controller_step_map(controller);
    if (map->count > 0 && role == ROLE_PROFILE_STEPS) {
        return value_scaled(map->count, 0);
    }
    return map->count > 0 && value.kind == VALUE_NUMBER
               ? value_scaled((int32_t)step_map_to_user(map, (uint16_t)(int)value.number), 0)
               : value;
}

struct value controller_reading(const struct controller *controller, enum point_role role)
{
    const struct point *point = point_map_role(controller->map, role, 0);
    return point != NULL ? controller_decode(controller, point)
                         : (struct value){.kind = VALUE_NULL};
}

size_t controller_scale_sources(const struct controller *controller, size_t loop,
                                uint16_t addresses[LOOP_SCALE_SOURCES])
{
    const struct point *units[] = {point_map_role(controller->map, ROLE_LOOP_UNITS, loop),
                                   point_map_role(controller->map, ROLE_TEMPERATURE_UNIT, 0)};
    size_t count = 0;
    if (controller->model->decimals.address != 0) {
        addresses[count++] = loop_decimals_address(controller->model, loop);
    }
    for (size_t i = 0; i < COUNT_OF(units); i++) {
        if (units[i] != NULL && !controller_cannot_read(controller, units[i]->address, 1)) {
            addresses[count++] = units[i]->address;
        }
    }
    return count;
}

const char *controller_offline_reason(const struct controller *controller)
{
    if (controller->online) {
        return NULL;
    }
    if (device_shares_address(controller->device)) {
        return "two controllers answer at its address";
    }
    if (controller->is_other_model) {
        return "its controller does not look like the configured model; run chamberctl scan";
    }
    return !device_answers(controller->device) && device_counts(controller->device).failed > 0
               ? "its controller does not answer"
               : "its registers have not all been read yet";
}

bool controller_check_online(const struct controller *controller, struct error *error)
{
    return controller->online ||
           error_set(error, ERROR_OFFLINE, "%s is offline: %s", controller->config->name,
                     controller_offline_reason(controller));
}

bool controller_check_writable(const struct controller *controller, struct error *error)
{
    return !controller->config->read_only ||
           error_set(error, ERROR_FORBIDDEN, "%s is read_only in the configuration",
                     controller->config->name);
}

bool controller_check_scale(const struct controller *controller, unsigned scale_changes,
                            struct error *error)
{
    return controller->scale_changes == scale_changes ||
           error_set(error, ERROR_WRONG_STATE,
                     "the decimal places or units of %s have just been changed at its panel; "
                     "check the value and send it again",
                     controller->config->name);
}

bool controller_submit(struct controller *controller, struct job *job, struct error *error)
{
    return device_submit(controller->device, job) ||
           error_set(error, ERROR_BUSY, "too many commands are waiting for %s; send fewer",
                     controller->config->name);
}

bool controller_busy_error(const struct controller *controller, struct error *error)
{
    bool in_maintenance = controller_shows(controller, &controller->model->maintenance);
    return error_set(error, ERROR_BUSY, "%s is %s, and would ignore the write",
                     controller->config->name,
                     in_maintenance ? "in maintenance" : "busy loading a profile");
}

bool controller_exception_error(const struct exchange *exchange, struct error *error)
{
    error_set(error, ERROR_REFUSED, "the controller refused to %s register %u, with exception %u",
              exchange->function == FUNCTION_READ ? "give" : "write", exchange->range.address,
              exchange->exception);
    error->exception = exchange->exception;
    return false;
}

const char *job_end_cause(enum job_end reason)
{
    static const char *const causes[] = {
        [JOB_EXPIRED] = "its time ran out before its turn came",
        [JOB_STOOD_STILL] = "the gateway stood still while it waited",
        [JOB_OFFLINE] = "the controller does not answer",
        [JOB_STOPPED] = "the gateway is stopping",
        [JOB_REMOVED] = "the chamber was removed from the gateway",
    };
    return causes[reason];
}
