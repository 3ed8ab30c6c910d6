#include "gateway/chamber/write/guard.h"

#include <math.h>

#include "gateway/chamber/internal.h"

/* The registers as they will be once a batch is written. */
struct outlook {
    const struct chamber *chamber;
    const struct register_write *batch;
    size_t count;
};

struct bounds {
    struct value low; /* VALUE_NULL where the controller's limit has not been read */
    struct value high;
};

static uint16_t overlay(uint16_t word, const struct register_write *write)
{
    return (uint16_t)((word & ~write->mask) | (write->word & write->mask));
}

static bool get_future_word(const void *source, uint16_t address, uint16_t *word)
{
    const struct outlook *outlook = source;
    bool known = image_get(outlook->chamber->image, address, word);
    for (size_t i = 0; known && i < outlook->count; i++) {
        if (outlook->batch[i].address == address) {
            *word = overlay(*word, &outlook->batch[i]);
        }
    }
    return known;
}

static uint16_t current_word_or_zero(const struct chamber *chamber, uint16_t address)
{
    uint16_t word = 0;
    return image_get(chamber->image, address, &word) ? word : 0;
}

uint16_t guard_word_to_send(const struct chamber *chamber, const struct register_write *write)
{
    return overlay(current_word_or_zero(chamber, write->address), write);
}

static struct value limit_of(const struct point_map *map, struct registers registers,
                             enum point_role role, size_t loop)
{
    const struct point *limit = point_map_role(map, role, loop);
    if (limit != NULL) {
        return point_decode(limit, registers);
    }
    return (struct value){VALUE_NUMBER, .number = role == ROLE_LIMIT_LOW ? -INFINITY : INFINITY};
}

/* The controller's limits of a loop, narrowed by the configured ones. */
static struct bounds loop_bounds(const struct point_map *map, struct registers registers,
                                 size_t loop)
{
    struct bounds bounds = {limit_of(map, registers, ROLE_LIMIT_LOW, loop),
                            limit_of(map, registers, ROLE_LIMIT_HIGH, loop)};
    bounds.low.number = fmax(bounds.low.number, map->equipment->loops[loop].min);
    bounds.high.number = fmin(bounds.high.number, map->equipment->loops[loop].max);
    return bounds;
}

static bool is_setpoint(const struct point *point)
{
    return point->row->role == ROLE_SETPOINT || point->row->role == ROLE_PRODUCT_SETPOINT;
}

static bool is_limit(const struct point *point)
{
    return point->row->role == ROLE_LIMIT_LOW || point->row->role == ROLE_LIMIT_HIGH;
}

static size_t governing_loop(const struct point *point)
{
    return point->row->role == ROLE_PRODUCT_SETPOINT ? 0 : point->position;
}

void chamber_range(const struct chamber *chamber, const struct point *point, struct value *low,
                   struct value *high)
{
    struct registers registers = image_registers(chamber->image);
    point_range(point, registers, low, high);
    if (is_setpoint(point)) {
        struct bounds bounds = loop_bounds(chamber->map, registers, governing_loop(point));
        if (bounds.low.kind == VALUE_NULL || bounds.low.number > low->number) {
            *low = bounds.low;
        }
        if (bounds.high.kind == VALUE_NULL || bounds.high.number < high->number) {
            *high = bounds.high;
        }
    }
}

static bool check_setpoint(const struct chamber *chamber, struct registers registers,
                           const struct point *point, uint16_t word, struct error *error)
{
    const struct point_map *map = chamber->map;
    if (!rescale_bounds_apply(chamber, governing_loop(point), error)) {
        return false;
    }
    struct value value = point_decode_word(point, registers, word);
    struct bounds bounds = loop_bounds(map, registers, governing_loop(point));
    bool too_low = bounds.low.kind != VALUE_NULL && value.number < bounds.low.number;
    if (too_low || (bounds.high.kind != VALUE_NULL && value.number > bounds.high.number)) {
        return error_set(error, ERROR_OUT_OF_RANGE, "%s: %s is %s the limit of %s", point->path,
                         value_spelled(&value).text, too_low ? "below" : "above",
                         value_spelled(too_low ? &bounds.low : &bounds.high).text);
    }
    if (bounds.low.kind == VALUE_NULL || bounds.high.kind == VALUE_NULL) {
        return error_set(error, ERROR_OFFLINE, "%s: the controller has not told its limits",
                         point->path);
    }
    return true;
}

