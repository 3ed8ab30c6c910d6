/*
 * The transfer of one profile, as a job that has the controller from the first check to the last:
 *
 *   check -> send -> install -> verify -> done
 *     ^ pause  |                  |
 *     +--------+------ error -----+
 *
 * This is what all protocols share. How the profile is sent is left to a `struct protocol`.
 */
#pragma once

#include "gateway/chamber/download/encoded_profile.h"
#include "gateway/chamber/download/load_state.h"
#include "gateway/chamber/pending.h"

enum transfer_phase {
    PHASE_CHECK, /* is the controller free, and does the profile still suit it? */
    PHASE_SEND,
    PHASE_INSTALL, /* until its busy flag clears */
    PHASE_VERIFY,  /* does it hold the profile? */
};

struct transfer;

struct protocol {
    bool is_paced; /* its writes must keep time, so it needs room on the line: see job_pace() */
    /* A client is waiting on each block: the transfer neither waits to begin nor tries again. */
    bool is_relayed;
    const char *if_broken; /* for messages: what a failure after the first write leaves behind */

    /* May be NULL. Called before each attempt's first write. */
    bool (*begin)(struct transfer *transfer, nanos now, struct error *error);
    /* Each later turn while it sends. Returns whether it has filled in an exchange. */
    bool (*send)(struct transfer *transfer, struct exchange *exchange, nanos now);
    /* A write was acknowledged. Returns when the next exchange may begin. */
    nanos (*after_write)(struct transfer *transfer, nanos now);
};

struct transfer {
    /* Its owner sets these, and leaves the rest at zero. */
    const struct protocol *protocol;
    struct load_state *state;
    struct encoded_profile encoded;
    struct pending *pending; /* NULL while a relaying client owes the next block */
    /* It has left the scheduler, and its owner may free it. `error` is NULL on success. */
    void (*on_end)(struct transfer *transfer, const struct error *error, nanos now);
    void *owner;

    struct job job;
    enum transfer_phase phase;
    nanos phase_began;
    bool is_shown;            /* the first check has passed, and clients have been told of it */
    struct value name_before; /* of the controller's profile */
    unsigned attempt;         /* from 1 */
    size_t next;              /* index of the write */
    unsigned lost_replies;    /* to that write */
    nanos reads_began;        /* of the unbroken reads that the next decision relies on */
    nanos written_at;         /* LONG_AGO until a write may have left */
    bool may_have_arrived;    /* the last write of some attempt has left */
    bool needs_busy_sign;     /* the name and length that it reads back would prove nothing */
    bool was_busy_early;      /* in this attempt, the controller was busy before the last write */
    bool was_busy_late;       /* or after it */
    const char *cancel_why;   /* set while the exchange under way must end first */
};

/* False with pending->error if the controller's queue is full. */
bool transfer_submit(struct transfer *transfer);

/* Call after each exchange with the controller. */
void transfer_update(struct transfer *transfer);

/* Not while one of its exchanges is under way. */
void transfer_fail(struct transfer *transfer, const struct error *error, nanos now);

/* At once, or after the exchange under way. */
void transfer_cancel(struct transfer *transfer, const char *why, nanos now);

/* The rest is for protocols. */

/* Fills in the next write, and returns true. */
bool transfer_send_next(struct transfer *transfer, struct exchange *exchange, nanos now);

/* Gives up its turn until then. What it has read so far is too old afterwards. */
void transfer_rest_until(struct transfer *transfer, nanos when);

/* Fills in a read of the busy flag and returns true, unless it has just been read. */
bool transfer_must_read_flag(struct transfer *transfer, struct exchange *exchange, nanos now);

/* Whether the controller, as last read, is neither busy nor running a profile. */
bool transfer_check_free(const struct transfer *transfer, struct error *error);

/* Begins again after a pause, or fails if it may not. No write is ever sent again alone. */
void transfer_retry(struct transfer *transfer, const struct error *error, nanos now);

/* Whether the write before the next one makes the controller busy for a while. */
bool transfer_follows_save(const struct transfer *transfer);
