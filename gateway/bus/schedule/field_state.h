/*
 * What is known about one field of a controller: when it was read, when it is next due, and how its
 * reads have failed. The plan keeps a list of these. Where a function
 * takes a `period`, that is the field's polling period at the time.
 */
#pragma once

#include "gateway/bus/schedule/layout.h"

struct field_state {
    struct field field;
    struct range whole;  /* its range before it was split in search of an unreadable register */
    nanos read_at;       /* where its period counts from; LONG_AGO if it is unread */
    nanos due_override;  /* takes the place of the period until the next read; else NEVER */
    nanos wanted_until;  /* NEVER while it is needed; else until when a client wants it */
    nanos suspect_until; /* another refusal before then is blamed on the window, not the field */
    nanos apart_until;   /* until then it is read alone, since windows that hold it are refused */
    unsigned failures;   /* in a row */
    uint8_t exception;   /* of the last failure; 0 if there was no reply */
    bool refused;        /* the last read that covered it got exception 2 or 3 */
    bool watched;        /* it is polled at least as often as the status class */
    bool is_in_step;     /* it was made due together with every other field on the line */
};

/* All the fields of one controller, by ascending address. */
struct field_list {
    struct read_limits limits;
    struct field_state *states;
    size_t count;
};

/* An unread field that is due at once. */
struct field_state field_create(struct field field);

/* Whether the gateway itself polls it, not just for a client that has asked. */
static inline bool field_is_needed(const struct field_state *state)
{
    return state->wanted_until == NEVER;
}

static inline bool field_is_part(const struct field_state *state)
{
    return state->field.range.count < state->whole.count;
}

/* The class whose period it has. */
static inline enum poll_class field_pace(const struct field_state *state)
{
    enum poll_class poll_class = state->field.poll_class;
    return state->watched && poll_class > POLL_STATUS ? POLL_STATUS : poll_class;
}

/* NEVER if nobody wants it. */
static inline nanos field_due_at(const struct field_state *state, nanos period, nanos now)
{
    if (now > state->wanted_until) {
        return NEVER;
    }
    return state->due_override != NEVER ? state->due_override : state->read_at + period;
}

/* Whether it has failed so often that its value is given up. It is still tried now and then. */
bool field_is_unreadable(const struct field_state *state);

/* Whether it has just been given up, by a refusal of its one register. */
bool field_has_proved_bad(const struct field_state *state, struct range failed);

/* Whether it may share a read. One that may be unreadable would make the others fail too. */
bool field_is_trusted(const struct field_state *state, nanos now);

/* Whether a read of `held` may grow to `range`: within the limits, and across no failing field. */
bool field_list_may_grow(const struct field_list *list, struct range held, struct range range);

/* Its next period counts from `from`. */
void field_note_read(struct field_state *state, nanos from);

/* A read that covered it has failed. Returns true if its last value no longer counts. */
bool field_note_failure(struct field_state *state, const struct exchange *failure, nanos period);

/* The failures of its windows have been explained by a bad register. */
void field_clear_suspicion(struct field_state *state);

/* Makes it its own lower half, and returns the upper half. Both are due. */
struct field_state field_split(struct field_state *state, nanos now);

/* Gives the lowest part of a split field its whole range again, and makes that due. */
void field_rejoin(struct field_state *state, nanos now);

/* Makes it due at `when` at the latest. */
void field_hasten(struct field_state *state, nanos period, nanos when);

/* Makes it unread and due, and forgets its failures. */
void field_restart(struct field_state *state, nanos now);

/* Like field_restart(), but a field that was refused or split gets just one more try, alone. */
void field_retry(struct field_state *state, nanos now);
