#include "gateway/chamber/values/poller.h"

#include <stdlib.h>

#include "gateway/base/memory.h"

enum {
    /* Fewer equal words than this in a row are too common to be a sign of anything. */
    MIN_BLANK_WORDS = 8
};

/* Two readings of a running clock that are this far apart must differ. */
#define CLOCK_TICK SECONDS(2)

/* Whether a reply holds measured values or alarms, and nothing but zeros or nothing but ones. */
static bool is_blank(const struct point_map *map, struct range range, const uint16_t *words)
{
    bool blank = range.count >= MIN_BLANK_WORDS && (words[0] == 0 || words[0] == UINT16_MAX);
    for (size_t i = 1; blank && i < range.count; i++) {
        blank = words[i] == words[0];
    }
    for (size_t i = 0; blank && i < map->point_count; i++) {
        const struct point *point = &map->points[i];
        if ((point->row->measured || point->row->role == ROLE_ALARMS) &&
            range_covers(range, (struct range){point->address, 1})) {
            return true;
        }
    }
    return false;
}

/* A flag that the model lacks, or that cannot be read, is not waited for. */
static nanos flag_read_at(const struct controller *controller, const struct condition *flag)
{
    return flag->mask == 0 || controller_cannot_read(controller, flag->address, 1)
               ? NEVER
               : controller_read_at(controller, flag->address);
}

static void hasten_flag(struct controller *controller, const struct condition *flag, nanos now)
{
    if (flag_read_at(controller, flag) < now) {
        controller_hasten(controller, flag->address, now);
    }
}

/* A controller that is starting up or has gone offline may answer so: 0 °C, and no alarm. */
static void store_blank(struct controller *controller, struct range range, const uint16_t *words,
                        nanos now)
{
    const struct model *model = controller->model;
    nanos vouched_at = earlier(flag_read_at(controller, &model->busy),
                               flag_read_at(controller, &model->maintenance));
    image_store_doubtful(controller->image, range, words,
                         controller_is_busy(controller) ? LONG_AGO : vouched_at, now);
    if (!image_doubts(controller->image, range) || controller_is_busy(controller)) {
        return;
    }
    hasten_flag(controller, &model->busy, now);
    hasten_flag(controller, &model->maintenance, now);
    for (size_t i = 0; i < controller->map->point_count; i++) {
        struct range first = {controller->map->points[i].address, 1};
        if (range_covers(range, first) && image_doubts(controller->image, first)) {
            controller_hasten(controller, first.address, now);
        }
    }
}

static void on_words(void *owner, struct range range, const uint16_t *words, nanos now)
{
    struct controller *controller = ((struct poller *)owner)->controller;
    if (is_blank(controller->map, range, words)) {
        store_blank(controller, range, words, now);
    } else {
        image_store(controller->image, range, words, now);
    }
}

/* Maintenance raises the busy flag too, so a change in either is a reason to read the other. */
static void follow_flags(struct poller *poller, nanos now)
{
    struct controller *controller = poller->controller;
    const struct model *model = controller->model;
    bool busy = controller_shows(controller, &model->busy);
    bool in_maintenance = controller_shows(controller, &model->maintenance);
    if (busy != poller->was_busy) {
        plan_watch(device_plan(controller->device), model->busy.address, busy);
        hasten_flag(controller, &model->maintenance, now);
    }
    if (in_maintenance != poller->was_in_maintenance) {
        hasten_flag(controller, &model->busy, now);
    }
    poller->was_busy = busy;
    poller->was_in_maintenance = in_maintenance;
}

/* The busy flag may be polled seldom. A clock that stands still is an earlier sign of it. */
static void follow_clock(struct poller *poller, nanos now)
{
    struct controller *controller = poller->controller;
    const struct point *point = point_map_role(controller->map, ROLE_CLOCK, 0);
    if (point == NULL ||
        controller_read_at(controller, point->address) < poller->clock_read_at + CLOCK_TICK) {
        return;
    }
    struct value clock = controller_decode(controller, point);
    if (clock.kind != VALUE_NULL && value_equal(&clock, &poller->clock) && !poller->was_busy) {
        hasten_flag(controller, &controller->model->busy, now);
    }
    poller->clock = clock;
    poller->clock_read_at = now;
}

static void poll_profile(struct poller *poller, bool running, nanos now)
{
    struct span span = poller->controller->model->of_a_running_profile;
    poller->was_running = running;
    plan_want(device_plan(poller->controller->device), (struct range){span.address, span.count},
              running, now);
}

static void read_again(struct controller *controller, uint16_t address, nanos now)
{
    image_forget(controller->image, (struct range){address, 1});
    controller_hasten(controller, address, now);
}

/* Returns whether a register of the decimals or the units differs from when it was last known. */
static bool note_scale(struct poller *poller)
{
    const struct point_map *map = poller->controller->map;
    uint16_t addresses[MAX_SCALE_SOURCES];
    size_t count = 0;
    for (size_t loop = 0; loop < map->equipment->loop_count; loop++) {
        addresses[count++] = loop_decimals_address(map->model, loop);
    }
    for (size_t i = 0; i < map->point_count; i++) {
        enum point_role role = map->points[i].row->role;
        if (role == ROLE_LOOP_UNITS || role == ROLE_TEMPERATURE_UNIT) {
            addresses[count++] = map->points[i].address;
        }
    }
    bool changed = false;
    for (size_t i = 0; i < count; i++) {
        uint16_t word = 0;
        if (image_get(poller->controller->image, addresses[i], &word)) {
            changed |= poller->knows_scale_word[i] && word != poller->scale_words[i];
            poller->knows_scale_word[i] = true;
            poller->scale_words[i] = word;
        }
    }
    return changed;
}