static bool check_limits_in_order(const struct point_map *map, struct registers registers,
                                  const struct point *point, struct error *error)
{
    struct value low = limit_of(map, registers, ROLE_LIMIT_LOW, point->position);
    struct value high = limit_of(map, registers, ROLE_LIMIT_HIGH, point->position);
    if (low.number > high.number) {
        return error_set(error, ERROR_OUT_OF_RANGE,
                         "%s: the low limit %s would be above the high limit %s", point->path,
                         value_spelled(&low).text, value_spelled(&high).text);
    }
    return true;
}

bool guard_chamber_is_writable(const struct chamber *chamber, struct error *error)
{
    return !chamber->config->read_only ||
           error_set(error, ERROR_FORBIDDEN, "%s is read_only in the configuration",
                     chamber->config->name);
}

static bool check_unlocked(const struct chamber *chamber, const struct point *point,
                           struct error *error)
{
    return chamber->config->allow_limit_changes ||
           error_set(error, ERROR_FORBIDDEN, "%s is locked: allow_limit_changes is not set for %s",
                     point->path, chamber->config->name);
}

bool guard_may_write(const struct chamber *chamber, const struct point *point, struct error *error)
{
    if (!point->row->writable) {
        return error_set(error, ERROR_FORBIDDEN, "%s is read-only", point->path);
    }
    return (!row_is_locked(point->row) || check_unlocked(chamber, point, error)) &&
           guard_chamber_is_writable(chamber, error);
}

bool chamber_may_set(const struct chamber *chamber, const struct point *point)
{
    struct error error;
    return !point->row->only_by_command && guard_may_write(chamber, point, &error);
}

static bool check_in_manual(const struct point_map *map, struct registers registers,
                            const struct point *output, struct error *error)
{
    const struct point *manual = point_map_role(map, ROLE_MANUAL, output->position);
    return point_decode(manual, registers).flag ||
           error_set(error, ERROR_WRONG_STATE, "%s can be set only while %s is on", output->path,
                     manual->path);
}

static bool check_value(const struct outlook *outlook, const struct point *point, uint16_t word,
                        struct error *error)
{
    const struct point_map *map = outlook->chamber->map;
    struct registers registers = {outlook, get_future_word};
    return point_accepts(map, point, registers, word, error) &&
           (!is_setpoint(point) ||
            check_setpoint(outlook->chamber, registers, point, word, error)) &&
           (point->row->role != ROLE_OUTPUT || check_in_manual(map, registers, point, error)) &&
           (!is_limit(point) || check_limits_in_order(map, registers, point, error));
}

/* The bits of a register that belong to fitted points. */
static uint16_t fitted_bits(const struct point_map *map, uint16_t address)
{
    uint16_t bits = 0;
    for (size_t i = 0; i < map->point_count; i++) {
        if (map->points[i].address == address) {
            bits |= map->points[i].mask;
        }
    }
    return bits;
}

/* The point, if any, that these bits of a register put into manual mode. */
static const struct point *manual_point_in(const struct point_map *map, uint16_t address,
                                           unsigned bits)
{
    for (size_t i = 0; i < map->point_count; i++) {
        const struct point *point = &map->points[i];
        if (point->row->role == ROLE_MANUAL && point->address == address &&
            (point->mask & bits) != 0) {
            return point;
        }
    }
    return NULL;
}

bool guard_needs_current_word(const struct chamber *chamber, const struct register_write *write)
{
    return guard_action_of(chamber, write) == NULL &&
           (write->mask != UINT16_MAX ||
            manual_point_in(chamber->map, write->address, write->word) != NULL ||
            (write->word & ~fitted_bits(chamber->map, write->address)) != 0);
}

