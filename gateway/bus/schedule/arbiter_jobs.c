/* Which job goes next: stops first, then what has begun, and the clients in turn. */
#include "gateway/bus/schedule/search.h"
#include "gateway/bus/schedule/shares.h"

#define BEGUN_JOB_TIMEOUT SECONDS(3)

/* A stop that comes no more often than this never waits for its controller's polls. */
#define RARE_STOP_INTERVAL SECONDS(10)

/* How late commands may make a paced job. */
#define PACE_TIMEOUT SECONDS(2)

/* A job that has begun holds its controller, so it cannot be left behind by stops for long. */
static bool is_urgent(const struct job *job, nanos now)
{
    const struct device *device = job->device;
    return job->stops || (device->active_job == job &&
                          (device->stop_count > 0 ||
                           now - later(job->not_before, device->commanded_at) > BEGUN_JOB_TIMEOUT));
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
    if (job->paced && now - job->not_before < PACE_TIMEOUT) {
        return 4;
    }
    return job->device->active_job == job ? 2 : 3;
}

static bool goes_before(const struct job *job, const struct job *other, nanos now)
{
    unsigned rank = rank_of(job, now);
    return rank != rank_of(other, now) ? rank < rank_of(other, now)
                                       : job->turn_on_line < other->turn_on_line;
}

/* The only one of its jobs that may use the line now, or NULL. */
static struct job *next_job_of(const struct device *device)
{
    if (device->active_job != NULL || device->job_count == 0) {
        return device->active_job;
    }
    struct job *next = NULL;
    struct job *job = NULL;
    TAILQ_FOREACH (job, &device->scheduler->jobs, link) {
        if (job->device == device &&
            (next == NULL ||
             (job->stops != next->stops ? job->stops
                                        : job->turn_at_device < next->turn_at_device))) {
            next = job;
        }
    }
    return next;
}

/* A poll needs a rest before it, which a controller that is commanded without end never has. */
static bool is_in_a_polls_way(const struct job *job, const struct backlog *backlog, nanos now)
{
    const struct device *device = job->device;
    if (device_is_paced(device)) {
        return device_paced_poll_is_late(device, now);
    }
    if (device->stop_count > 0 && now - device->stopped_at > RARE_STOP_INTERVAL) {
        return false;
    }
    return shares_is_neglected(device, now) &&
           (backlog->live.device == device || backlog->slow.device == device);
}

static bool may_run(const struct search *search, const struct job *job)
{
    const struct backlog *backlog = &search->backlog;
    bool polls_wait = backlog->live.device != NULL || backlog->slow.device != NULL;
    bool overdrawn = !shares_allow_job(search->scheduler, is_urgent(job, search->now));
    if (!job->pressing &&
        ((polls_wait && overdrawn) || is_in_a_polls_way(job, backlog, search->now))) {
        return false;
    }
    return has_come(search, later(job->not_before, device_job_allowed_at(job->device, job)));
}

struct turn choose_job(const struct search *search)
{
    struct device *device = NULL;
    TAILQ_FOREACH (device, &search->scheduler->devices, link_in_line) {
        device->next_job = next_job_of(device);
    }
    struct job *best = NULL;
    struct job *job = NULL;
    TAILQ_FOREACH (job, &search->scheduler->jobs, link) {
        if (job == job->device->next_job && (best == NULL || goes_before(job, best, search->now)) &&
            may_run(search, job)) {
            best = job;
        }
    }
    return best != NULL ? (struct turn){TURN_JOB, best->device, .job = best} : (struct turn){0};
}

void arbiter_enqueue(struct scheduler *scheduler, struct job *job)
{
    job->turn_on_line = job->turn_at_device = ++scheduler->last_turn;
    TAILQ_INSERT_TAIL(&scheduler->jobs, job, link);
}

void arbiter_activate(struct scheduler *scheduler, struct job *job)
{
    if (job->device->active_job == job) {
        return;
    }
    job->device->active_job = job;
    uint64_t last = ++scheduler->last_turn;
    struct job *other = NULL;
    TAILQ_FOREACH (other, &scheduler->jobs, link) {
        if (other != job && other->client == job->client) {
            other->turn_on_line = last;
            other->turn_at_device = other->device == job->device ? last : other->turn_at_device;
        }
    }
}
