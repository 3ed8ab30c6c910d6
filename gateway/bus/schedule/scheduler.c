/* Runs the turns that the arbiter hands out, and tells devices and jobs what came of them. */
#include "gateway/bus/schedule/scheduler.h"

#include <assert.h>
#include <stdlib.h>

#include "gateway/base/memory.h"
#include "gateway/bus/schedule/line_state.h"
#include "gateway/bus/schedule/shares.h"
#include "gateway/bus/transport/rtu_frame.h"

enum {
    MAX_JOBS_PER_DEVICE = 64,
    MAX_JOBS_PER_CLIENT = 32, /* on one device */
    PACED_WRITE_WORDS = 15,
};

/* What all paced jobs together may take, which is within the jobs' share of the line. */
#define PACED_TIME_A_SECOND MILLISECONDS(550)

/* After a failure, long enough for the longest frame that may be under way to end. */
#define GUARD_SILENCE MILLISECONDS(250)

/* A line that is fuller than this with the short periods gets the long ones. */
#define ROOMY_LOAD 0.95

struct scheduler *scheduler_create(const struct line_config *line, void (*wake)(void *context),
                                   void *context)
{
    struct scheduler *scheduler = allocate(1, sizeof *scheduler);
    scheduler->line = line;
    scheduler->ended_at = LONG_AGO;
    scheduler->wake = wake;
    scheduler->context = context;
    scheduler->free_at = LONG_AGO;
    scheduler->probes_allowed_at = LONG_AGO;
    scheduler->silence = NO_SILENCE;
    TAILQ_INIT(&scheduler->devices);
    TAILQ_INIT(&scheduler->jobs);
    return scheduler;
}

void scheduler_destroy(struct scheduler *scheduler)
{
    assert(TAILQ_EMPTY(&scheduler->jobs));
    struct device *device = TAILQ_FIRST(&scheduler->devices);
    while (device != NULL) {
        struct device *next = TAILQ_NEXT(device, link_in_line);
        plan_destroy(device->plan);
        free(device);
        device = next;
    }
    for (size_t address = 0; address <= UINT8_MAX; address++) {
        free(scheduler->pacings[address]);
    }
    free(scheduler);
}

bool scheduler_any_answers(const struct scheduler *scheduler)
{
    const struct device *device = NULL;
    TAILQ_FOREACH (device, &scheduler->devices, link_in_line) {
        if (device_answers(device)) {
            return true;
        }
    }
    return false;
}

static void set_periods(struct scheduler *scheduler)
{
    double load = 0;
    size_t count = 0;
    struct device *device = NULL;
    TAILQ_FOREACH (device, &scheduler->devices, link_in_line) {
        if (device->link != LINK_DOWN) {
            load += plan_load(device->plan, scheduler_pause(scheduler));
            count++;
        }
    }
    TAILQ_FOREACH (device, &scheduler->devices, link_in_line) {
        plan_set_periods(device->plan, load <= ROOMY_LOAD, count);
    }
}

/* Call when a device has joined or left. A pause that has begun is never cut short. */
static void fit_line_to_devices(struct scheduler *scheduler)
{
    scheduler->devices_pause = 0;
    const struct device *device = NULL;
    TAILQ_FOREACH (device, &scheduler->devices, link_in_line) {
        scheduler->devices_pause = later(scheduler->devices_pause, device->pause);
    }
    if (scheduler->ended_at != LONG_AGO) {
        scheduler->free_at =
            later(scheduler->free_at, scheduler->ended_at + scheduler_pause(scheduler));
    }
    set_periods(scheduler);
    if (scheduler->wake != NULL) {
        scheduler->wake(scheduler->context);
    }
}

struct device *scheduler_join(struct scheduler *scheduler, uint8_t address,
                              const struct plan_setup *setup, const struct device_ops *ops)
{
    struct device *device = allocate(1, sizeof *device);
    device->scheduler = scheduler;
    device->address = address;
    device->plan = plan_create(setup, scheduler->line, address);
    device->ops = ops;
    device->owner = setup->owner;
    device->pause = setup->pause;
    if (scheduler->pacings[address] == NULL) {
        scheduler->pacings[address] = pacing_create();
    }
    device->pacing = scheduler->pacings[address];
    device_init(device);
    TAILQ_INSERT_TAIL(&scheduler->devices, device, link_in_line);
    fit_line_to_devices(scheduler);
    return device;
}