static bool check_rising_bits(const struct chamber *chamber, const struct register_write *write,
                              struct error *error)
{
    unsigned rising = guard_word_to_send(chamber, write) &
                      ~(unsigned)current_word_or_zero(chamber, write->address);
    const struct point *manual = manual_point_in(chamber->map, write->address, rising);
    if (manual != NULL && !check_unlocked(chamber, manual, error)) {
        return false;
    }
    unsigned strays = rising & ~(unsigned)fitted_bits(chamber->map, write->address);
    return strays == 0 ||
           error_set(error, ERROR_UNKNOWN_POINT,
                     "register %u: bit %d is unassigned, or for something that is not fitted",
                     write->address, __builtin_ctz(strays));
}

static const struct point *first_point_in(const struct point_map *map, uint16_t address)
{
    for (size_t i = 0; i < map->point_count; i++) {
        const struct point *point = &map->points[i];
        if (range_covers((struct range){point->address, point->words},
                         (struct range){address, 1})) {
            return point;
        }
    }
    return NULL;
}

static bool refuse_register(const struct model *model, uint16_t address, struct error *error)
{
    if (address == 0 || address == model->busy.address) {
        return error_set(error, ERROR_FORBIDDEN,
                         "register %u is the controller's own flag and is never written", address);
    }
    return error_set(error, ERROR_UNKNOWN_POINT,
                     "register %u is unassigned, or for something that is not fitted", address);
}

const struct action *guard_action_of(const struct chamber *chamber,
                                     const struct register_write *write)
{
    for (size_t i = 0; i < chamber->map->action_count; i++) {
        const struct action *action = &chamber->map->actions[i];
        if (action_has_register(action, write->address) && write->mask == UINT16_MAX &&
            write->word >= action->row->low && write->word <= action->row->high) {
            return action;
        }
    }
    return NULL;
}

/* True if the register takes actions, none of which this write is. */
static bool is_unlisted_action(const struct point_map *map, const struct register_write *write,
                               struct error *error)
{
    const char *separator = NULL;
    for (size_t i = 0; i < map->action_count; i++) {
        const struct action_row *row = map->actions[i].row;
        if (!action_has_register(&map->actions[i], write->address)) {
            continue;
        }
        if (separator == NULL) {
            error_set(error, ERROR_OUT_OF_RANGE, "register %u takes only a whole word of",
                      write->address);
        }
        error_append(error, "%s %u", separator != NULL ? separator : "", row->low);
        if (row->high != row->low) {
            error_append(error, "-%u", row->high);
        }
        error_append(error, " (%s)", row->name);
        separator = ",";
    }
    return separator != NULL;
}

/* The point whose scale and limits a write has, or NULL. */
static const struct point *point_of(const struct chamber *chamber,
                                    const struct register_write *write)
{
    const struct action *action = guard_action_of(chamber, write);
    if (action == NULL) {
        return first_point_in(chamber->map, write->address);
    }
    return action->row->is_setpoint ? point_map_role(chamber->map, ROLE_SETPOINT, action->position)
                                    : NULL;
}

bool guard_is_scaled_like(const struct chamber *chamber, const struct register_write *write,
                          size_t loop)
{
    const struct point *point = point_of(chamber, write);
    return point != NULL &&
           (point->row->decimals_source == DECIMALS_OF_ALL_LOOPS ||
            (point->row->decimals_source == DECIMALS_OF_LOOP && point->position == loop));
}

bool guard_allows(const struct chamber *chamber, const struct register_write *write,
                  const struct register_write *batch, size_t batch_count, struct error *error)
{
    const struct point *point = point_of(chamber, write);
    if (guard_action_of(chamber, write) != NULL) {
        return guard_chamber_is_writable(chamber, error) &&
               (point == NULL || check_setpoint(chamber, image_registers(chamber->image), point,
                                                write->word, error));
    }
    if (is_unlisted_action(chamber->map, write, error)) {
        return false;
    }
    if (point == NULL || write->address == 0) {
        return refuse_register(chamber->config->model, write->address, error);
    }
    if (!guard_may_write(chamber, point, error)) {
        return false;
    }
    if (point->mask != UINT16_MAX) {
        return check_rising_bits(chamber, write, error);
    }
    struct outlook outlook = {chamber, batch, batch_count};
    return check_value(&outlook, point, guard_word_to_send(chamber, write), error);
}
