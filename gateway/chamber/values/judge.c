#include "gateway/chamber/values/judge.h"

#include <stdlib.h>

#include "gateway/base/memory.h"

/* Ten seconds are promised; one is left for the way to the subscriber. */
#define HEARTBEAT SECONDS(9)

/*
 * How late a live read may be, on a line that needs `round` to read all its live values. A healthy
 * chamber must never go stale. Commands may take two thirds of the line and slow polls half of the
 * rest, and neighbours that fail or load a profile add some seconds to that.
 */
#define ALLOWED_DELAY(round) (3 * (round) + SECONDS(18))

struct verdict {
    struct sample sample;
    nanos fault_at; /* when its input was last seen to have a fault */
    bool has_fault;
    uint16_t fault_address; /* the register that reported it */
};

static const struct verdict no_verdict = {{.read_at = LONG_AGO}, .fault_at = LONG_AGO};

void judge_open(struct judge *judge, struct controller *controller, uint64_t first_seq)
{
    size_t count = controller->map->point_count;
    *judge = (struct judge){
        .controller = controller,
        .status = {QUALITY_OFFLINE, .seq = first_seq - 1, .read_at = LONG_AGO,
                   .offline_reason = controller_offline_reason(controller)},
        .due_at = NEVER,
        .verdicts = allocate(count, sizeof *judge->verdicts),
        .changed = allocate(count, sizeof(const struct point *)),
        .frozen_at = LONG_AGO,
        .aged_out_at = LONG_AGO,
    };
    for (size_t i = 0; i < count; i++) {
        judge->verdicts[i] = no_verdict;
    }
    judge_expect_refresh(judge, FAST_POLL_PERIOD);
}

void judge_close(struct judge *judge)
{
    free(judge->verdicts);
    free(judge->changed);
}

void judge_expect_refresh(struct judge *judge, nanos round)
{
    nanos refresh = later(round, judge->controller->config->poll_period);
    judge->round = round;
    judge->status.stale_after = refresh + ALLOWED_DELAY(round);
}

void judge_reconfigure(struct judge *judge, const struct point_map *old, nanos now)
{
    const struct point_map *map = judge->controller->map;
    struct verdict *verdicts = allocate(map->point_count, sizeof *verdicts);
    for (size_t i = 0; i < map->point_count; i++) {
        const struct point *before = point_map_match(old, &map->points[i]);
        verdicts[i] = before != NULL ? judge->verdicts[before - old->points] : no_verdict;
    }
    judge_close(judge);
    judge->verdicts = verdicts;
    judge->changed = allocate(map->point_count, sizeof(const struct point *));
    judge->due_at = now;
    judge_expect_refresh(judge, judge->round);
    judge->is_reconfigured = true;
}

const struct sample *judge_sample(const struct judge *judge, const struct point *point)
{
    return &judge->verdicts[point - judge->controller->map->points].sample;
}

bool judge_has_fault(const struct judge *judge, const struct point *point, uint16_t *address)
{
    const struct verdict *verdict = &judge->verdicts[point - judge->controller->map->points];
    *address = verdict->fault_address;
    return verdict->has_fault;
}

/* Like an alarm, a fault is over only when the register that reported it has been read without it.
 */
static void note_fault(const struct controller *controller, const struct point *point,
                       struct verdict *verdict, nanos now)
{
    uint16_t word = 0;
    if (!verdict->has_fault || verdict->fault_address == point->address ||
        image_get(controller->image, verdict->fault_address, &word)) {
        verdict->has_fault = point_has_fault(point, controller->registers, &verdict->fault_address);
    }
    verdict->fault_at = verdict->has_fault ? now : verdict->fault_at;
}

/* Of the older of its two registers, where both are polled alike. LONG_AGO if it is not known. */
static nanos read_at_of(const struct controller *controller, const struct point *point)
{
    nanos read_at = controller_read_at(controller, point->address);
    if (point->also == 0 || point->row->also.point_class != point->row->point_class ||
        (span_holds(controller->model->of_a_running_profile, point->also) &&
         !controller_runs_profile(controller))) {
        return read_at;
    }
    nanos also_read_at = controller_read_at(controller, point->also);
    return also_read_at != LONG_AGO ? earlier(read_at, also_read_at) : read_at;
}

/* What holds for all points at one moment. */
struct cutoffs {
    nanos slow; /* a slow value that was read by then is stale */
    nanos live; /* so is a live value that was read by then */
    nanos oldest_live;
};

static struct cutoffs find_cutoffs(struct judge *judge, nanos now)
{
    const struct controller *controller = judge->controller;
    struct cutoffs cutoffs = {.oldest_live = NEVER};
    for (size_t i = 0; i < controller->map->point_count; i++) {
        const struct point *point = &controller->map->points[i];
        nanos read_at =
            point->row->point_class == CLASS_LIVE ? read_at_of(controller, point) : LONG_AGO;
        if (read_at != LONG_AGO) {
            cutoffs.oldest_live = earlier(cutoffs.oldest_live, read_at);
        }
    }
    if (cutoffs.oldest_live + judge->status.stale_after <= now) {
        judge->aged_out_at = cutoffs.oldest_live + judge->status.stale_after;
    }
    nanos silent_at = device_line_silent_at(controller->device);
    cutoffs.slow = later(silent_at, judge->aged_out_at);
    cutoffs.live = later(silent_at, now - judge->status.stale_after);
    return cutoffs;
}

