/* The scheduler's record of one controller: its pace and whether it answers. Private to bus/. */
#pragma once

#include "gateway/bus/schedule/scheduler.h"

enum link {
    LINK_UNTRIED,
    LINK_UP,
    LINK_DOWN,
};

struct device {
    struct scheduler *scheduler;
    uint8_t address;
    struct plan *plan;
    const struct device_ops *ops;
    void *owner;
    nanos alarm;
    size_t job_count;
    size_t stop_count; /* among them */
    struct job *active_job;

    /* As the arbiter found them when it last chose. */
    struct job *next_job;
    struct due live_due;
    struct due slow_due;

    enum link link;
    unsigned failures; /* in a row */
    nanos probe_backoff;
    nanos probe_at;
    struct device_counts counts;

    struct pacing *pacing; /* the scheduler's, which keeps it after the device has left */
    nanos pause;
    nanos polled_at;
    unsigned slow_polls_ahead; /* of its live ones */
    nanos commanded_at;        /* when a job last had a turn */
    nanos stopped_at;          /* likewise a stop, once it has ended */
    nanos commanded_since;     /* the first job's exchange since a poll had its chance, or NEVER */
    TAILQ_ENTRY(device) link_in_line;
};

void device_init(struct device *device);

/* When its next exchange of each kind may begin, as far as this controller is concerned. */
nanos device_poll_allowed_at(const struct device *device, nanos now);
nanos device_job_allowed_at(const struct device *device, const struct job *job);

/* Whether a paced job has it. */
bool device_is_paced(const struct device *device);

/* Whether that job has kept the live read away for too long. */
bool device_paced_poll_is_late(const struct device *device, nanos now);

/* Notes an exchange and moves the link on. One that `proves_nothing` cannot take it down. */
void device_record(struct device *device, const struct exchange *exchange, bool proves_nothing);

/* Lets an offline device be probed again at once. */
void device_reset_backoff(struct device *device);
