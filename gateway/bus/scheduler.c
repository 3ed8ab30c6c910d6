/* Runs the turns that the arbiter hands out, and tells stations and jobs what came of them. */
#include "gateway/bus/scheduler.h"

#include <assert.h>
#include <stdlib.h>

#include "gateway/base/memory.h"
#include "gateway/bus/frame.h"
#include "gateway/bus/line_state.h"
#include "gateway/bus/shares.h"

enum {
    MAX_JOBS_PER_STATION = 64,
    MAX_JOBS_PER_CLIENT = 32, /* on one station */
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
    scheduler->wake = wake;
    scheduler->context = context;
    scheduler->free_at = LONG_AGO;
    scheduler->probes_allowed_at = LONG_AGO;
    TAILQ_INIT(&scheduler->stations);
    TAILQ_INIT(&scheduler->jobs);
    return scheduler;
}

void scheduler_destroy(struct scheduler *scheduler)
{
    assert(TAILQ_EMPTY(&scheduler->jobs));
    struct station *station = TAILQ_FIRST(&scheduler->stations);
    while (station != NULL) {
        struct station *next = TAILQ_NEXT(station, link_in_line);
        plan_destroy(station->plan);
        free(station);
        station = next;
    }
    free(scheduler);
}

bool scheduler_any_answers(const struct scheduler *scheduler)
{
    const struct station *station = NULL;
    TAILQ_FOREACH (station, &scheduler->stations, link_in_line) {
        if (station_answers(station)) {
            return true;
        }
    }
    return false;
}

static void set_periods(struct scheduler *scheduler)
{
    double load = 0;
    size_t count = 0;
    struct station *station = NULL;
    TAILQ_FOREACH (station, &scheduler->stations, link_in_line) {
        if (station->link != LINK_DOWN) {
            load += plan_load(station->plan);
            count++;
        }
    }
    TAILQ_FOREACH (station, &scheduler->stations, link_in_line) {
        plan_set_periods(station->plan, load <= ROOMY_LOAD, count);
    }
}

struct station *scheduler_join(struct scheduler *scheduler, uint8_t address,
                               const struct plan_setup *setup, const struct station_ops *ops)
{
    struct station *station = allocate(1, sizeof *station);
    station->scheduler = scheduler;
    station->address = address;
    station->plan = plan_create(setup, scheduler->line, address);
    station->ops = ops;
    station->owner = setup->owner;
    station_init(station);
    TAILQ_INSERT_TAIL(&scheduler->stations, station, link_in_line);
    set_periods(scheduler);
    return station;
}

void station_wake(struct station *station)
{
    if (station->scheduler->wake != NULL) {
        station->scheduler->wake(station->scheduler->context);
    }
}

void station_set_alarm(struct station *station, nanos when)
{
    station->alarm = when;
}

bool station_submit(struct station *station, struct job *job)
{
    assert(station_answers(station));
    struct scheduler *scheduler = station->scheduler;
    size_t of_station = station->job_count;
    size_t of_client = 0;
    const struct job *other = NULL;
    TAILQ_FOREACH (other, &scheduler->jobs, link) {
        of_client += other->station == station && other->client == job->client;
    }
    if (!job->stops && (of_station >= MAX_JOBS_PER_STATION || of_client >= MAX_JOBS_PER_CLIENT)) {
        return false;
    }
    /* A full queue has room for a stop, but not for a flood of them. */
    if (of_station >= MAX_JOBS_PER_STATION + MAX_JOBS_PER_CLIENT) {
        return false;
    }
    job->station = station;
    station->job_count++;
    station->stop_count += job->stops;
    arbiter_enqueue(scheduler, job);
    station_wake(station);
    return true;
}

bool job_pace(struct job *job)
{
    const struct scheduler *scheduler = job->station->scheduler;
    nanos cost = frame_duration(scheduler->line, FUNCTION_WRITE_BLOCK, PACED_WRITE_WORDS) +
                 line_pause(scheduler->line);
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
    return job->station->scheduler->turn.job == job;
}

void job_release(struct job *job)
{
    struct station *station = job->station;
    assert(!job_is_on_the_wire(job));
    TAILQ_REMOVE(&station->scheduler->jobs, job, link);
    station->job_count--;
    station->stop_count -= job->stops;
    if (station->active_job == job) {
        station->active_job = NULL;
        station->stopped_at = job->stops ? station->commanded_at : station->stopped_at;
    }
}

static void abort_jobs(struct station *station, enum job_end reason, nanos now)
{
    struct job *job = TAILQ_FIRST(&station->scheduler->jobs);
    while (job != NULL) {
        struct job *next = TAILQ_NEXT(job, link);
        if (job->station == station) {
            job->ops->abort(job, reason, now);
        }
        job = next;
    }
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
    struct station *station = NULL;
    TAILQ_FOREACH (station, &scheduler->stations, link_in_line) {
        if (station->alarm <= now) {
            station->alarm = NEVER;
            station->ops->on_update(station->owner, now);
        }
        soonest = earlier(soonest, station->alarm);
    }
    return soonest;
}

/* False if the job turned out to have nothing to send. */
static bool ask_job(struct scheduler *scheduler, struct turn *turn)
{
    struct job *job = turn->job;
    arbiter_activate(scheduler, job);
    turn->station->commanded_at = turn->began;
    if (!job->ops->request(job, &scheduler->exchange, turn->began)) {
        return false;
    }
    turn->window.range = scheduler->exchange.range;
    turn->station->commanded_since = earlier(turn->station->commanded_since, turn->began);
    return true;
}

