/* An order on its way to the wire: a list of writes, and how far each has come. Private. */
#pragma once

#include "gateway/bus/scheduler.h"
#include "gateway/chamber/order.h"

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

struct command {
    struct job job;
    struct chamber *chamber;
    struct order order;
    const char *name;
    char *fingerprint;

    const struct verb *verb;   /* or NULL */
    struct value only_profile; /* VALUE_TEXT: the name that a start insists on */
    struct written loaded[2];  /* what a transfer has done for it */
    size_t loaded_count;
    SLIST_HEAD(, command) repeats; /* which came before it ended, and share its outcome */
    SLIST_ENTRY(command) waiting;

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
    struct problem problem;
    LIST_ENTRY(command) link;
};

/* With room for `capacity` writes. `name` must outlive it. */
struct command *command_create(struct chamber *chamber, const struct order *order, const char *name,
                               size_t capacity);

/* Takes NULL. */
void command_destroy(struct command *command);

/* Adds a write after those of its phase. Bits of one word become one write. */
void command_add(struct command *command, struct register_write write, unsigned phase);

/* Checks it whole and queues it, or answers it at once. Either way it is no longer the caller's. */
void command_submit(struct command *command, nanos now);

/* Ends a command that is not queued; if not `ok`, with command->problem. */
void command_conclude(struct command *command, bool ok);

/* Ends a command that is not queued if it repeats the last one that wrote. */
bool command_conclude_if_repeat(struct command *command, nanos now);

/* Takes `command` if it repeats `first`, which has not ended. */
bool command_follow_if_repeat(struct command *command, struct command *first);

/* Call before anything is written that no command's result will stand for. */
void command_forget_last(struct chamber *chamber);

/* The rest is for the job that runs it. */

extern const struct job_ops command_job_ops;

/* Queues a job that works for the command, or fills in command->problem. */
bool command_join_queue(struct command *command, struct job *job);

/* Fills in the problem for an exchange that got an exception, and returns false. */
bool command_refusal(struct problem *problem, const struct exchange *exchange);

const char *command_end_cause(enum job_end reason);

enum sequence_part step_sequence_part(const struct step *step);

bool command_passes_guard(struct command *command);

/* For messages: the action, or the first point, of a step. */
const char *command_step_name(const struct command *command, size_t index);

/* Tells the client, once, whether the last write was acknowledged. */
void command_settle(struct command *command, const struct problem *problem);

/* Ends a queued command; if not `ok`, with command->problem. */
void command_finish(struct command *command, bool ok);

/* Ends a queued command if it repeats the last one that wrote. */
bool command_finish_if_repeat(struct command *command, nanos now);
