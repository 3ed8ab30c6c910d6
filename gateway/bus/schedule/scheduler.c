#include "gateway/bus/schedule/scheduler.h"

#include <assert.h>
#include <stdlib.h>

#include "gateway/base/memory.h"
#include "gateway/bus/schedule/arbiter.h"
#include "gateway/bus/transport/rtu_frame.h"

enum {
    ADDRESSES = UINT8_MAX + 1,
};

/* The pause after a failure: long enough for the longest frame that may be under way to end. */
#define GUARD_SILENCE MILLISECONDS(250)

/* A line that would be fuller than this with the short periods gets the long ones. */
#define ROOMY_LOAD 0.95

struct scheduler {
    struct device_line line;
    struct shares *shares;
    struct device *devices[ADDRESSES]; /* in the order in which they joined */
    struct device_demand demands[ADDRESSES];
    size_t count;
    nanos devices_pause; /* the longest that any of them needs */
    /* By address. Kept when a device leaves, since the next one there is the same controller. */
    struct pacing *pacings[ADDRESSES];
    bool stopped;

    struct turn turn;
    struct exchange exchange;
    nanos ended_at; /* the end of the last exchange */
    nanos free_at;  /* the end of the pause after it; on an idle line, the last time of asking */
    bool job_went_last;
};

struct scheduler *scheduler_create(const struct line_config *line, void (*wake)(void *context),
                                   void *context)
{
    struct scheduler *scheduler = allocate(1, sizeof *scheduler);
    scheduler->line = (struct device_line){line, job_queue_create(), NO_SILENCE, wake, context};
    scheduler->shares = shares_create();
    scheduler->ended_at = LONG_AGO;
    scheduler->free_at = LONG_AGO;
    return scheduler;
}

void scheduler_destroy(struct scheduler *scheduler)
{
    for (size_t i = 0; i < scheduler->count; i++) {
        device_destroy(scheduler->devices[i]);
    }
    for (size_t address = 0; address < ADDRESSES; address++) {
        free(scheduler->pacings[address]);
    }
    job_queue_destroy(scheduler->line.jobs);
    free(scheduler->shares);
    free(scheduler);
}

static nanos pause_of(const struct scheduler *scheduler)
{
    const struct line_config *config = scheduler->line.config;
    return later(line_pause(config), config->gap_is_given ? 0 : scheduler->devices_pause);
}

static bool any_answers(const struct scheduler *scheduler)
{
    for (size_t i = 0; i < scheduler->count; i++) {
        if (device_answers(scheduler->devices[i])) {
            return true;
        }
    }
    return false;
}

static void set_periods(struct scheduler *scheduler)
{
    double load = 0;
    size_t polled = 0;
    for (size_t i = 0; i < scheduler->count; i++) {
        if (!device_is_offline(scheduler->devices[i])) {
            load += plan_load(device_plan(scheduler->devices[i]), pause_of(scheduler));
            polled++;
        }
    }
    for (size_t i = 0; i < scheduler->count; i++) {
        plan_set_periods(device_plan(scheduler->devices[i]), load <= ROOMY_LOAD, polled);
    }
}

/* Call when a device has joined or left. A pause that has begun is never cut short. */
static void fit_line_to_devices(struct scheduler *scheduler)
{
    unsigned block_words = 0;
    scheduler->devices_pause = 0;
    for (size_t i = 0; i < scheduler->count; i++) {
        const struct pace *pace = device_pace(scheduler->devices[i]);
        scheduler->devices_pause = later(scheduler->devices_pause, pace->pause);
        block_words = pace->block_words > block_words ? pace->block_words : block_words;
    }
    nanos pause = pause_of(scheduler);
    scheduler->free_at = later(scheduler->free_at, scheduler->ended_at + pause);
    nanos block = frame_duration(scheduler->line.config, FUNCTION_WRITE_BLOCK, block_words);
    job_queue_set_block_time(scheduler->line.jobs, block + pause);
    set_periods(scheduler);
}

struct device *scheduler_device(const struct scheduler *scheduler, uint8_t address)
{
    for (size_t i = 0; i < scheduler->count; i++) {
        if (device_address(scheduler->devices[i]) == address) {
            return scheduler->devices[i];
        }
    }
    return NULL;
}

struct device *scheduler_join(struct scheduler *scheduler, uint8_t address,
                              const struct plan_setup *setup, const struct device_ops *ops)
{
    assert(scheduler_device(scheduler, address) == NULL);
    if (scheduler->pacings[address] == NULL) {
        scheduler->pacings[address] = pacing_create();
    }
    struct device *device =
        device_create(&scheduler->line, address, scheduler->pacings[address], setup, ops);
    scheduler->devices[scheduler->count++] = device;
    fit_line_to_devices(scheduler);
    device_wake(device);
    return device;
}

static void set_turn(struct scheduler *scheduler, struct turn turn)
{
    scheduler->turn = turn;
    job_queue_set_on_the_wire(scheduler->line.jobs, turn.job);
}

