/* Whose turn it is: jobs before probes before polls, within the shares that each must leave. */
#include "gateway/bus/frame.h"
#include "gateway/bus/line_state.h"

/* Jobs may use 3 s at once, and then 3 parts of the line to 2 for polls. */
#define JOB_BURST SECONDS(3)
#define DEEPEST_DEBT SECONDS(-2)
#define SLOW_BURST MILLISECONDS(300)

/* How late a poll may make a paced job, and how late commands may. */
#define PACE_SLACK MILLISECONDS(50)
#define PACE_PATIENCE SECONDS(2)

enum {
    SILENCE_AFTER_FAILED_PROBE = 10
}; /* times its cost */

struct search {
    struct scheduler *scheduler;
    nanos now;
    nanos *wake_at;
};

static bool has_come(const struct search *search, nanos when)
{
    if (when > search->now) {
        *search->wake_at = earlier(*search->wake_at, when);
    }
    return when <= search->now;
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

static bool has_jobs(const struct station *station)
{
    const struct job *job = NULL;
    TAILQ_FOREACH (job, &station->scheduler->jobs, link) {
        if (job->station == station) {
            return true;
        }
    }
    return false;
}

static bool polls_are_owed(const struct scheduler *scheduler, nanos now)
{
    if (scheduler->job_credit > 0) {
        return false;
    }
    const struct station *station = NULL;
    TAILQ_FOREACH (station, &scheduler->stations, link_in_line) {
        if (station_answers(station) && !station_is_paced(station) &&
            (plan_due(station->plan, true, now).at <= now ||
             plan_due(station->plan, false, now).at <= now)) {
            return true;
        }
    }
    return false;
}

/* Lower goes first. */
static unsigned rank_of(const struct job *job, nanos now)
{
    if (job->stops) {
        return 0;
    }
    if (job->pressing) {
        return 1;
    }
    if (job->paced && now - job->not_before < PACE_PATIENCE) {
        return 4;
    }
    return job->station->active_job == job ? 2 : 3;
}

static bool goes_before(const struct job *job, const struct job *other, nanos now)
{
    unsigned rank = rank_of(job, now);
    return rank != rank_of(other, now) ? rank < rank_of(other, now) : job->turn < other->turn;
}

static bool may_run(const struct search *search, const struct job *job, bool polls_owed)
{
    const struct station *station = job->station;
    if (station->active_job != NULL && station->active_job != job) {
        return false;
    }
    bool pressing = job->pressing || job->stops;
    if (!pressing && (polls_owed || station_is_neglected(station, search->now))) {
        return false;
    }
    return has_come(search, later(job->not_before, station_job_allowed_at(station, pressing)));
}

static struct turn choose_job(const struct search *search)
{
    bool polls_owed = polls_are_owed(search->scheduler, search->now);
    struct job *best = NULL;
    struct job *job = NULL;
    TAILQ_FOREACH (job, &search->scheduler->jobs, link) {
        if ((best == NULL || goes_before(job, best, search->now)) &&
            may_run(search, job, polls_owed)) {
            best = job;
        }
    }
    return best != NULL ? (struct turn){TURN_JOB, best->station, .job = best} : (struct turn){0};
}

static struct turn choose_probe(const struct search *search)
{
    struct scheduler *scheduler = search->scheduler;
    struct station *first = NULL;
    struct station *station = NULL;
    TAILQ_FOREACH (station, &scheduler->stations, link_in_line) {
        if (station->link == LINK_DOWN && (first == NULL || station->probe_at < first->probe_at)) {
            first = station;
        }
    }
    if (first == NULL) {
        return (struct turn){0};
    }
    nanos at = later(first->probe_at, station_poll_allowed_at(first, false, search->now));
    if (scheduler_any_answers(scheduler)) {
        at = later(at, scheduler->probes_allowed_at);
    }
    return has_come(search, at)
               ? (struct turn){TURN_PROBE, first, .window.range = plan_probe(first->plan)}
               : (struct turn){0};
}

struct candidate {
    struct station *station;
    struct due due;
};

static void consider(const struct search *search, struct station *station, bool live,
                     struct candidate *best)
{
    struct due due = plan_due(station->plan, live, search->now);
    nanos allowed = station_poll_allowed_at(station, has_jobs(station), search->now);
    if (!has_come(search, later(due.at, allowed))) {
        return;
    }
    /* Its jobs are on hold until it has been polled. In a flood that is so for all: no favours. */
    if (live && search->scheduler->job_credit > 0 && station_is_neglected(station, search->now) &&
        has_jobs(station)) {
        due.at += LONG_AGO;
    }
    if (best->station == NULL || due.at < best->due.at) {
        *best = (struct candidate){station, due};
    }
}

static struct turn poll_of(struct candidate chosen, nanos now)
{
    if (chosen.station == NULL) {
        return (struct turn){0};
    }
    struct window window = plan_window(chosen.station->plan, chosen.due.field, now);
    return (struct turn){window.live ? TURN_LIVE_POLL : TURN_SLOW_POLL, chosen.station,
                         .window = window};
}

/* Its chances are few, so it takes the first. */
static struct turn choose_poll_of_paced(const struct search *search)
{
    struct candidate live = {0};
    struct station *station = NULL;
    TAILQ_FOREACH (station, &search->scheduler->stations, link_in_line) {
        if (station_is_paced(station)) {
            consider(search, station, true, &live);
        }
    }
    return poll_of(live, search->now);
}

/* One poll always fits between two writes, or a line with a long pause would get none. */
static bool would_delay_paced(const struct search *search, const struct turn *poll)
{
    const struct scheduler *scheduler = search->scheduler;
    nanos free_at = search->now + line_pause(scheduler->line) +
                    frame_duration(scheduler->line, FUNCTION_READ, poll->window.range.count);
    const struct job *job = NULL;
    TAILQ_FOREACH (job, &scheduler->jobs, link) {
        if (job->paced && !scheduler->job_went_last && free_at > job->not_before + PACE_SLACK &&
            !has_come(search, job->not_before)) {
            return true;
        }
    }
    return false;
}

static struct turn choose_poll(const struct search *search)
{
    struct candidate live = {0};
    struct candidate slow = {0};
    struct station *station = NULL;
    TAILQ_FOREACH (station, &search->scheduler->stations, link_in_line) {
        if (station_is_paced(station)) {
            continue;
        }
        if (station->link != LINK_DOWN) {
            consider(search, station, true, &live);
        }
        /* After a failure a live read comes first: it tells a dead controller from a bad read. */
        if (station->link == LINK_UP && (station->failures == 0 || live.station == NULL)) {
            consider(search, station, false, &slow);
        }
    }
    bool slow_goes =
        slow.station != NULL && (live.station == NULL || search->scheduler->slow_credit > 0);
    struct turn poll = poll_of(slow_goes ? slow : live, search->now);
    return poll.kind == TURN_NONE || would_delay_paced(search, &poll) ? (struct turn){0} : poll;
}

struct turn arbiter_choose(struct scheduler *scheduler, nanos now, nanos *wake_at)
{
    nanos soonest = NEVER;
    struct search search = {scheduler, now, &soonest};
    struct turn turn = choose_job(&search);
    if (turn.kind == TURN_NONE) {
        turn = choose_poll_of_paced(&search);
    }
    if (turn.kind == TURN_NONE) {
        turn = choose_probe(&search);
    }
    if (turn.kind == TURN_NONE) {
        turn = choose_poll(&search);
    }
    if (turn.kind == TURN_NONE) {
        *wake_at = earlier(*wake_at, soonest);
    }
    turn.began = now;
    return turn;
}

static void add_credit(nanos *credit, nanos amount, nanos most)
{
    *credit = later(DEEPEST_DEBT, earlier(*credit + amount, most));
}

void arbiter_charge(struct scheduler *scheduler)
{
    const struct turn *turn = &scheduler->turn;
    nanos cost = scheduler->free_at - turn->began;
    if (turn->kind == TURN_JOB) {
        add_credit(&scheduler->job_credit, -cost, JOB_BURST);
    } else if (turn->kind != TURN_PROBE) {
        add_credit(&scheduler->job_credit, cost * 3 / 2, JOB_BURST);
        add_credit(&scheduler->slow_credit, turn->kind == TURN_LIVE_POLL ? cost : -cost,
                   SLOW_BURST);
    }
    if (turn->station->link == LINK_DOWN) {
        scheduler->probes_allowed_at = scheduler->free_at + SILENCE_AFTER_FAILED_PROBE * cost;
    }
}

void arbiter_idle(struct scheduler *scheduler, nanos duration)
{
    add_credit(&scheduler->job_credit, duration, JOB_BURST);
    add_credit(&scheduler->slow_credit, duration, SLOW_BURST);
}
