#include "gateway/chamber/chamber.h"

#include <assert.h>
#include <stdlib.h>

#include "gateway/base/memory.h"
#include "gateway/chamber/download/transfer.h"
#include "gateway/chamber/internal.h"
#include "gateway/chamber/write/write_job.h"

static const enum poll_class poll_classes[] = {
    [CLASS_LIVE] = POLL_LIVE,
    [CLASS_STATUS] = POLL_STATUS,
    [CLASS_MODE] = POLL_MODE,
    [CLASS_SETTINGS] = POLL_SETTINGS,
};

static void forget(void *owner, struct range range)
{
    struct chamber *chamber = owner;
    image_forget(chamber->image, range);
}

static void on_words(void *owner, struct range range, const uint16_t *words, nanos now)
{
    struct chamber *chamber = owner;
    image_store(chamber->image, range, words, now);
}

/* Maintenance raises the busy flag too, so a change in either is a reason to read the other. */
static void follow_mode(struct chamber *chamber, nanos now)
{
    const struct model *model = chamber->config->model;
    struct plan *plan = device_plan(chamber->device);
    bool busy = chamber_shows(chamber, &model->busy);
    if (busy != chamber->was_busy) {
        chamber->was_busy = busy;
        plan_watch(plan, model->busy.address, busy);
        if (model->maintenance.mask != 0) {
            plan_hasten(plan, model->maintenance.address, now);
        }
    }
    /* Where nothing else tells of maintenance, a busy flag that we did not cause may. */
    bool frozen = model->maintenance.mask != 0 ? chamber_shows(chamber, &model->maintenance)
                                               : busy && chamber->transfer == NULL;
    if (frozen != (chamber->thawed_at == NEVER)) {
        chamber->thawed_at = frozen ? NEVER : now;
        if (model->maintenance.mask != 0) {
            plan_hasten(plan, model->busy.address, now);
        }
    }
}

static void poll_profile(struct chamber *chamber, bool running, nanos now)
{
    struct span span = chamber->config->model->of_a_running_profile;
    chamber->was_running = running;
    plan_want(device_plan(chamber->device), (struct range){span.address, span.count}, running, now);
}

static void follow_profile(struct chamber *chamber, nanos now)
{
    bool running = chamber_shows(chamber, &chamber->config->model->profile_active);
    if (running != chamber->was_running) {
        poll_profile(chamber, running, now);
    }
}

static void on_update(void *owner, nanos now)
{
    struct chamber *chamber = owner;
    if (!device_answers(chamber->device)) {
        image_clear(chamber->image);
    }
    follow_mode(chamber, now);
    follow_profile(chamber, now);
    rescale_follow(chamber, now);
    transfer_note_time(chamber, now);
    notify_changes(chamber, now);
    reads_resume(chamber, now);
}

