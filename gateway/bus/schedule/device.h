/*
 * One controller on a line: whether it answers, when it may next be polled, probed or commanded,
 * and the calls to its owner, the chamber. scheduler_join() makes a device.
 */
#pragma once

#include "gateway/bus/schedule/job.h"
#include "gateway/bus/schedule/plan.h"
#include "gateway/bus/schedule/silence.h"

struct device;

struct device_ops {
    /* Registers were read, by a poll or by a job. */
    void (*on_words)(void *owner, struct range range, const uint16_t *words, nanos now);
    /*
     * Something may have changed. It comes after every exchange with the controller, before the
     * job hears of it; at the alarm; when the line is found silent; and when the device stops.
     */
    void (*on_update)(void *owner, nanos now);
};

struct device_counts {
    uint64_t good;
    uint64_t failed;
};

/* Whether it has answered, and has not failed three exchanges in a row since. */
bool device_answers(const struct device *device);

/* Whether it is offline because two controllers have answered at its address. */
bool device_shares_address(const struct device *device);

struct device_counts device_counts(const struct device *device);

/*
 * When the device's whole line was last found silent (see silence.h), or LONG_AGO. Every device on
 * the line gets on_update at that moment, and has all its fields read again once anyone answers.
 */
nanos device_line_silent_at(const struct device *device);

struct plan *device_plan(struct device *device);

/* Call after making something due in the plan, or a job due sooner. */
void device_wake(struct device *device);

/* Asks for on_update at that time, instead of the time asked for before. */
void device_set_alarm(struct device *device, nanos when);

/* Only while device_answers(). False if the device, or that client, has too many jobs. */
bool device_submit(struct device *device, struct job *job);

/* The rest is for the scheduler. */

/* What the devices of one line have in common. */
struct device_line {
    const struct line_config *config;
    struct job_queue *jobs;
    struct silence silence;
    void (*wake)(void *context); /* may be NULL */
    void *context;
};

/* What a device wants of the line at one moment. */
struct device_demand {
    struct device *device;
    bool answers;
    bool is_offline;      /* one that is neither this nor the above has yet to answer or fail */
    bool is_failing;      /* its last exchange failed */
    bool is_paced;        /* see job_pace() */
    bool poll_is_overdue; /* its paced job has kept the live read away for too long */
    bool is_at_rest;      /* it has no job, and has had the rest that a poll needs */
    struct due live, slow;
    nanos poll_allowed_at;
    nanos probe_at; /* while it is offline */
};

/* Borrows `line` and `pacing`. */
struct device *device_create(struct device_line *line, uint8_t address, struct pacing *pacing,
                             const struct plan_setup *setup, const struct device_ops *ops);
void device_destroy(struct device *device);

struct device_line *device_line(const struct device *device);
uint8_t device_address(const struct device *device);
const struct pace *device_pace(const struct device *device);
const struct device_jobs *device_jobs(const struct device *device);
bool device_is_offline(const struct device *device);

struct device_demand device_demand(struct device *device, nanos now);

/* When the controller's allowance has room for the job's next exchange. */
nanos device_job_allowed_at(const struct device *device, const struct job *job);

void device_note_poll(struct device *device, nanos began);

/*
 * Counts an exchange. An answer brings the device back, and the third failure in a row takes it
 * offline; a failure that `proves_nothing` is not one of the three. Returns true for either change.
 */
bool device_record(struct device *device, const struct exchange *exchange, bool proves_nothing);

/* Gives the plan and the owner the part `range` of a good read. */
void device_deliver(struct device *device, struct range range, const struct exchange *exchange,
                    nanos began);

/* Calls on_update. */
void device_notify(struct device *device, nanos now);

/* Calls on_update if the time of the alarm has come. Returns that of the next. */
nanos device_check_alarm(struct device *device, nanos now);

/* Lets an offline device be probed again at once. */
void device_probe_now(struct device *device);

/* Two controllers have answered at its address: stops it until a probe is answered. */
void device_note_shared_address(struct device *device, nanos now);

/* Takes it offline, aborts its jobs, and tells its owner. */
void device_stop(struct device *device, enum job_end reason, nanos now);
