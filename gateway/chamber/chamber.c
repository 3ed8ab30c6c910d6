#include "gateway/chamber/chamber.h"

#include <stdlib.h>

#include "gateway/base/memory.h"
#include "gateway/chamber/dispatch.h"
#include "gateway/chamber/values/alarms.h"
#include "gateway/chamber/values/limits.h"
#include "gateway/chamber/values/poller.h"
#include "gateway/chamber/values/register_reads.h"
#include "gateway/chamber/write/guard.h"
#include "gateway/chamber/write/translate.h"

struct chamber {
    struct controller controller;
    struct poller poller;
    struct judge judge;
    struct alarms alarms;
    struct register_reads reads;
    struct load_state load_state;
    struct pending_list pending;
    struct dispatch dispatch;
    LIST_HEAD(, chamber_observer) observers;
};

/* Calls one of the observers' callbacks, where they have it. */
#define NOTIFY(chamber, callback, ...)                                                             \
    do {                                                                                           \
        struct chamber_observer *observer = NULL;                                                  \
        LIST_FOREACH (observer, &(chamber)->observers, link) {                                     \
            if (observer->callback != NULL) {                                                      \
                observer->callback(observer->context, __VA_ARGS__);                                \
            }                                                                                      \
        }                                                                                          \
    } while (0)

static void on_alarm(void *owner, const char *alarm, bool active, nanos when)
{
    struct chamber *chamber = owner;
    NOTIFY(chamber, on_alarm, chamber, alarm, active, when);
}

/* Takes new samples, and tells the observers what has changed. */
static void notify(struct chamber *chamber, nanos now)
{
    bool was_online = chamber_is_online(chamber);
    bool found_other_model =
        chamber->controller.is_other_model && !chamber->judge.status.is_other_model;
    struct changes changes =
        judge_update(&chamber->judge, load_state_is_loading(&chamber->load_state),
                     load_state_explains_busy(&chamber->load_state), now);
    device_set_alarm(chamber->controller.device, chamber->judge.due_at);
    if (chamber_is_online(chamber) && (changes.count > 0 || changes.state || changes.heartbeat)) {
        NOTIFY(chamber, on_samples, chamber, &changes);
    }
    if (chamber_is_online(chamber) != was_online || found_other_model) {
        NOTIFY(chamber, on_availability, chamber);
    }
    alarms_update(&chamber->alarms, &chamber->judge, &changes, on_alarm, chamber);
}

static void on_update(struct poller *poller, nanos now)
{
    struct chamber *chamber = CONTAINER_OF(poller, struct chamber, poller);
    download_update(&chamber->dispatch.download, now);
    notify(chamber, now);
    register_reads_resume(&chamber->reads, now);
}

static void on_transfer(struct load_state *load_state, nanos now)
{
    struct chamber *chamber = CONTAINER_OF(load_state, struct chamber, load_state);
    NOTIFY(chamber, on_transfer, chamber);
    notify(chamber, now);
}

static void on_result(struct pending_list *pending, const struct result *result)
{
    struct chamber *chamber = CONTAINER_OF(pending, struct chamber, pending);
    NOTIFY(chamber, on_result, chamber, result);
}

struct chamber *chamber_create(const struct chamber_config *config, struct scheduler *scheduler,
                               struct chamber_past past, nanos now)
{
    struct chamber *chamber = allocate(1, sizeof *chamber);
    poller_open(&chamber->poller, &chamber->controller, config, scheduler, on_update, now);
    judge_open(&chamber->judge, &chamber->controller, past.first_seq);
    alarms_open(&chamber->alarms, chamber->controller.map);
    chamber->reads.judge = &chamber->judge;
    /* Half of an edit stays for good, so to assume one would bar every start after a restart. */
    bool unfinished = past.transfer_may_be_unfinished &&
                      !(past.is_assumed && model_edits_in_place(config->model));
    load_state_open(&chamber->load_state, &chamber->controller, unfinished, on_transfer, now);
    chamber->pending.on_result = on_result;
    dispatch_open(&chamber->dispatch, &chamber->load_state, &chamber->pending);
    return chamber;
}