/* Slow values have no age limit of their own: they go stale with the live ones. Settings stay. */
static bool is_stale(const struct point *point, nanos read_at, const struct cutoffs *cutoffs)
{
    if (point->row->point_class == CLASS_LIVE) {
        return read_at <= cutoffs->live;
    }
    return !point_is_setting(point) &&
           (read_at <= cutoffs->slow || cutoffs->oldest_live <= cutoffs->live);
}

/* A value that was read during a freeze or a fault stays void after it, until it is read again. */
static struct sample take_sample(struct judge *judge, const struct point *point,
                                 struct verdict *verdict, const struct cutoffs *cutoffs, nanos now)
{
    const struct controller *controller = judge->controller;
    nanos read_at = read_at_of(controller, point);
    if (point->row->measured) {
        note_fault(controller, point, verdict, now);
    }
    enum quality quality = QUALITY_UNKNOWN;
    if (!controller->online) {
        quality = QUALITY_OFFLINE;
    } else if (read_at != LONG_AGO && is_stale(point, read_at, cutoffs)) {
        quality = QUALITY_STALE;
    } else if (read_at != LONG_AGO && point->row->measured && read_at <= judge->frozen_at) {
        quality = QUALITY_FROZEN;
    } else if (read_at > verdict->fault_at) {
        struct value value = controller_decode(controller, point);
        if (value.kind != VALUE_NULL) {
            return (struct sample){value, QUALITY_GOOD, read_at};
        }
    }
    return (struct sample){.quality = quality, .read_at = verdict->sample.read_at};
}

/* Returns the chamber's quality: the worst among its live values, leaving out unknown ones. */
static enum quality take_samples(struct judge *judge, const struct cutoffs *cutoffs,
                                 struct changes *changes, nanos now)
{
    const struct point_map *map = judge->controller->map;
    enum quality worst = QUALITY_GOOD;
    for (size_t i = 0; i < map->point_count; i++) {
        const struct point *point = &map->points[i];
        struct verdict *verdict = &judge->verdicts[i];
        struct sample sample = take_sample(judge, point, verdict, cutoffs, now);
        bool is_new_value = !value_equal(&sample.value, &verdict->sample.value);
        if (is_new_value || sample.quality != verdict->sample.quality) {
            judge->changed[changes->count++] = point;
        }
        *(point_is_setting(point) ? &changes->settings : &changes->state) |= is_new_value;
        if (point->row->point_class == CLASS_LIVE && sample.quality != QUALITY_UNKNOWN &&
            sample.quality < worst) {
            worst = sample.quality;
        }
        verdict->sample = sample;
    }
    return worst;
}

static enum chamber_mode find_mode(const struct controller *controller, bool is_loading)
{
    if (controller_shows(controller, &controller->model->maintenance)) {
        return MODE_MAINTENANCE;
    }
    return is_loading || controller_is_busy(controller) ? MODE_LOADING : MODE_READY;
}

/* A heartbeat is a new state only if its values have been read again since the last one. */
static void number_state(struct judge *judge, struct changes *changes, nanos now)
{
    if (!changes->state && now >= judge->sent_at + HEARTBEAT) {
        changes->state = judge->status.read_at != judge->sent_read_at;
        changes->heartbeat = !changes->state;
    }
    judge->status.seq += changes->state;
    if (changes->state || changes->heartbeat) {
        judge->sent_at = now;
        judge->sent_read_at = judge->status.read_at;
    }
}

/* When the next live value that is not stale yet will be, unless it is read again. */
static nanos next_expiry(const struct judge *judge)
{
    const struct point_map *map = judge->controller->map;
    nanos oldest = NEVER;
    for (size_t i = 0; i < map->point_count; i++) {
        enum quality quality = judge->verdicts[i].sample.quality;
        if (map->points[i].row->point_class == CLASS_LIVE && quality != QUALITY_STALE) {
            nanos read_at = read_at_of(judge->controller, &map->points[i]);
            oldest = read_at != LONG_AGO ? earlier(oldest, read_at) : oldest;
        }
    }
    return oldest + judge->status.stale_after;
}

struct changes judge_update(struct judge *judge, bool is_loading, bool explains_busy, nanos now)
{
    const struct controller *controller = judge->controller;
    struct chamber_status *status = &judge->status;
    enum chamber_mode mode = find_mode(controller, is_loading);
    /* The busy flag means "offline or downloading", and an offline controller updates nothing. */
    if (mode == MODE_MAINTENANCE || (controller_is_busy(controller) && !explains_busy)) {
        judge->frozen_at = now;
    }
    bool is_all_new = status->quality == QUALITY_OFFLINE || judge->is_reconfigured;
    judge->is_reconfigured = false;
    struct changes changes = {judge->changed, .state = is_all_new || mode != status->mode,
                              .settings = is_all_new};
    struct cutoffs cutoffs = find_cutoffs(judge, now);
    status->quality = take_samples(judge, &cutoffs, &changes, now);
    status->mode = mode;
    status->is_other_model = controller->is_other_model;
    status->offline_reason = controller_offline_reason(controller);
    judge->is_loading = is_loading;
    status->good_exchanges = device_counts(controller->device).good;
    status->failed_exchanges = device_counts(controller->device).failed;
    if (status->quality == QUALITY_OFFLINE) {
        judge->due_at = NEVER;
        return (struct changes){judge->changed, changes.count, .state = false};
    }
    if (cutoffs.oldest_live != NEVER &&
        (status->quality == QUALITY_GOOD || status->read_at == LONG_AGO)) {
        status->read_at = cutoffs.oldest_live;
    }
    number_state(judge, &changes, now);
    judge->due_at = earlier(judge->sent_at + HEARTBEAT, next_expiry(judge));
    return changes;
}