void device_wake(struct device *device)
{
    if (device->scheduler->wake != NULL) {
        device->scheduler->wake(device->scheduler->context);
    }
}

nanos device_line_silent_at(const struct device *device)
{
    return device->scheduler->silence.found_at;
}

void device_set_alarm(struct device *device, nanos when)
{
    device->alarm = when;
}

bool device_submit(struct device *device, struct job *job)
{
    assert(device_answers(device));
    struct scheduler *scheduler = device->scheduler;
    size_t of_device = device->job_count;
    size_t of_client = 0;
    const struct job *other = NULL;
    TAILQ_FOREACH (other, &scheduler->jobs, link) {
        of_client += other->device == device && other->client == job->client;
    }
    if (!job->stops && (of_device >= MAX_JOBS_PER_DEVICE || of_client >= MAX_JOBS_PER_CLIENT)) {
        return false;
    }
    /* A full queue has room for a stop, but not for a flood of them. */
    if (of_device >= MAX_JOBS_PER_DEVICE + MAX_JOBS_PER_CLIENT) {
        return false;
    }
    job->device = device;
    device->job_count++;
    device->stop_count += job->stops;
    arbiter_enqueue(scheduler, job);
    device_wake(device);
    return true;
}

bool job_pace(struct job *job)
{
    const struct scheduler *scheduler = job->device->scheduler;
    nanos cost = frame_duration(scheduler->line, FUNCTION_WRITE_BLOCK, PACED_WRITE_WORDS) +
                 scheduler_pause(scheduler);
    nanos others = 0;
    const struct job *other = NULL;
    TAILQ_FOREACH (other, &scheduler->jobs, link) {
        others += other->paced ? cost : 0;
    }
    job->paced = job->paced || others == 0 || others + cost <= PACED_TIME_A_SECOND;
    return job->paced;
}

void job_unpace(struct job *job)
{
    job->paced = false;
}

bool job_is_on_the_wire(const struct job *job)
{
    return job->device->scheduler->turn.job == job;
}

void job_release(struct job *job)
{
    struct device *device = job->device;
    assert(!job_is_on_the_wire(job));
    TAILQ_REMOVE(&device->scheduler->jobs, job, link);
    device->job_count--;
    device->stop_count -= job->stops;
    if (device->active_job == job) {
        device->active_job = NULL;
        device->stopped_at = job->stops ? device->commanded_at : device->stopped_at;
    }
}

static void abort_jobs(struct device *device, enum job_end reason, nanos now)
{
    struct job *job = TAILQ_FIRST(&device->scheduler->jobs);
    while (job != NULL) {
        struct job *next = TAILQ_NEXT(job, link);
        if (job->device == device) {
            job->ops->abort(job, reason, now);
        }
        job = next;
    }
}

void scheduler_leave(struct device *device, nanos now)
{
    struct scheduler *scheduler = device->scheduler;
    struct job *on_the_wire = NULL;
    if (scheduler->turn.device == device) {
        on_the_wire = scheduler->turn.job;
        scheduler->turn.device = NULL;
        scheduler->turn.job = NULL;
    }
    if (on_the_wire != NULL) {
        /* Its request may have been carried out, and it will never see the reply. */
        struct exchange lost = scheduler->exchange;
        lost.outcome = OUTCOME_SILENCE;
        lost.ended = now;
        on_the_wire->ops->reply(on_the_wire, &lost);
    }
    device->link = LINK_DOWN;
    abort_jobs(device, JOB_REMOVED, now);
    device->ops->on_update(device->owner, now);

    TAILQ_REMOVE(&scheduler->devices, device, link_in_line);
    if (scheduler->last_to_answer == device) {
        scheduler->last_to_answer = NULL;
    }
    plan_destroy(device->plan);
    free(device);
    fit_line_to_devices(scheduler);
}

/* Returns when the next job expires. */
static nanos expire_jobs(struct scheduler *scheduler, nanos now)
{
    nanos soonest = NEVER;
    struct job *job = TAILQ_FIRST(&scheduler->jobs);
    while (job != NULL) {
        struct job *next = TAILQ_NEXT(job, link);
        if (job->deadline > now) {
            soonest = earlier(soonest, job->deadline);
        } else if (job != scheduler->turn.job) {
            job->ops->abort(job, JOB_EXPIRED, now);
        }
        job = next;
    }
    return soonest;
}

