/* A request on its way to the wire: a list of writes, and how far each has come. Private. */
#pragma once

#include "gateway/bus/schedule/scheduler.h"
#include "gateway/chamber/request.h"

enum progress {
    PROGRESS_NONE,
    PROGRESS_IN_DOUBT, /* sent, with no sound reply */
    PROGRESS_ACKNOWLEDGED,
    PROGRESS_DONE,
    PROGRESS_IGNORED, /* acknowledged, and seen to have no effect */
    PROGRESS_REFUSED, /* with an exception */
};

struct step {
    unsigned phase;              /* all of one phase are confirmed before the next is written */
    const struct action *action; /* NULL if it sets a value */
    enum progress progress;
    unsigned attempts;
    nanos written_at;
    double mark; /* where that stood which a relative action moves */
    uint16_t word_before;
    bool knows_word_before;
};

struct write_job {
    struct job job;
    struct chamber *chamber;
    struct request request;
    const char *name;
    char *dedup_key;

    const struct command *command; /* or NULL */
    struct value only_profile;     /* VALUE_TEXT: the name that a start insists on */
    struct written loaded[2];      /* what a transfer has done for it */
    size_t loaded_count;
    SLIST_HEAD(, write_job) repeats; /* which came before it ended, and share its outcome */
    SLIST_ENTRY(write_job) waiting;

    struct register_write *writes; /* by ascending phase */
    struct step *steps;            /* one for each write */
    size_t count;
    unsigned scale_changes; /* the chamber's, when its values were scaled */

    nanos run_began; /* of the reads that lead to the next write, unbroken by a failure */
    unsigned failed_reads;
    bool overtaken;       /* by a stop that it would undo */
    nanos first_write_at; /* NEVER until one of `writes` may have left */
    nanos on_wire_at;     /* likewise, but a transfer counts too */

    bool failed;
    struct error error;
    LIST_ENTRY(write_job) link;
};

/* With room for `capacity` writes. `name` must outlive it. */
struct write_job *write_job_create(struct chamber *chamber, const struct request *request,
                                   const char *name, size_t capacity);

/* Takes NULL. */
void write_job_destroy(struct write_job *write_job);

/* Adds a write after those of its phase. Bits of one word become one write. */
void write_job_add(struct write_job *write_job, struct register_write write, unsigned phase);

/* Checks it whole and queues it, or answers it at once. Either way it is no longer the caller's. */
void write_job_submit(struct write_job *write_job, nanos now);

/* Ends a command that is not queued; if not `ok`, with command->error. */
void write_job_conclude(struct write_job *write_job, bool ok);

/* Ends a command that is not queued if it repeats the last one that wrote. */
bool write_job_conclude_if_repeat(struct write_job *write_job, nanos now);

/* Takes `write_job` if it repeats `first`, which has not ended. */
bool write_job_follow_if_repeat(struct write_job *write_job, struct write_job *first);

/* Call before anything is written that no command's result will stand for. */
void write_job_forget_last(struct chamber *chamber);

/* The rest is for the job that runs it. */

extern const struct job_ops write_job_ops;

/* Queues a job that works for the command, or fills in command->error. */
bool write_job_join_queue(struct write_job *write_job, struct job *job);

/* Fills in the error for an exchange that got an exception, and returns false. */
bool write_job_refusal(struct error *error, const struct exchange *exchange);

const char *write_job_end_cause(enum job_end reason);

enum sequence_part step_sequence_part(const struct step *step);

bool write_job_passes_guard(struct write_job *write_job);

/* For messages: the action, or the first point, of a step. */
const char *write_job_write_name(const struct write_job *write_job, size_t index);

/* Tells the client, once, whether the last write was acknowledged. */
void write_job_settle(struct write_job *write_job, const struct error *error);

/* Ends a queued command; if not `ok`, with command->error. */
void write_job_finish(struct write_job *write_job, bool ok);

/* Ends a queued command if it repeats the last one that wrote. */
bool write_job_finish_if_repeat(struct write_job *write_job, nanos now);