static struct field need(uint16_t address, uint16_t count, enum point_class point_class)
{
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

static struct device *join_line(struct chamber *chamber, struct scheduler *scheduler)
{
    static const struct device_ops ops = {on_words, on_update};
    const struct model *model = chamber->config->model;
    struct range *spans = allocate(model->span_count, sizeof *spans);
    for (size_t i = 0; i < model->span_count; i++) {
        spans[i] = (struct range){model->spans[i].address, model->spans[i].count};
    }
    struct field *needs = allocate(2 * chamber->map->point_count + MAX_LOOPS + 2, sizeof *needs);
    struct plan_setup setup = {
        .limits = {spans, model->span_count, .max_count = model->max_read},
        .needs = needs,
        .need_count = list_needs(chamber->map, needs),
        .live_period = chamber->config->poll_period,
        .pause = MILLISECONDS(model->pause_ms),
        .forget = forget,
        .owner = chamber,
    };
    struct device *device = scheduler_join(scheduler, chamber->config->address, &setup, &ops);
    free(needs);
    free(spans);
    return device;
}

struct chamber *chamber_create(const struct chamber_config *config, struct scheduler *scheduler,
                               struct chamber_past past, nanos now)
{
    struct chamber *chamber = allocate(1, sizeof *chamber);
    chamber->config = config;
    chamber->map = must_have(point_map_create(config->model, &config->equipment));
    chamber->image = image_create(config->model);
    chamber->thawed_at = LONG_AGO;
    chamber->stirred_at = LONG_AGO;
    chamber->notified = (struct notified){
        .seq = past.first_seq - 1,
        .values = allocate(chamber->map->point_count, sizeof(struct value)),
        .alarm_words = allocate(chamber->map->point_count, sizeof(uint16_t)),
        .live_read_at = LONG_AGO,
    };
    chamber->start_allowed_at = LONG_AGO;
    transfer_recall(chamber, past, now);
    chamber->device = join_line(chamber, scheduler);
    poll_profile(chamber, false, now);
    return chamber;
}

void chamber_destroy(struct chamber *chamber)
{
    assert(LIST_EMPTY(&chamber->write_jobs) && LIST_EMPTY(&chamber->waiting_reads));
    assert(chamber->transfer == NULL);
    write_job_destroy(chamber->last_writer);
    free(chamber->notified.values);
    free(chamber->notified.alarm_words);
    image_destroy(chamber->image);
    point_map_destroy(chamber->map);
    free(chamber);
}

void chamber_observe(struct chamber *chamber, struct chamber_observer *observer)
{
    LIST_INSERT_HEAD(&chamber->observers, observer, link);
}

void chamber_unobserve(struct chamber_observer *observer)
{
    LIST_REMOVE(observer, link);
}

const struct chamber_config *chamber_config(const struct chamber *chamber)
{
    return chamber->config;
}

const struct point_map *chamber_points(const struct chamber *chamber)
{
    return chamber->map;
}

struct chamber_health chamber_health(const struct chamber *chamber)
{
    struct device_counts counts = device_counts(chamber->device);
    return (struct chamber_health){chamber->notified.live_read_at, counts.good, counts.failed};
}

bool chamber_shows(const struct chamber *chamber, const struct condition *condition)
{
    return registers_show(image_registers(chamber->image), condition);
}

const struct transfer_status *chamber_transfer(const struct chamber *chamber)
{
    return &chamber->transfer_status;
}

bool chamber_decimals(const struct chamber *chamber, const struct point *point, unsigned *decimals)
{
    return point_decimals(point, image_registers(chamber->image), decimals);
}

struct value chamber_decode(const struct chamber *chamber, const struct point *point)
{
    struct value value = point_decode(point, image_registers(chamber->image));
    step_map_apply(chamber, point, &value);
    return value;
}

struct value chamber_reading(const struct chamber *chamber, enum point_role role)
{
    const struct point *point = point_map_role(chamber->map, role, 0);
    return point != NULL ? chamber_decode(chamber, point) : (struct value){.kind = VALUE_NULL};
}

bool chamber_cannot_read(const struct chamber *chamber, uint16_t address, uint16_t count)
{
    return plan_refusal(device_plan(chamber->device), (struct range){address, count}) >= 0;
}

bool chamber_edits_in_place(const struct chamber *chamber)
{
    const struct profile_format *format = chamber->config->model->profiles;
    return format != NULL && format->edit != NULL;
}

bool chamber_is_loading(const struct chamber *chamber)
{
    enum transfer_state state = chamber->transfer_status.state;
    return state == TRANSFER_WAITING || state == TRANSFER_SENDING || state == TRANSFER_INSTALLING;
}

bool chamber_busy_error(const struct chamber *chamber, struct error *error)
{
    bool frozen = chamber_shows(chamber, &chamber->config->model->maintenance);
    return error_set(error, ERROR_BUSY, "%s is %s, and would ignore the write",
                     chamber->config->name, frozen ? "in maintenance" : "busy loading a profile");
}

bool chamber_offline_error(const struct chamber *chamber, struct error *error)
{
    bool is_silent = !device_answers(chamber->device) && device_counts(chamber->device).failed > 0;
    return error_set(error, ERROR_OFFLINE, "%s is offline: %s", chamber->config->name,
                     is_silent ? "its controller does not answer"
                               : "its registers have not all been read yet");
}
