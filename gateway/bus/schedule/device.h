/* The scheduler's record of one controller: its pace and whether it answers. Private to bus/. */
#pragma once

#include "gateway/bus/schedule/scheduler.h"

enum {
    MAX_EXCHANGES_IN_WINDOW = 30,
    REMEMBERED_LENGTHS = 3,
};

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

    nanos ends[MAX_EXCHANGES_IN_WINDOW]; /* of its last exchanges, the newest first */
    nanos polled_at;
    unsigned slow_polls_ahead; /* of its live ones */
    nanos commanded_at;        /* when a job last had a turn */
    nanos stopped_at;          /* likewise a stop, once it has ended */
    nanos commanded_since;     /* the first job's exchange since a poll had its chance, or NEVER */
    uint16_t unanswered_lengths[REMEMBERED_LENGTHS]; /* of reads whose reply may still come */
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

/* Widens a read until no late reply could pass for its own. False if there is no room to. */
bool device_make_distinct(const struct device *device, struct range *range);

/* Notes an exchange and moves the link on. One that `proves_nothing` cannot take it down. */
void device_record(struct device *device, const struct exchange *exchange, bool proves_nothing);

/* Lets an offline device be probed again at once. */
void device_reset_backoff(struct device *device);
