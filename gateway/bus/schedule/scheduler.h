/*
 * The scheduler orders all traffic on one line. It does no I/O and reads no clock: its driver
 * asks for the next exchange, runs it, and reports back. docs/architecture.md lists its rules.
 */
#pragma once

#include <sys/queue.h>

#include "gateway/bus/schedule/plan.h"

struct scheduler;

/* One controller on the line. */
struct device;

struct device_ops {
    /* Registers were read, by a poll or by a job. */
    void (*on_words)(void *owner, struct range range, const uint16_t *words, nanos now);
    /* After every exchange with the controller, before its job hears of it; also at the alarm. */
    void (*on_update)(void *owner, nanos now);
};

struct device_counts {
    uint64_t good;
    uint64_t failed;
};

enum job_end {
    JOB_EXPIRED,
    JOB_OFFLINE,
    JOB_STOPPED,
    JOB_REMOVED, /* its device left the line */
};

struct job;

/* A job ends by calling job_release(), from one of these or when it has no exchange under way. */
struct job_ops {
    /* Its turn has come: fill in function, range and words. False if it ended or put itself off. */
    bool (*prepare)(struct job *job, struct exchange *exchange, nanos now);
    void (*reply)(struct job *job, const struct exchange *exchange);
    /* It must end now. */
    void (*abort)(struct job *job, enum job_end reason, nanos now);
};

/* Exchanges with one controller that no other job's come between. Its owner allocates it. */
struct job {
    const struct job_ops *ops;
    const void *client; /* clients take turns */
    bool stops;         /* goes before other jobs; fixed while it is queued */
    /* The owner may change these three at any time. */
    nanos deadline;
    nanos not_before;
    bool pressing; /* it has just read what its next exchange relies on: nothing comes between */

    bool paced; /* see job_pace() */
    struct device *device;
    uint64_t turn_on_line; /* lower goes first; of equals, the older */
    uint64_t turn_at_device;
    TAILQ_ENTRY(job) link;
};

/* Borrows `line`. `wake` is called when scheduler_next() may have a new answer; it may be NULL. */
struct scheduler *scheduler_create(const struct line_config *line, void (*wake)(void *context),
                                   void *context);

/* Call scheduler_stop() first. */
void scheduler_destroy(struct scheduler *scheduler);

/* The exchange to run now, or NULL. Either way, call again at `*wake_at` at the latest. */
struct exchange *scheduler_next(struct scheduler *scheduler, nanos now, nanos *wake_at);

/* The exchange from scheduler_next() now has its outcome. */
void scheduler_finish(struct scheduler *scheduler);

/* With no exchange under way: aborts every job and takes every device offline for good. */
void scheduler_stop(struct scheduler *scheduler, nanos now);

/*
 * Adds a controller, at any time. No other device on the line may have its address. The line's
 * pause grows to setup->pause if that is longer. Callbacks get setup->owner.
 */
struct device *scheduler_join(struct scheduler *scheduler, uint8_t address,
                              const struct plan_setup *setup, const struct device_ops *ops);

/*
 * Takes a device off its line and frees it, at any time but from one of the scheduler's callbacks.
 * Before this returns, its jobs are aborted and its owner gets a last on_update, in which it no
 * longer answers. An exchange under way runs to its end and is dropped; its job is told that the
 * reply was lost.
 */
void scheduler_leave(struct device *device, nanos now);

/* Whether it has answered, and has not failed three exchanges in a row since. */
bool device_answers(const struct device *device);
struct device_counts device_counts(const struct device *device);

/*
 * When the device's whole line was last found silent (see silence.h), or LONG_AGO. Every device on
 * the line gets on_update at that moment, and has all its fields read again once anyone answers.
 */
nanos device_line_silent_at(const struct device *device);

struct plan *device_plan(struct device *device);

/* Call after making something due in the plan. */
void device_wake(struct device *device);

/* Asks for on_update at that time, instead of the time asked for before. */
void device_set_alarm(struct device *device, nanos when);

/* Only while device_answers(). False if the device, or that client, has too many jobs. */
bool device_submit(struct device *device, struct job *job);

/*
 * Makes a job that has had its turn a long run of timed writes: other controllers' polls make way
 * for it at `not_before`, and its own gets only a live read every 5 s. False while the line has
 * no room for one more such run.
 */
bool job_pace(struct job *job);
void job_unpace(struct job *job);

bool job_is_on_the_wire(const struct job *job);

void job_release(struct job *job);
