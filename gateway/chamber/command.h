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
};

struct step {
    unsigned phase;              /* all of one phase are confirmed before the next is written */
    const struct action *action; /* NULL if it sets a value */
    enum progress progress;
    unsigned attempts;
    nanos written_at;
    uint16_t word_before;
    bool knows_word_before;
};

struct command {
    struct job job;
    struct chamber *chamber;
    struct order order;
    const char *name;
    char *fingerprint;

    struct register_write *writes; /* by ascending phase */
    struct step *steps;            /* one for each write */
    size_t count;

    nanos run_began; /* of the reads that lead to the next write, unbroken by a failure */
    unsigned failed_reads;
    bool overtaken;       /* by a stop that it would undo */
    nanos first_write_at; /* NEVER until a write may have left */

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

/* Ends a command that is not queued with command->problem. */
void command_reject(struct command *command);

/* The rest is for the job that runs it. */

extern const struct job_ops command_job_ops;

bool command_passes_guard(struct command *command);

/* For messages: the action, or the first point, of a step. */
const char *command_step_name(const struct command *command, size_t index);

/* Tells the client, once, whether the last write was acknowledged. */
void command_settle(struct command *command, const struct problem *problem);

/* Ends a queued command; if not `ok`, with command->problem. */
void command_finish(struct command *command, bool ok);

/* Ends a queued command if it repeats the last one that wrote. */
bool command_finish_if_repeat(struct command *command, nanos now);
