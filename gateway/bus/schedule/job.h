/*
 * A job is the exchanges of one command or profile transfer with one controller. Once it has begun,
 * no other job's exchanges with that controller come between them. The queue holds all the jobs of
 * one line and puts them in order: stops first, then what has begun, then the clients in turn.
 */
#pragma once

#include <stddef.h>
#include <sys/queue.h>

#include "gateway/bus/transport/exchange.h"

enum {
    MAX_JOBS_PER_DEVICE = 64,
    MAX_JOBS_PER_CLIENT = 32, /* on one device */
};

struct job;
struct job_queue;

enum job_end {
    JOB_EXPIRED,
    JOB_STOOD_STILL, /* the process did, while the job was queued or under way */
    JOB_OFFLINE,
    JOB_STOPPED,
    JOB_REMOVED, /* its device left the line */
};

/* A job ends by calling job_release(), from one of these or when it has no exchange under way. */
struct job_ops {
    /* Its turn has come: fill in function, range and words. False if it ended or put itself off. */
    bool (*prepare)(struct job *job, struct exchange *exchange, nanos now);
    void (*reply)(struct job *job, const struct exchange *exchange);
    /* It must end now. */
    void (*abort)(struct job *job, enum job_end reason, nanos now);
};

enum job_kind {
    JOB_PLAIN,
    JOB_REPLACEABLE, /* its owner drops it for a newer one, so it loses nothing by waiting */
    JOB_TRANSFER,    /* a stop ends it at once, and nothing runs meanwhile that could be stopped */
};

/* A job's place among those of the line's controllers. Lower goes first. */
struct place {
    uint64_t turn;
    uint64_t arrival; /* between equal turns */
};

/* Its owner allocates it, and queues it with device_submit(). */
struct job {
    const struct job_ops *ops;
    const void *client; /* clients take turns */
    bool stops;         /* it goes before other jobs; fixed while it is queued */
    enum job_kind kind;
    /* The owner may change these three at any time. */
    nanos deadline;
    nanos not_before;
    bool pressing; /* it has just read what its next exchange relies on, so nothing comes between */
    /* Zero, or that of a job which it replaces, so that its controller does not lose its turn. */
    struct place place;

    /* Set by the queue. */
    struct job_queue *queue;
    uint8_t address;
    bool paced; /* see job_pace() */
    uint64_t turn_at_device;
    TAILQ_ENTRY(job) link;
};

/*
 * Marks a job that has begun as a long run of timed writes. Other controllers' polls then make way
 * for it at `not_before`, and its own controller gets only an occasional live read. False while
 * the line has no room for one more such job.
 */
bool job_pace(struct job *job);
void job_unpace(struct job *job);

bool job_is_on_the_wire(const struct job *job);

/* Takes it out of the queue. */
void job_release(struct job *job);

/* The rest is for the scheduler. */

/* What the queue holds for one controller. */
struct device_jobs {
    size_t count;
    size_t stops;       /* among them */
    struct job *active; /* the one that has begun, or NULL */
    nanos last_turn_at; /* when one last had a turn */
    nanos stopped_at;   /* when the last stop that has ended had its last turn */
};

static inline bool device_jobs_are_paced(const struct device_jobs *jobs)
{
    return jobs->active != NULL && jobs->active->paced;
}

struct job_queue *job_queue_create(void);
void job_queue_destroy(struct job_queue *queue); /* it must be empty */

/* How much of the line one write of a paced job takes, with the pause after it. */
void job_queue_set_block_time(struct job_queue *queue, nanos time);

/* Valid as long as the queue, and always up to date. */
const struct device_jobs *job_queue_of(const struct job_queue *queue, uint8_t address);

/* False if that controller, or the job's client there, has too many jobs. */
bool job_queue_add(struct job_queue *queue, struct job *job, uint8_t address);

/* The first in order that `may_run` accepts, or NULL. It is offered one job of each controller. */
struct job *job_queue_choose(struct job_queue *queue, nanos now,
                             bool (*may_run)(const struct job *job, void *context), void *context);

/* A stop, or a job that has begun and holds up a stop or has waited too long for its next turn. */
bool job_is_urgent(const struct job *job, nanos now);

/* Gives a chosen job its turn, and returns what its `prepare` does. */
bool job_prepare(struct job *job, struct exchange *exchange, nanos now);

/* Which job's exchange is under way, or NULL. That job does not expire meanwhile. */
void job_queue_set_on_the_wire(struct job_queue *queue, const struct job *job);

/* Whether a job waits for the line. A paced job, and those behind it, wait by choice. */
bool job_queue_is_waiting(const struct job_queue *queue);

/* When the next write of a paced job falls due after `now`, or NEVER. */
nanos job_queue_next_block_at(const struct job_queue *queue, nanos now);

/* Aborts the jobs whose deadline has come. Returns the next deadline. */
nanos job_queue_expire(struct job_queue *queue, nanos now);

void job_queue_abort(struct job_queue *queue, uint8_t address, enum job_end reason, nanos now);
