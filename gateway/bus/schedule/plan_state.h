/* What the three parts of the read planner share. Private to them. */
#pragma once

#include "gateway/bus/schedule/plan.h"

struct entry {
    struct field field;
    struct range whole;  /* of which it is a part, while an unreadable register keeps that split */
    nanos read_at;       /* LONG_AGO if unread */
    nanos due_override;  /* NEVER unless it is unread, hastened or to be tried again */
    nanos wanted_until;  /* NEVER while it is needed */
    nanos suspect_until; /* after a refusal */
    nanos apart_until;   /* it can be read, but is refused together with its neighbours */
    unsigned failures;   /* in a row */
    uint8_t exception;
    bool refused; /* the last read that covered it was */
    bool watched;
    bool is_in_step; /* it was made due together with every other field on the line */
};

struct plan {
    struct plan_setup setup;
    struct range *spans;
    const struct line_config *line;
    uint8_t address;
    bool line_has_room;
    size_t devices_on_line;
    nanos periods[POLL_ON_REQUEST + 1]; /* after which a field is due */
    nanos margins[POLL_ON_REQUEST + 1]; /* for which it may then wait for the line */
    nanos slacks[POLL_ON_REQUEST + 1];  /* and before its longest period is over */
    struct entry *entries;              /* by ascending address */
    size_t count;
    size_t splits;
    bool was_complete; /* at some time since the restart */
};

/* Whether a window that holds `held` may grow to `range`. */
bool plan_may_grow(const struct plan *plan, struct range held, struct range range);

/* Call when the reads that a round takes may have changed. */
void plan_choose_periods(struct plan *plan);

/* The class whose period it has. */
static inline enum poll_class entry_pace(const struct entry *entry)
{
    enum poll_class poll_class = entry->field.poll_class;
    return entry->watched && poll_class > POLL_STATUS ? POLL_STATUS : poll_class;
}

static inline nanos plan_period_of(const struct plan *plan, const struct entry *entry)
{
    return plan->periods[entry_pace(entry)];
}

bool entry_is_unreadable(const struct entry *entry);

/* Makes it unread, and tells the owner. */
void plan_drop_reading(struct plan *plan, struct entry *entry);
