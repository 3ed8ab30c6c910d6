/* Which job goes next: stops first, then what has begun, and the clients in turn. */
#include "gateway/bus/search.h"
#include "gateway/bus/shares.h"

#define BEGUN_JOB_PATIENCE SECONDS(3)

/* A stop that comes no more often than this never waits for its controller's polls. */
#define RARE_STOP_INTERVAL SECONDS(10)

/* How late commands may make a paced job. */
#define PACE_PATIENCE SECONDS(2)

/* A job that has begun holds its controller, so it cannot be left behind by stops for long. */
static bool is_urgent(const struct job *job, nanos now)
{
    const struct station *station = job->station;
    return job->stops ||
           (station->active_job == job &&
            (station->stop_count > 0 ||
             now - later(job->not_before, station->commanded_at) > BEGUN_JOB_PATIENCE));
}

/* Lower goes first. */
static unsigned rank_of(const struct job *job, nanos now)
{
    if (job->pressing) {
        return 0;
    }
    if (is_urgent(job, now)) {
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
    return rank != rank_of(other, now) ? rank < rank_of(other, now)
                                       : job->turn_on_line < other->turn_on_line;
}

/* The only one of its jobs that may use the line now, or NULL. */
static struct job *next_job_of(const struct station *station)
{
    if (station->active_job != NULL || station->job_count == 0) {
        return station->active_job;
    }
    struct job *next = NULL;
    struct job *job = NULL;
    TAILQ_FOREACH (job, &station->scheduler->jobs, link) {
        if (job->station == station &&
            (next == NULL ||
             (job->stops != next->stops ? job->stops
                                        : job->turn_at_station < next->turn_at_station))) {
            next = job;
        }
    }
    return next;
}

/* A poll needs a rest before it, which a controller that is commanded without end never has. */
static bool is_in_a_polls_way(const struct job *job, const struct backlog *backlog, nanos now)
{
    const struct station *station = job->station;
    if (station_is_paced(station)) {
        return station_paced_poll_is_late(station, now);
    }
    if (station->stop_count > 0 && now - station->stopped_at > RARE_STOP_INTERVAL) {
        return false;
    }
    return shares_is_neglected(station, now) &&
           (backlog->live.station == station || backlog->slow.station == station);
}

static bool may_run(const struct search *search, const struct job *job)
{
    const struct backlog *backlog = &search->backlog;
    bool polls_wait = backlog->live.station != NULL || backlog->slow.station != NULL;
    bool overdrawn = !shares_allow_job(search->scheduler, is_urgent(job, search->now));
    if (!job->pressing &&
        ((polls_wait && overdrawn) || is_in_a_polls_way(job, backlog, search->now))) {
        return false;
    }
    return has_come(search, later(job->not_before, station_job_allowed_at(job->station, job)));
}

struct turn choose_job(const struct search *search)
{
    struct station *station = NULL;
    TAILQ_FOREACH (station, &search->scheduler->stations, link_in_line) {
        station->next_job = next_job_of(station);
    }
    struct job *best = NULL;
    struct job *job = NULL;
    TAILQ_FOREACH (job, &search->scheduler->jobs, link) {
        if (job == job->station->next_job &&
            (best == NULL || goes_before(job, best, search->now)) && may_run(search, job)) {
            best = job;
        }
    }
    return best != NULL ? (struct turn){TURN_JOB, best->station, .job = best} : (struct turn){0};
}

void arbiter_enqueue(struct scheduler *scheduler, struct job *job)
{
    job->turn_on_line = job->turn_at_station = ++scheduler->last_turn;
    TAILQ_INSERT_TAIL(&scheduler->jobs, job, link);
}

void arbiter_activate(struct scheduler *scheduler, struct job *job)
{
    if (job->station->active_job == job) {
        return;
    }
    job->station->active_job = job;
    uint64_t last = ++scheduler->last_turn;
    struct job *other = NULL;
    TAILQ_FOREACH (other, &scheduler->jobs, link) {
        if (other != job && other->client == job->client) {
            other->turn_on_line = last;
            other->turn_at_station = other->station == job->station ? last : other->turn_at_station;
        }
    }
}
