#include "gateway/bus/schedule/job.h"

#include <assert.h>
#include <stdlib.h>

#include "gateway/base/memory.h"

/* How much of each second all paced jobs together may take. It is within the jobs' share. */
#define PACED_TIME_A_SECOND MILLISECONDS(550)

/* How long other jobs may delay the next write of a paced job, and the next turn of any other. */
#define LONGEST_PACED_DELAY SECONDS(2)
#define LONGEST_DELAY SECONDS(3)

/* In the order in which they go. */
enum rank {
    RANK_PRESSING,
    RANK_URGENT,
    RANK_BEGUN,
    RANK_WAITING,
    RANK_PACED,
};

struct job_queue {
    TAILQ_HEAD(, job) jobs;                    /* in order of arrival */
    struct device_jobs devices[UINT8_MAX + 1]; /* by address */
    uint64_t last_turn;
    const struct job *on_the_wire;
    nanos block_time;
};

struct job_queue *job_queue_create(void)
{
    struct job_queue *queue = allocate(1, sizeof *queue);
    TAILQ_INIT(&queue->jobs);
    for (size_t address = 0; address <= UINT8_MAX; address++) {
        queue->devices[address].stopped_at = LONG_AGO;
    }
    return queue;
}

void job_queue_destroy(struct job_queue *queue)
{
    assert(TAILQ_EMPTY(&queue->jobs));
    free(queue);
}

void job_queue_set_block_time(struct job_queue *queue, nanos time)
{
    queue->block_time = time;
}

const struct device_jobs *job_queue_of(const struct job_queue *queue, uint8_t address)
{
    return &queue->devices[address];
}

static struct device_jobs *device_of(const struct job *job)
{
    return &job->queue->devices[job->address];
}

bool job_queue_add(struct job_queue *queue, struct job *job, uint8_t address)
{
    struct device_jobs *device = &queue->devices[address];
    size_t of_client = 0;
    const struct job *other = NULL;
    TAILQ_FOREACH (other, &queue->jobs, link) {
        of_client += other->address == address && other->client == job->client;
    }
    if (!job->stops && (device->count >= MAX_JOBS_PER_DEVICE || of_client >= MAX_JOBS_PER_CLIENT)) {
        return false;
    }
    /* A full queue has room for a stop, but not for a flood of them. */
    if (device->count >= MAX_JOBS_PER_DEVICE + MAX_JOBS_PER_CLIENT) {
        return false;
    }
    job->queue = queue;
    job->address = address;
    job->turn_at_device = ++queue->last_turn;
    if (job->place.turn == 0) {
        job->place = (struct place){queue->last_turn, queue->last_turn};
    }
    TAILQ_INSERT_TAIL(&queue->jobs, job, link);
    device->count++;
    device->stops += job->stops;
    return true;
}

void job_release(struct job *job)
{
    struct device_jobs *device = device_of(job);
    assert(!job_is_on_the_wire(job));
    TAILQ_REMOVE(&job->queue->jobs, job, link);
    device->count--;
    device->stops -= job->stops;
    if (device->active == job) {
        device->active = NULL;
        device->stopped_at = job->stops ? device->last_turn_at : device->stopped_at;
    }
}