/* After a change at the panel, it is not known in which scale the values were read. */
static void follow_scale(struct poller *poller, nanos now)
{
    struct controller *controller = poller->controller;
    bool changed = note_scale(poller);
    controller->scale_changes += changed;
    for (size_t i = 0; changed && i < controller->map->point_count; i++) {
        const struct point *point = &controller->map->points[i];
        if (point->row->decimals_source != DECIMALS_OF_ROW) {
            read_again(controller, point->address, now);
            if (point->also != 0) {
                read_again(controller, point->also, now);
            }
        }
    }
    point_map_follow_units(controller->map, controller->registers);
}

/* Another model's registers would be shown as nonsense, and a write could do anything there. */
static void follow_likeness(struct poller *poller)
{
    struct controller *controller = poller->controller;
    enum likeness likeness = model_likeness(controller->model, controller->registers);
    if (!device_answers(controller->device)) {
        poller->likeness = LIKENESS_UNTOLD;
    } else if (likeness != LIKENESS_UNTOLD &&
               (likeness != LIKENESS_BLANK || poller->likeness != LIKENESS_FITS)) {
        poller->likeness = likeness;
    }
    bool is_read =
        device_answers(controller->device) && plan_is_complete(device_plan(controller->device));
    controller->is_other_model =
        is_read && (poller->likeness == LIKENESS_DIFFERS || poller->likeness == LIKENESS_BLANK);
    controller->online = is_read && !controller->is_other_model;
}

static void on_device_update(void *owner, nanos now)
{
    struct poller *poller = owner;
    struct controller *controller = poller->controller;
    if (!device_answers(controller->device)) {
        image_clear(controller->image);
    }
    follow_flags(poller, now);
    follow_clock(poller, now);
    if (controller_runs_profile(controller) != poller->was_running) {
        poll_profile(poller, !poller->was_running, now);
    }
    if (controller->model->decimals.address != 0) {
        follow_scale(poller, now);
    }
    follow_likeness(poller);
    poller->on_update(poller, now);
}

static void forget(void *owner, struct range range)
{
    image_forget(((struct poller *)owner)->controller->image, range);
}

static struct field need(uint16_t address, uint16_t count, enum point_class point_class)
{
    static const enum poll_class poll_classes[] = {
        [CLASS_LIVE] = POLL_LIVE,
        [CLASS_STATUS] = POLL_STATUS,
        [CLASS_MODE] = POLL_MODE,
        [CLASS_SETTINGS] = POLL_SETTINGS,
    };
    return (struct field){{address, count}, poll_classes[point_class]};
}

/* Returns how many fields it wrote: at most two a point, one a loop, and two more. */
static size_t list_needs(const struct point_map *map, struct field *needs)
{
    const struct model *model = map->model;
    size_t count = 0;
    for (size_t i = 0; i < map->point_count; i++) {
        const struct point *point = &map->points[i];
        needs[count++] = need(point->address, point->words, point->row->point_class);
        if (point->also != 0) {
            needs[count++] = need(point->also, 1, point->row->also.point_class);
        }
    }
    for (size_t loop = 0; model->decimals.address != 0 && loop < map->equipment->loop_count;
         loop++) {
        needs[count++] = need(loop_decimals_address(model, loop), 1, model->decimals.point_class);
    }
    needs[count++] = need(model->busy.address, 1, model->busy_class);
    if (model->maintenance.mask != 0) {
        needs[count++] = need(model->maintenance.address, 1, CLASS_MODE);
    }
    return count;
}

static struct device *join_line(struct poller *poller, struct scheduler *scheduler)
{
    static const struct device_ops ops = {on_words, on_device_update};
    const struct controller *controller = poller->controller;
    const struct model *model = controller->model;
    struct range *spans = allocate(model->span_count, sizeof *spans);
    for (size_t i = 0; i < model->span_count; i++) {
        spans[i] = (struct range){model->spans[i].address, model->spans[i].count};
    }
    struct field *needs = allocate(2 * controller->map->point_count + MAX_LOOPS + 2, sizeof *needs);
    struct plan_setup setup = {
        .limits = {spans, model->span_count, .max_count = model->max_read},
        .needs = needs,
        .need_count = list_needs(controller->map, needs),
        .live_period = controller->config->poll_period,
        .pace = {.pause = MILLISECONDS(model->pause_ms),
                 .poll_rest = MILLISECONDS(model->timing.poll_rest_ms),
                 .paced_poll_period = SECONDS(model->timing.loading_poll_s),
                 .exchanges_in_10_s = model->timing.exchanges_in_10_s,
                 .block_words =
                     model->profiles != NULL ? (unsigned)model->profiles->block_words : 0},
        .forget = forget,
        .owner = poller,
    };
    struct device *device = scheduler_join(scheduler, controller->config->address, &setup, &ops);
    free(needs);
    free(spans);
    return device;
}

void poller_open(struct poller *poller, struct controller *controller,
                 const struct chamber_config *config, struct scheduler *scheduler,
                 void (*on_update)(struct poller *poller, nanos now), nanos now)
{
    *poller = (struct poller){controller, on_update, .clock_read_at = LONG_AGO};
    *controller = (struct controller){
        .config = config,
        .model = config->model,
        .map = must_have(point_map_create(config->model, &config->equipment)),
        .image = image_create(config->model),
        .disturbed_at = LONG_AGO,
    };
    controller->registers = image_registers(controller->image);
    controller->device = join_line(poller, scheduler);
    poll_profile(poller, false, now);
}

void poller_close(struct poller *poller)
{
    image_destroy(poller->controller->image);
    point_map_destroy(poller->controller->map);
}