void scheduler_leave(struct device *device, nanos now)
{
    struct scheduler *scheduler = CONTAINER_OF(device_line(device), struct scheduler, line);
    struct turn turn = scheduler->turn;
    if (turn.device == device) {
        set_turn(scheduler, (struct turn){turn.kind, .began = turn.began});
        if (turn.job != NULL) {
            /* Its request may have been carried out, and it will never see the reply. */
            struct exchange lost = scheduler->exchange;
            lost.outcome = OUTCOME_SILENCE;
            lost.ended = now;
            turn.job->ops->reply(turn.job, &lost);
        }
    }
    device_stop(device, JOB_REMOVED, now);
    size_t kept = 0;
    for (size_t i = 0; i < scheduler->count; i++) {
        if (scheduler->devices[i] != device) {
            scheduler->devices[kept++] = scheduler->devices[i];
        }
    }
    scheduler->count = kept;
    fit_line_to_devices(scheduler);
    device_wake(device);
    device_destroy(device);
}

/* Tells every device if the line has just turned out to be silent. Returns when to look again. */
static nanos watch_for_silence(struct scheduler *scheduler, nanos now)
{
    nanos at = silence_expected_at(&scheduler->line.silence);
    bool is_idle_by_then = scheduler->turn.kind == TURN_NONE && at > scheduler->free_at;
    if (at == NEVER || is_idle_by_then || !any_answers(scheduler)) {
        return NEVER;
    }
    if (at > now) {
        return at;
    }
    silence_declare(&scheduler->line.silence, now);
    for (size_t i = 0; i < scheduler->count; i++) {
        device_notify(scheduler->devices[i], now);
    }
    return NEVER;
}

/*
 * Makes a read differ in length from those whose replies may still come. If it cannot be widened,
 * a probe takes its turn: once that is answered, no older reply is on its way.
 */
static void avoid_late_replies(struct scheduler *scheduler, struct turn *turn)
{
    const struct pacing *pacing = scheduler->pacings[scheduler->exchange.device];
    const struct plan *plan = device_plan(turn->device);
    struct range *range = &scheduler->exchange.range;
    if (pacing_make_distinct(pacing, plan_limits(plan), range)) {
        return;
    }
    if (turn->job != NULL) {
        turn->job->pressing = true; /* the job expects its read to be the next exchange */
    }
    *range = plan_probe(plan);
    *turn = (struct turn){TURN_PROBE, turn->device, .window.range = *range,
                          .for_job = turn->job != NULL, .began = turn->began};
    bool distinct = pacing_make_distinct(pacing, plan_limits(plan), range);
    assert(distinct);
}

/* False if it is a job's turn and the job has nothing to send after all. */
static bool begin(struct scheduler *scheduler, struct turn turn)
{
    scheduler->exchange = (struct exchange){.device = device_address(turn.device),
                                            .function = FUNCTION_READ,
                                            .range = turn.window.range,
                                            .pause = pause_of(scheduler)};
    if (turn.kind == TURN_JOB) {
        if (!job_prepare(turn.job, &scheduler->exchange, turn.began)) {
            return false;
        }
        turn.window.range = scheduler->exchange.range;
        shares_note_command(scheduler->shares, turn.device, turn.began);
    }
    if (turn.checks_line) {
        silence_note_check(&scheduler->line.silence);
    }
    if (scheduler->exchange.function == FUNCTION_READ) {
        avoid_late_replies(scheduler, &turn);
    }
    if (turn.kind == TURN_LIVE_POLL || turn.kind == TURN_SLOW_POLL) {
        device_note_poll(turn.device, turn.began);
    }
    set_turn(scheduler, turn);
    return true;
}

static struct turn choose_turn(struct scheduler *scheduler, nanos now, nanos *wake_at)
{
    for (size_t i = 0; i < scheduler->count; i++) {
        scheduler->demands[i] = device_demand(scheduler->devices[i], now);
    }
    struct contest contest = {.line = &scheduler->line,
                              .shares = scheduler->shares,
                              .demands = scheduler->demands,
                              .count = scheduler->count,
                              .pause = pause_of(scheduler),
                              .any_answers = any_answers(scheduler),
                              .job_went_last = scheduler->job_went_last,
                              .now = now};
    return arbiter_choose(&contest, wake_at);
}