/* Returns when the next one rings. */
static nanos ring_alarms(struct scheduler *scheduler, nanos now)
{
    nanos soonest = NEVER;
    struct device *device = NULL;
    TAILQ_FOREACH (device, &scheduler->devices, link_in_line) {
        if (device->alarm <= now) {
            device->alarm = NEVER;
            device->ops->on_update(device->owner, now);
        }
        soonest = earlier(soonest, device->alarm);
    }
    return soonest;
}

/* Tells every device if the line has just turned out to be silent. Returns when to look again. */
static nanos watch_for_silence(struct scheduler *scheduler, nanos now)
{
    nanos at = silence_expected_at(&scheduler->silence);
    bool is_idle_by_then = scheduler->turn.kind == TURN_NONE && at > scheduler->free_at;
    if (at == NEVER || is_idle_by_then || !scheduler_any_answers(scheduler)) {
        return NEVER;
    }
    if (at > now) {
        return at;
    }
    silence_declare(&scheduler->silence, now);
    struct device *device = NULL;
    TAILQ_FOREACH (device, &scheduler->devices, link_in_line) {
        device->ops->on_update(device->owner, now);
    }
    return NEVER;
}

/* False if the job turned out to have nothing to send. */
static bool ask_job(struct scheduler *scheduler, struct turn *turn)
{
    struct job *job = turn->job;
    arbiter_activate(scheduler, job);
    turn->device->commanded_at = turn->began;
    if (!job->ops->prepare(job, &scheduler->exchange, turn->began)) {
        return false;
    }
    turn->window.range = scheduler->exchange.range;
    turn->device->commanded_since = earlier(turn->device->commanded_since, turn->began);
    return true;
}

/* Where a read cannot be widened, a probe goes first: its reply proves that no other is to come. */
static void avoid_late_replies(struct scheduler *scheduler, struct turn *turn)
{
    struct range *range = &scheduler->exchange.range;
    const struct read_limits *limits = plan_limits(turn->device->plan);
    if (!pacing_make_distinct(turn->device->pacing, limits, range)) {
        if (turn->job != NULL) {
            turn->job->pressing = true; /* it takes its read to be the next exchange */
        }
        *range = plan_probe(turn->device->plan);
        *turn = (struct turn){TURN_PROBE, turn->device, .window.range = *range,
                              .for_job = turn->job != NULL, .began = turn->began};
        bool distinct = pacing_make_distinct(turn->device->pacing, limits, range);
        assert(distinct);
    }
}

static bool begin(struct scheduler *scheduler, struct turn turn)
{
    scheduler->exchange = (struct exchange){.device = turn.device->address,
                                            .function = FUNCTION_READ,
                                            .range = turn.window.range,
                                            .pause = scheduler_pause(scheduler)};
    if (turn.kind == TURN_JOB && !ask_job(scheduler, &turn)) {
        return false;
    }
    if (scheduler->exchange.function == FUNCTION_READ) {
        avoid_late_replies(scheduler, &turn);
    }
    if (turn.kind == TURN_LIVE_POLL || turn.kind == TURN_SLOW_POLL) {
        turn.device->polled_at = turn.began;
    }
    scheduler->turn = turn;
    return true;
}

/* A paced job rests by its own choice. */
static bool jobs_are_waiting(const struct scheduler *scheduler)
{
    const struct job *job = NULL;
    TAILQ_FOREACH (job, &scheduler->jobs, link) {
        if (!device_is_paced(job->device)) {
            return true;
        }
    }
    return false;
}

struct exchange *scheduler_next(struct scheduler *scheduler, nanos now, nanos *wake_at)
{
    *wake_at = watch_for_silence(scheduler, now);
    *wake_at = earlier(*wake_at, expire_jobs(scheduler, now));
    *wake_at = earlier(*wake_at, ring_alarms(scheduler, now));
    if (scheduler->stopped || scheduler->turn.kind != TURN_NONE) {
        return NULL;
    }
    if (now < scheduler->free_at) {
        *wake_at = earlier(*wake_at, scheduler->free_at);
        return NULL;
    }
    if (!scheduler->jobs_waited) {
        shares_idle(scheduler, now - scheduler->free_at);
    }
    silence_note_idle(&scheduler->silence, now - scheduler->free_at);
    scheduler->free_at = now;
    struct turn turn;
    do {
        turn = arbiter_choose(scheduler, now, wake_at);
    } while (turn.kind != TURN_NONE && !begin(scheduler, turn));
    scheduler->jobs_waited = jobs_are_waiting(scheduler);
    if (turn.kind == TURN_NONE) {
        return NULL;
    }
    scheduler->line_checks += turn.checks_line;
    *wake_at = earlier(*wake_at, watch_for_silence(scheduler, now));
    return &scheduler->exchange;
}

