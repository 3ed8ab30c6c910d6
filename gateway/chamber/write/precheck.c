#include "gateway/chamber/write/precheck.h"

#include "gateway/chamber/write/guard.h"

/* Lost replies and slow effects can carry a job far beyond its first look at the busy flag. */
#define FLAG_LIFETIME_ONCE_BEGUN SECONDS(3)

/* Asks for the register, unless it has been read in this run of reads. */
static bool must_read(struct precheck *check, uint16_t address)
{
    check->read = (struct range){address, 1};
    return controller_read_at(check->state->controller, address) < check->reads_began;
}

static bool must_read_flag(struct precheck *check, const struct condition *flag, nanos lifetime)
{
    const struct controller *controller = check->state->controller;
    /* A stop is worth sending even to a controller that will not say whether it is busy. */
    bool is_excused =
        check->list->is_urgent && controller_cannot_read(controller, flag->address, 1);
    return flag->mask != 0 && !is_excused && must_read(check, flag->address) &&
           !controller_flag_is_fresh(controller, flag->address, lifetime, check->now);
}

static bool has_scale_of_loop(const struct write_list *list, size_t loop)
{
    for (size_t i = 0; i < list->count; i++) {
        const struct point *point = list->writes[i].point;
        if (point != NULL &&
            (point->row->decimals_source == DECIMALS_OF_ALL_LOOPS ||
             (point->row->decimals_source == DECIMALS_OF_LOOP && point->position == loop))) {
            return true;
        }
    }
    return false;
}

static enum precheck_answer check_scale(struct precheck *check)
{
    const struct controller *controller = check->state->controller;
    for (size_t loop = 0; loop < controller->config->equipment.loop_count; loop++) {
        if (!has_scale_of_loop(check->list, loop)) {
            continue;
        }
        uint16_t sources[LOOP_SCALE_SOURCES];
        size_t count = controller_scale_sources(controller, loop, sources);
        for (size_t i = 0; i < count; i++) {
            if (must_read(check, sources[i])) {
                return PRECHECK_READ;
            }
        }
        if (!controller_check_scale(controller, check->list->scale_changes, check->error)) {
            return PRECHECK_FAILED;
        }
    }
    return PRECHECK_PASSED;
}

/*
 * A client that writes back what it has read means to leave those bits alone. If they have changed
 * in the controller while the image still showed the old ones, its write would undo that change.
 */
static bool check_undoes_nothing(const struct precheck *check, const struct write *write)
{
    uint16_t held = write->word_shown;
    image_get(check->state->controller->image, write->bits.address, &held);
    return !write->is_write_back || ((held ^ write->word_shown) & (held ^ write->bits.word)) == 0 ||
           error_set(check->error, ERROR_BUSY,
                     "register %u has just changed from %u to %u, which this write would undo; "
                     "read it again",
                     write->bits.address, write->word_shown, held);
}

static enum precheck_answer check_values(struct precheck *check)
{
    const struct controller *controller = check->state->controller;
    const struct write_list *list = check->list;
    for (const struct write *write = list->writes; write < list->writes + list->count; write++) {
        if (write->is_write_back && must_read(check, write->bits.address)) {
            check->read =
                list->count > 1 ? controller_field(controller, write->bits.address) : check->read;
            return PRECHECK_READ;
        }
    }
    bool ok = guard_allows_all(controller, list, check->error);
    for (size_t i = 0; ok && i < list->count; i++) {
        ok = check_undoes_nothing(check, &list->writes[i]);
    }
    return ok ? PRECHECK_PASSED : PRECHECK_FAILED;
}

enum precheck_answer precheck_list(struct precheck *check)
{
    const struct controller *controller = check->state->controller;
    if (controller->is_other_model) {
        controller_check_online(controller, check->error);
        return PRECHECK_FAILED;
    }
    enum precheck_answer answer = check_scale(check);
    if (answer != PRECHECK_PASSED) {
        return answer;
    }
    /* The second flag tells the client why it is busy, and shows a maintenance that has ended. */
    if (must_read_flag(check, &controller->model->busy, FLAG_LIFETIME) ||
        (controller_is_busy(controller) &&
         must_read_flag(check, &controller->model->maintenance, FLAG_LIFETIME))) {
        return PRECHECK_READ;
    }
    if (controller_is_busy(controller)) {
        controller_busy_error(controller, check->error);
        return PRECHECK_FAILED;
    }
    answer = check_values(check);
    if (answer != PRECHECK_PASSED) {
        return answer;
    }
    uint16_t sources[MAX_STATE_SOURCES];
    size_t count = state_rules_sources(controller, check->list, sources);
    for (size_t i = 0; i < count; i++) {
        if (must_read(check, sources[i])) {
            check->read = controller_field(controller, sources[i]);
            return PRECHECK_READ;
        }
    }
    return state_rules_allow(check->state, check->sender, check->list, check->now, check->error)
               ? PRECHECK_PASSED
               : PRECHECK_FAILED;
}

/* The record says what a write has replaced. That is not worth delaying a stop for. */
static bool lacks_value_before(const struct precheck *check, const struct write *write)
{
    const struct controller *controller = check->state->controller;
    return write->action == NULL && write->status == WRITE_NOT_SENT && !check->list->is_urgent &&
           !write_knows_before(write, controller, check->now) &&
           !controller_cannot_read(controller, write->bits.address, 1);
}

enum precheck_answer precheck_write(struct precheck *check, const struct write *write)
{
    const struct controller *controller = check->state->controller;
    if (must_read_flag(check, &controller->model->busy, FLAG_LIFETIME_ONCE_BEGUN)) {
        return PRECHECK_READ;
    }
    if (controller_is_busy(controller)) {
        error_set(check->error, ERROR_BUSY, "the controller became busy");
        return PRECHECK_FAILED;
    }
    bool writes_bits_back = write->is_write_back && write->point->mask != UINT16_MAX;
    if ((writes_bits_back || guard_needs_current_word(write) || lacks_value_before(check, write)) &&
        must_read(check, write->bits.address)) {
        return PRECHECK_READ;
    }
    bool ok = guard_allows(controller, check->list, write, check->error) &&
              check_undoes_nothing(check, write);
    return ok ? PRECHECK_PASSED : PRECHECK_FAILED;
}