struct exchange *scheduler_next(struct scheduler *scheduler, nanos now, nanos *wake_at)
{
    *wake_at = watch_for_silence(scheduler, now);
    *wake_at = earlier(*wake_at, job_queue_expire(scheduler->line.jobs, now));
    for (size_t i = 0; i < scheduler->count; i++) {
        *wake_at = earlier(*wake_at, device_check_alarm(scheduler->devices[i], now));
    }
    if (scheduler->stopped || scheduler->turn.kind != TURN_NONE) {
        return NULL;
    }
    if (now < scheduler->free_at) {
        *wake_at = earlier(*wake_at, scheduler->free_at);
        return NULL;
    }
    shares_idle(scheduler->shares, now - scheduler->free_at);
    silence_note_idle(&scheduler->line.silence, now - scheduler->free_at);
    scheduler->free_at = now;
    struct turn turn;
    do {
        turn = choose_turn(scheduler, now, wake_at);
    } while (turn.kind != TURN_NONE && !begin(scheduler, turn));
    shares_note_jobs_waiting(scheduler->shares, job_queue_is_waiting(scheduler->line.jobs));
    if (turn.kind == TURN_NONE) {
        return NULL;
    }
    *wake_at = earlier(*wake_at, watch_for_silence(scheduler, now));
    return &scheduler->exchange;
}

const struct turn *scheduler_turn(const struct scheduler *scheduler)
{
    return &scheduler->turn;
}

static void update_silence(struct scheduler *scheduler, const struct turn *turn)
{
    const struct exchange *exchange = &scheduler->exchange;
    struct silence *silence = &scheduler->line.silence;
    if (!exchange_was_answered(exchange)) {
        bool was_online = turn->device != NULL && device_answers(turn->device);
        silence_note_failure(silence, turn->began, was_online && !turn->window.on_request);
        return;
    }
    for (size_t i = 0; silence->is_silent && i < scheduler->count; i++) {
        plan_read_again(device_plan(scheduler->devices[i]), exchange->ended);
    }
    silence_note_answer(silence, exchange->device);
}

static void update_device(struct scheduler *scheduler, const struct turn *turn)
{
    bool nobody_answered = !any_answers(scheduler);
    if (!device_record(turn->device, &scheduler->exchange, turn->window.on_request)) {
        return;
    }
    set_periods(scheduler);
    if (nobody_answered && device_answers(turn->device)) {
        /* It was probably the line that failed, so the others are likely to be back too. */
        shares_allow_probes_now(scheduler->shares);
        for (size_t i = 0; i < scheduler->count; i++) {
            device_probe_now(scheduler->devices[i]);
        }
    }
}

static void tell_device_and_job(struct scheduler *scheduler, const struct turn *turn)
{
    const struct exchange *exchange = &scheduler->exchange;
    struct device *device = turn->device;
    if (exchange->function == FUNCTION_READ && turn->kind != TURN_PROBE) {
        if (exchange->outcome == OUTCOME_OK) {
            device_deliver(device, turn->window.range, exchange, turn->began);
        } else if (turn->kind != TURN_JOB && !device_is_offline(device)) {
            plan_was_not_read(device_plan(device), turn->window.range, exchange);
        }
    }
    device_notify(device, exchange->ended);
    if (turn->job != NULL) {
        turn->job->ops->reply(turn->job, exchange);
    }
    if (device_is_offline(device)) {
        job_queue_abort(scheduler->line.jobs, exchange->device, JOB_OFFLINE, exchange->ended);
    }
}

/* Nobody knows which of two controllers its values are from, so it does not get three tries. */
static void take_shared_address_offline(struct scheduler *scheduler)
{
    const struct exchange *exchange = &scheduler->exchange;
    struct device *device = scheduler_device(scheduler, exchange->shared_address);
    if (device != NULL) {
        device_note_shared_address(device, exchange->ended);
        set_periods(scheduler);
    }
}

void scheduler_finish(struct scheduler *scheduler)
{
    const struct exchange *exchange = &scheduler->exchange;
    struct turn turn = scheduler->turn;
    assert(turn.kind != TURN_NONE);
    set_turn(scheduler, (struct turn){0});
    nanos pause = later(exchange->pause, pause_of(scheduler));
    scheduler->ended_at = exchange->ended;
    scheduler->free_at =
        exchange->ended + (exchange_was_answered(exchange) ? pause : later(pause, GUARD_SILENCE));
    scheduler->job_went_last = turn.kind == TURN_JOB;
    pacing_record(scheduler->pacings[exchange->device], exchange);
    update_silence(scheduler, &turn);
    if (turn.device != NULL) {
        update_device(scheduler, &turn);
        shares_charge(scheduler->shares, &turn, scheduler->free_at, any_answers(scheduler));
        tell_device_and_job(scheduler, &turn);
    }
    take_shared_address_offline(scheduler);
}

void scheduler_expire_jobs(struct scheduler *scheduler, nanos now)
{
    assert(scheduler->turn.kind == TURN_NONE);
    for (unsigned address = 0; address <= UINT8_MAX; address++) {
        job_queue_abort(scheduler->line.jobs, (uint8_t)address, JOB_STOOD_STILL, now);
    }
}

void scheduler_stop(struct scheduler *scheduler, nanos now)
{
    assert(scheduler->turn.kind == TURN_NONE);
    scheduler->stopped = true;
    for (size_t i = 0; i < scheduler->count; i++) {
        device_stop(scheduler->devices[i], JOB_STOPPED, now);
    }
}
