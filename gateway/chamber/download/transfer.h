/*
 * The transfer of a profile, as one job that has the controller from the first check to the last:
 *
 *   survey -> send -> install -> verify -> done
 *     ^ 20 s    |                  |
 *     +---------+------ error -----+
 *
 * A client on Modbus-TCP feeds the same machine a block at a time, and a controller that is edited
 * in place gets single registers from it, unpaced. Private to chamber/.
 */
#pragma once

#include "gateway/chamber/download/encoded_profile.h"
#include "gateway/chamber/write/write_job.h"

/* A controller drops an unfinished transfer after 15 s; the manuals ask for this margin. */
#define TRANSFER_QUIET SECONDS(20)

enum transfer_phase {
    PHASE_SURVEY, /* is the controller free, and does the profile still suit it? */
    PHASE_SEND,
    PHASE_INSTALL, /* until its busy flag clears */
    PHASE_VERIFY,
};

struct transfer {
    struct job job;
    struct chamber *chamber;
    struct encoded_profile encoded;
    bool relayed; /* a client gives the blocks one by one, and makes its own retries */
    struct write_job *write_job; /* to be answered; NULL while a relaying client owes a block */
    SLIST_HEAD(, write_job) cancellers;

    enum transfer_phase phase;
    bool begun;               /* the first survey has passed, and the observers know of it */
    struct value name_before; /* of the controller's profile */
    unsigned attempt;         /* from 1 */
    size_t next;              /* index of the write */
    unsigned lost;            /* replies to it */
    nanos phase_began;
    nanos reads_began;      /* of the unbroken reads that the next decision relies on */
    nanos written_at;       /* LONG_AGO until a write may have left */
    bool may_have_arrived;  /* the last write of some attempt has left */
    bool replaces_its_like; /* of the same name and length, so that reading those back proves
                               nothing */
    bool was_disturbed;     /* in this attempt the controller was busy before the last write */
    bool was_installed;     /* or after it */
    const char *cancel_why; /* set while the exchange under way must end first */
};

/* Fill in its encoded profile, then submit or destroy it. Neither ends `write_job`. */
struct transfer *transfer_create(struct write_job *write_job);
void transfer_destroy(struct transfer *transfer);

/* From then on it ends its command, and destroys itself. False with command->error. */
bool transfer_submit(struct transfer *transfer);

/* The encoded profile has got its next block. */
void transfer_resume(struct transfer *transfer);

/* Not while one of its exchanges is under way. */
void transfer_fail(struct transfer *transfer, const struct error *error, nanos now);

/* At once, or after the exchange under way. `canceller`, if not NULL, is answered then. */
void transfer_cancel(struct transfer *transfer, const char *why, struct write_job *canceller,
                     nanos now);

/* Fills in the error for a command that comes meanwhile, and returns false. */
bool transfer_busy_error(const struct transfer *transfer, struct error *error);

/* Takes up what the run before left behind. */
void transfer_recall(struct chamber *chamber, struct chamber_past past, nanos now);

/* Tells the observers, if it is news. */
void transfer_set_unfinished(struct chamber *chamber, bool unfinished);

/* Notes when an unfinished transfer has stopped mattering. */
void transfer_note_time(struct chamber *chamber, nanos now);

/* The rest is for the job that runs it. */

extern const struct job_ops transfer_job_ops;

/* The controller shows its busy flag. */
void transfer_note_busy(struct transfer *transfer);

/* Tells the observers of its progress. */
void transfer_show(struct transfer *transfer, enum transfer_state state, nanos now);

/* Answers the client of a block that the controller has acknowledged. */
void transfer_acknowledge(struct transfer *transfer, nanos now);

void transfer_succeed(struct transfer *transfer, nanos now);