/* Where a read cannot be widened, a probe goes first: its reply proves that no other is to come. */
static void avoid_late_replies(struct scheduler *scheduler, struct turn *turn)
{
    struct range *range = &scheduler->exchange.range;
    if (!station_make_distinct(turn->station, range)) {
        if (turn->job != NULL) {
            turn->job->pressing = true; /* it takes its read to be the next exchange */
        }
        *range = plan_probe(turn->station->plan);
        *turn = (struct turn){TURN_PROBE, turn->station, .window.range = *range,
                              .for_job = turn->job != NULL, .began = turn->began};
        bool distinct = station_make_distinct(turn->station, range);
        assert(distinct);
    }
}

static bool begin(struct scheduler *scheduler, struct turn turn)
{
    scheduler->exchange = (struct exchange){
        .station = turn.station->address, .function = FUNCTION_READ, .range = turn.window.range};
    if (turn.kind == TURN_JOB && !ask_job(scheduler, &turn)) {
        return false;
    }
    if (scheduler->exchange.function == FUNCTION_READ) {
        avoid_late_replies(scheduler, &turn);
    }
    if (turn.kind == TURN_LIVE_POLL || turn.kind == TURN_SLOW_POLL) {
        turn.station->polled_at = turn.began;
    }
    scheduler->turn = turn;
    return true;
}

/* A paced job rests by its own choice. */
static bool jobs_are_waiting(const struct scheduler *scheduler)
{
    const struct job *job = NULL;
    TAILQ_FOREACH (job, &scheduler->jobs, link) {
        if (!station_is_paced(job->station)) {
            return true;
        }
    }
    return false;
}

struct exchange *scheduler_next(struct scheduler *scheduler, nanos now, nanos *wake_at)
{
    *wake_at = earlier(expire_jobs(scheduler, now), ring_alarms(scheduler, now));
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
    scheduler->free_at = now;
    struct turn turn;
    do {
        turn = arbiter_choose(scheduler, now, wake_at);
    } while (turn.kind != TURN_NONE && !begin(scheduler, turn));
    scheduler->jobs_waited = jobs_are_waiting(scheduler);
    return turn.kind != TURN_NONE ? &scheduler->exchange : NULL;
}

static void change_link(struct scheduler *scheduler, struct station *station, bool was_silent_line)
{
    plan_restart(station->plan, scheduler->exchange.ended);
    set_periods(scheduler);
    if (was_silent_line && station_answers(station)) {
        /* It was the line that failed, so the others are likely to be back too. */
        scheduler->probes_allowed_at = LONG_AGO;
        struct station *other = NULL;
        TAILQ_FOREACH (other, &scheduler->stations, link_in_line) {
            station_reset_backoff(other);
        }
    }
}

static void update_link(struct scheduler *scheduler, const struct turn *turn)
{
    struct station *station = turn->station;
    bool was_down = station->link == LINK_DOWN;
    bool was_silent_line = !scheduler_any_answers(scheduler);
    station_record(station, &scheduler->exchange, turn->window.on_request);
    if (was_down != (station->link == LINK_DOWN)) {
        change_link(scheduler, station, was_silent_line);
    }
}

static void deliver_read(const struct turn *turn, const struct exchange *exchange)
{
    struct station *station = turn->station;
    struct range range = turn->window.range;
    if (exchange->outcome == OUTCOME_OK) {
        plan_was_read(station->plan, range, turn->began);
        const uint16_t *words = exchange->words + (range.address - exchange->range.address);
        station->ops->on_words(station->owner, range, words, exchange->ended);
    } else if (turn->kind != TURN_JOB && station->link != LINK_DOWN) {
        plan_was_not_read(station->plan, range, exchange);
    }
}

void scheduler_finish(struct scheduler *scheduler)
{
    const struct exchange *exchange = &scheduler->exchange;
    struct turn turn = scheduler->turn;
    assert(turn.kind != TURN_NONE);
    nanos silence = line_pause(scheduler->line);
    scheduler->free_at =
        exchange->ended +
        (exchange_was_answered(exchange) ? silence : later(silence, GUARD_SILENCE));
    update_link(scheduler, &turn);
    shares_charge(scheduler);
    scheduler->job_went_last = turn.kind == TURN_JOB;
    scheduler->turn = (struct turn){0};

    if (exchange->function == FUNCTION_READ && turn.kind != TURN_PROBE) {
        deliver_read(&turn, exchange);
    }
    turn.station->ops->on_update(turn.station->owner, exchange->ended);
    if (turn.job != NULL) {
        turn.job->ops->reply(turn.job, exchange);
    }
    if (turn.station->link == LINK_DOWN) {
        abort_jobs(turn.station, JOB_OFFLINE, exchange->ended);
    }
}

void scheduler_stop(struct scheduler *scheduler, nanos now)
{
    assert(scheduler->turn.kind == TURN_NONE);
    scheduler->stopped = true;
    struct station *station = NULL;
    TAILQ_FOREACH (station, &scheduler->stations, link_in_line) {
        abort_jobs(station, JOB_STOPPED, now);
        station->link = LINK_DOWN;
        station->ops->on_update(station->owner, now);
    }
}
