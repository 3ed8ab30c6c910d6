#include "gateway/chamber/write/guard.h"

#include "gateway/chamber/values/limits.h"

/* The registers as they will be once a list is written. */
struct future {
    const struct image *image;
    const struct write_list *list;
};

static bool get_future_word(const void *source, uint16_t address, uint16_t *word)
{
    const struct future *future = source;
    bool known = image_get(future->image, address, word);
    for (size_t i = 0; known && i < future->list->count; i++) {
        if (future->list->writes[i].bits.address == address) {
            *word = write_applied_to(&future->list->writes[i], *word);
        }
    }
    return known;
}

static bool refuse_locked(const struct controller *controller, const struct point *point,
                          const char *key, struct error *error)
{
    return error_set(error, ERROR_FORBIDDEN, "%s is locked: %s is off for %s", point->path, key,
                     controller->config->name);
}

static bool check_writable(const struct controller *controller, const struct point *point,
                           struct error *error)
{
    if (!point->row->writable) {
        return error_set(error, ERROR_FORBIDDEN, "%s is read-only", point->path);
    }
    const char *lock = chamber_config_lock(controller->config, point->row);
    return lock != NULL ? refuse_locked(controller, point, lock, error)
                        : controller_check_writable(controller, error);
}

bool guard_may_set(const struct controller *controller, const struct point *point,
                   struct error *error)
{
    if (point->row->only_by_command) {
        return error_set(error, ERROR_FORBIDDEN, "%s is read-only; a command changes it",
                         point->path);
    }
    return check_writable(controller, point, error);
}

static bool check_limits_in_order(const struct point *limit, struct registers registers,
                                  struct error *error)
{
    struct limits limits = limits_in_controller(limit->map, registers, limit->position);
    return limits.low.number <= limits.high.number ||
           error_set(error, ERROR_OUT_OF_RANGE,
                     "%s: the low limit %s would be above the high limit %s", limit->path,
                     value_spelled(&limits.low).text, value_spelled(&limits.high).text);
}

static bool check_in_manual(const struct point *output, struct registers registers,
                            struct error *error)
{
    const struct point *manual = point_map_role(output->map, ROLE_MANUAL, output->position);
    return point_decode(manual, registers).flag ||
           error_set(error, ERROR_WRONG_STATE, "%s can be set only while %s is on", output->path,
                     manual->path);
}

static bool check_value(const struct point *point, struct registers registers, uint16_t word,
                        struct error *error)
{
    enum point_role role = point->row->role;
    bool is_limit = role == ROLE_LIMIT_LOW || role == ROLE_LIMIT_HIGH;
    return point_accepts(point->map, point, registers, word, error) &&
           (!point_is_setpoint(point) || limits_check_setpoint(point, registers, word, error)) &&
           (role != ROLE_OUTPUT || check_in_manual(point, registers, error)) &&
           (!is_limit || check_limits_in_order(point, registers, error));
}

/* Those of `bits` that belong to no fitted point. */
static unsigned stray_bits(const struct write *write, unsigned bits)
{
    for (size_t i = 0; i < write->point_count; i++) {
        bits &= ~(unsigned)write->points[i]->mask;
    }
    return bits;
}

bool guard_needs_current_word(const struct write *write)
{
    return write->action == NULL &&
           (write->bits.mask != UINT16_MAX || stray_bits(write, write->bits.word) != 0 ||
            write_point_with(write, ROLE_MANUAL, write->bits.word) != NULL);
}

/* A client may write back any bit that is set already. */
static bool check_rising_bits(const struct controller *controller, const struct write *write,
                              struct error *error)
{
    uint16_t current = 0;
    image_get(controller->image, write->bits.address, &current);
    unsigned rising = write_applied_to(write, current) & ~(unsigned)current;
    const struct point *manual = write_point_with(write, ROLE_MANUAL, rising);
    if (manual != NULL && !controller->config->allow_limit_changes) {
        return refuse_locked(controller, manual, "allow_limit_changes", error);
    }
    unsigned strays = stray_bits(write, rising);
    return strays == 0 ||
           error_set(error, ERROR_UNKNOWN_POINT,
                     "register %u: bit %d is unassigned, or for something that is not fitted",
                     write->bits.address, __builtin_ctz(strays));
}

/* For a write that is no action: fails if its register takes only actions, and lists them. */
static bool check_takes_values(const struct point_map *map, uint16_t address, struct error *error)
{
    const char *separator = NULL;
    for (size_t i = 0; i < map->action_count; i++) {
        const struct action_row *row = map->actions[i].row;
        if (!action_has_register(&map->actions[i], address)) {
            continue;
        }
        if (separator == NULL) {
            error_set(error, ERROR_OUT_OF_RANGE, "register %u takes only a whole word of", address);
        }
        error_append(error, "%s %u", separator != NULL ? separator : "", row->low);
        if (row->high != row->low) {
            error_append(error, "-%u", row->high);
        }
        error_append(error, " (%s)", row->name);
        separator = ",";
    }
    return separator == NULL;
}

static bool refuse_register(const struct model *model, uint16_t address, struct error *error)
{
    if (model_has_flag_at(model, address)) {
        return error_set(error, ERROR_FORBIDDEN,
                         "register %u is the controller's own flag and is never written", address);
    }
    return error_set(error, ERROR_UNKNOWN_POINT,
                     "register %u is unassigned, or for something that is not fitted", address);
}

bool guard_allows(const struct controller *controller, const struct write_list *list,
                  const struct write *write, struct error *error)
{
    const struct point *point = write->point;
    if (write->action != NULL) {
        return controller_check_writable(controller, error) &&
               (point == NULL ||
                limits_check_setpoint(point, controller->registers, write->bits.word, error));
    }
    if (!check_takes_values(controller->map, write->bits.address, error)) {
        return false;
    }
    if (point == NULL) {
        return refuse_register(controller->model, write->bits.address, error);
    }
    if (!check_writable(controller, point, error)) {
        return false;
    }
    if (point->mask != UINT16_MAX) {
        return check_rising_bits(controller, write, error);
    }
    struct future future = {controller->image, list};
    return check_value(point, (struct registers){&future, get_future_word},
                       write_word_to_send(write, controller), error);
}

bool guard_allows_all(const struct controller *controller, const struct write_list *list,
                      struct error *error)
{
    bool ok = true;
    for (size_t i = 0; ok && i < list->count; i++) {
        ok = guard_allows(controller, list, &list->writes[i], error);
    }
    return ok;
}