bool job_pace(struct job *job)
{
    nanos cost = job->queue->block_time;
    nanos others = 0;
    const struct job *other = NULL;
    TAILQ_FOREACH (other, &job->queue->jobs, link) {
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
    return job->queue->on_the_wire == job;
}

void job_queue_set_on_the_wire(struct job_queue *queue, const struct job *job)
{
    queue->on_the_wire = job;
}

bool job_is_urgent(const struct job *job, nanos now)
{
    const struct device_jobs *device = device_of(job);
    nanos waited = now - later(job->not_before, device->last_turn_at);
    return job->stops || (device->active == job && (device->stops > 0 || waited > LONGEST_DELAY));
}

static enum rank rank_of(const struct job *job, nanos now)
{
    if (job->pressing) {
        return RANK_PRESSING;
    }
    if (job_is_urgent(job, now)) {
        return RANK_URGENT;
    }
    if (job->paced && now - job->not_before < LONGEST_PACED_DELAY) {
        return RANK_PACED;
    }
    return device_of(job)->active == job ? RANK_BEGUN : RANK_WAITING;
}

static bool goes_before_on_line(const struct job *job, const struct job *other, nanos now)
{
    enum rank rank = rank_of(job, now);
    if (rank != rank_of(other, now)) {
        return rank < rank_of(other, now);
    }
    return job->place.turn != other->place.turn ? job->place.turn < other->place.turn
                                                : job->place.arrival < other->place.arrival;
}

static bool goes_before_at_device(const struct job *job, const struct job *other)
{
    return job->stops != other->stops ? job->stops : job->turn_at_device < other->turn_at_device;
}

struct job *job_queue_choose(struct job_queue *queue, nanos now,
                             bool (*may_run)(const struct job *job, void *context), void *context)
{
    if (TAILQ_EMPTY(&queue->jobs)) {
        return NULL;
    }
    const struct job *next[UINT8_MAX + 1] = {0}; /* of each controller */
    struct job *job = NULL;
    TAILQ_FOREACH (job, &queue->jobs, link) {
        if (device_of(job)->active != NULL) {
            next[job->address] = device_of(job)->active;
        } else if (next[job->address] == NULL || goes_before_at_device(job, next[job->address])) {
            next[job->address] = job;
        }
    }
    struct job *best = NULL;
    TAILQ_FOREACH (job, &queue->jobs, link) {
        if (job == next[job->address] && (best == NULL || goes_before_on_line(job, best, now)) &&
            may_run(job, context)) {
            best = job;
        }
    }
    return best;
}

/* So that clients take turns, the other jobs of this one's client go to the back of the queue. */
static void activate(struct job *job)
{
    device_of(job)->active = job;
    uint64_t last = ++job->queue->last_turn;
    struct job *other = NULL;
    TAILQ_FOREACH (other, &job->queue->jobs, link) {
        if (other != job && other->client == job->client) {
            other->place.turn = last;
            other->turn_at_device = other->address == job->address ? last : other->turn_at_device;
        }
    }
}

bool job_prepare(struct job *job, struct exchange *exchange, nanos now)
{
    if (device_of(job)->active != job) {
        activate(job);
    }
    device_of(job)->last_turn_at = now;
    return job->ops->prepare(job, exchange, now);
}

bool job_queue_is_waiting(const struct job_queue *queue)
{
    const struct job *job = NULL;
    TAILQ_FOREACH (job, &queue->jobs, link) {
        if (!device_jobs_are_paced(device_of(job))) {
            return true;
        }
    }
    return false;
}

nanos job_queue_next_block_at(const struct job_queue *queue, nanos now)
{
    nanos soonest = NEVER;
    const struct job *job = NULL;
    TAILQ_FOREACH (job, &queue->jobs, link) {
        if (job->paced && job->not_before > now) {
            soonest = earlier(soonest, job->not_before);
        }
    }
    return soonest;
}

nanos job_queue_expire(struct job_queue *queue, nanos now)
{
    nanos soonest = NEVER;
    struct job *job = TAILQ_FIRST(&queue->jobs);
    while (job != NULL) {
        struct job *next = TAILQ_NEXT(job, link);
        if (job->deadline > now) {
            soonest = earlier(soonest, job->deadline);
        } else if (job != queue->on_the_wire) {
            job->ops->abort(job, JOB_EXPIRED, now);
        }
        job = next;
    }
    return soonest;
}

void job_queue_abort(struct job_queue *queue, uint8_t address, enum job_end reason, nanos now)
{
    struct job *job = TAILQ_FIRST(&queue->jobs);
    while (job != NULL) {
        struct job *next = TAILQ_NEXT(job, link);
        if (job->address == address) {
            job->ops->abort(job, reason, now);
        }
        job = next;
    }
}