void chamber_destroy(struct chamber *chamber, nanos now)
{
    scheduler_leave(chamber->controller.device, now);
    pending_list_close(&chamber->pending);
    alarms_close(&chamber->alarms);
    judge_close(&chamber->judge);
    poller_close(&chamber->poller);
    free(chamber);
}

void chamber_reconfigure(struct chamber *chamber, nanos now)
{
    struct controller *controller = &chamber->controller;
    struct point_map old = *controller->map;
    if (!point_map_rebind(controller->map)) {
        abort();
    }
    point_map_follow_units(controller->map, controller->registers);
    judge_reconfigure(&chamber->judge, &old, now);
    alarms_rebind(&chamber->alarms, &old);
    write_queue_rebind(&chamber->dispatch.queue);
    write_list_rebind(&chamber->dispatch.start, controller->map);
    free(old.points);
    scheduler_set_live_period(controller->device, controller->config->poll_period);
}

void chamber_expect_refresh(struct chamber *chamber, nanos round, nanos now)
{
    judge_expect_refresh(&chamber->judge, round);
    notify(chamber, now);
    device_wake(chamber->controller.device);
}

void chamber_observe(struct chamber *chamber, struct chamber_observer *observer, void *context)
{
    observer->context = context;
    LIST_INSERT_HEAD(&chamber->observers, observer, link);
}

void chamber_unobserve(struct chamber_observer *observer)
{
    LIST_REMOVE(observer, link);
}

const struct chamber_config *chamber_config(const struct chamber *chamber)
{
    return chamber->controller.config;
}

const struct point_map *chamber_points(const struct chamber *chamber)
{
    return chamber->controller.map;
}

const struct command *chamber_command(const struct chamber *chamber, size_t index)
{
    return command_at(chamber->controller.model, index);
}

bool chamber_may_set(const struct chamber *chamber, const struct point *point)
{
    struct error error;
    return guard_may_set(&chamber->controller, point, &error);
}

bool chamber_decimals(const struct chamber *chamber, const struct point *point, unsigned *decimals)
{
    return point_decimals(point, chamber->controller.registers, decimals);
}

void chamber_range(const struct chamber *chamber, const struct point *point, struct value *low,
                   struct value *high)
{
    struct limits limits = limits_of_point(point, chamber->controller.registers);
    *low = limits.low;
    *high = limits.high;
}

void chamber_catch_up(struct chamber *chamber, nanos now)
{
    if (now >= chamber->judge.due_at) {
        notify(chamber, now);
    }
}

const struct chamber_status *chamber_status(const struct chamber *chamber)
{
    return &chamber->judge.status;
}

bool chamber_is_online(const struct chamber *chamber)
{
    return chamber->judge.status.quality != QUALITY_OFFLINE;
}

const struct sample *chamber_sample(const struct chamber *chamber, const struct point *point)
{
    return judge_sample(&chamber->judge, point);
}

const struct transfer_status *chamber_transfer(const struct chamber *chamber)
{
    return &chamber->load_state.status;
}

struct flag_names chamber_last_alarms(const struct chamber *chamber, const struct point *point)
{
    return alarms_last_known(&chamber->alarms, point);
}

void chamber_read(struct chamber *chamber, struct register_read *read, nanos now)
{
    chamber_catch_up(chamber, now);
    register_reads_begin(&chamber->reads, read, now);
}

void chamber_submit(struct chamber *chamber, const struct request *request, nanos now)
{
    dispatch_request(&chamber->dispatch, request, now);
}

void chamber_forget_client(struct chamber *chamber, const void *client, nanos now)
{
    pending_list_forget_client(&chamber->pending, client);
    download_forget_client(&chamber->dispatch.download, client, now);
}