static void change_link(struct scheduler *scheduler, struct device *device, bool was_silent_line)
{
    plan_restart(device->plan, scheduler->exchange.ended);
    set_periods(scheduler);
    if (was_silent_line && device_answers(device)) {
        /* It was the line that failed, so the others are likely to be back too. */
        scheduler->probes_allowed_at = LONG_AGO;
        struct device *other = NULL;
        TAILQ_FOREACH (other, &scheduler->devices, link_in_line) {
            device_reset_backoff(other);
        }
    }
}

static void update_link(struct scheduler *scheduler, const struct turn *turn)
{
    struct device *device = turn->device;
    bool was_down = device->link == LINK_DOWN;
    bool was_silent_line = !scheduler_any_answers(scheduler);
    device_record(device, &scheduler->exchange, turn->window.on_request);
    if (was_down != (device->link == LINK_DOWN)) {
        change_link(scheduler, device, was_silent_line);
    }
}

static void update_silence(struct scheduler *scheduler, const struct turn *turn)
{
    if (!exchange_was_answered(&scheduler->exchange)) {
        silence_note_failure(&scheduler->silence, turn->began,
                             turn->device != NULL && device_answers(turn->device) &&
                                 !turn->window.on_request);
        return;
    }
    if (scheduler->silence.is_silent) {
        struct device *device = NULL;
        TAILQ_FOREACH (device, &scheduler->devices, link_in_line) {
            plan_read_again(device->plan, scheduler->exchange.ended);
        }
    }
    silence_note_answer(&scheduler->silence);
    scheduler->last_to_answer = turn->device;
    scheduler->line_checks = 0;
}

static void deliver_read(const struct turn *turn, const struct exchange *exchange)
{
    struct device *device = turn->device;
    struct range range = turn->window.range;
    if (exchange->outcome == OUTCOME_OK) {
        plan_was_read(device->plan, range, turn->began);
        const uint16_t *words = exchange->words + (range.address - exchange->range.address);
        device->ops->on_words(device->owner, range, words, exchange->ended);
    } else if (turn->kind != TURN_JOB && device->link != LINK_DOWN) {
        plan_was_not_read(device->plan, range, exchange);
    }
}

void scheduler_finish(struct scheduler *scheduler)
{
    const struct exchange *exchange = &scheduler->exchange;
    struct turn turn = scheduler->turn;
    assert(turn.kind != TURN_NONE);
    nanos silence = later(exchange->pause, scheduler_pause(scheduler));
    scheduler->ended_at = exchange->ended;
    scheduler->free_at =
        exchange->ended +
        (exchange_was_answered(exchange) ? silence : later(silence, GUARD_SILENCE));
    pacing_record(scheduler->pacings[exchange->device], exchange);
    update_silence(scheduler, &turn);
    if (turn.device == NULL) {
        scheduler->turn = (struct turn){0};
        return;
    }
    update_link(scheduler, &turn);
    shares_charge(scheduler);
    scheduler->job_went_last = turn.kind == TURN_JOB;
    scheduler->turn = (struct turn){0};

    if (exchange->function == FUNCTION_READ && turn.kind != TURN_PROBE) {
        deliver_read(&turn, exchange);
    }
    turn.device->ops->on_update(turn.device->owner, exchange->ended);
    plan_note_progress(turn.device->plan);
    if (turn.job != NULL) {
        turn.job->ops->reply(turn.job, exchange);
    }
    if (turn.device->link == LINK_DOWN) {
        abort_jobs(turn.device, JOB_OFFLINE, exchange->ended);
    }
}

void scheduler_stop(struct scheduler *scheduler, nanos now)
{
    assert(scheduler->turn.kind == TURN_NONE);
    scheduler->stopped = true;
    struct device *device = NULL;
    TAILQ_FOREACH (device, &scheduler->devices, link_in_line) {
        abort_jobs(device, JOB_STOPPED, now);
        device->link = LINK_DOWN;
        device->ops->on_update(device->owner, now);
    }
}
