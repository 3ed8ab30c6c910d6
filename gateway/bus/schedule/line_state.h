/* The scheduler's own state, shared with the arbiter. Private to bus/. */
#pragma once

#include "gateway/bus/schedule/device.h"
#include "gateway/bus/schedule/silence.h"

enum turn_kind {
    TURN_NONE,
    TURN_JOB,
    TURN_LIVE_POLL,
    TURN_SLOW_POLL,
    TURN_PROBE,
};

/* Who has the line. */
struct turn {
    enum turn_kind kind;
    struct device *device; /* NULL if it has left since the exchange began */
    struct job *job;
    struct window window; /* what a read is for; the request may be wider */
    bool for_slow_field;  /* whatever live values ride along */
    bool for_job;         /* a probe that clears the way for a job's read */
    bool checks_line;     /* a live poll out of turn, to see whether anyone answers */
    nanos began;
};

struct scheduler {
    const struct line_config *line;
    nanos devices_pause;                   /* the longest that any of them needs */
    struct pacing *pacings[UINT8_MAX + 1]; /* by address; NULL if no device has had it */
    void (*wake)(void *context);
    void *context;
    TAILQ_HEAD(, device) devices;
    TAILQ_HEAD(, job) jobs; /* in order of arrival */
    uint64_t last_turn;
    bool stopped;

    struct turn turn;
    struct exchange exchange;
    nanos ended_at;   /* the end of the last exchange */
    nanos free_at;    /* the end of the silence after the last exchange; now, on an idle line */
    bool jobs_waited; /* through the idle time since free_at */
    bool live_waited; /* likewise */
    bool job_went_last;
    struct silence silence;
    const struct device *last_to_answer;
    unsigned line_checks; /* since then */

    /* The line's time is shared through these: see shares.h. */
    nanos job_credit;
    nanos slow_credit;
    nanos probes_allowed_at;
};

/* The arbiter decides whose turn it is on a free line. With TURN_NONE it lowers `*wake_at`. */
struct turn arbiter_choose(struct scheduler *scheduler, nanos now, nanos *wake_at);

/* A new job is the last in turn. When one becomes active, its client's others are again. */
void arbiter_enqueue(struct scheduler *scheduler, struct job *job);
void arbiter_activate(struct scheduler *scheduler, struct job *job);

static inline nanos scheduler_pause(const struct scheduler *scheduler)
{
    return later(line_pause(scheduler->line), scheduler->devices_pause);
}

bool scheduler_any_answers(const struct scheduler *scheduler);
