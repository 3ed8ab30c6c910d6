/* The read planner: which of one controller's fields are due, and which window reads them best. */
#pragma once

#include "gateway/bus/schedule/pacing.h"
#include "gateway/bus/transport/line_config.h"

struct plan;

struct plan_setup {
    struct read_limits limits;
    const struct field *needs; /* at least one of them live */
    size_t need_count;
    nanos live_period;
    nanos pause; /* the silence that this controller needs after any reply on the line */
    /* Told of registers whose last reading no longer counts. */
    void (*forget)(void *owner, struct range range);
    void *owner;
};

/* Of the fields that are due, the most urgent; else the next. `at` is NEVER if there is none. */
struct due {
    nanos at;
    nanos latest;   /* for the period that the line has room for; the earliest is most urgent */
    nanos deadline; /* for its longest period */
    size_t field;
    struct range range;
};

struct window {
    struct range range;
    bool live;       /* it refreshes live values */
    bool on_request; /* only a client wants it, so its failure says nothing of the controller */
};

/* Copies `setup`. Everything is due at once. Plans with different addresses fall out of step. */
struct plan *plan_create(const struct plan_setup *setup, const struct line_config *line,
                         uint8_t address);
void plan_destroy(struct plan *plan);

const struct read_limits *plan_limits(const struct plan *plan);

/* The shortest read that tells whether the controller is there. */
struct range plan_probe(const struct plan *plan);

/* The share of the line that it would take with the periods for a line that has room. */
double plan_load(const struct plan *plan, nanos pause);

void plan_set_periods(struct plan *plan, bool line_has_room, size_t devices_on_line);

struct due plan_due(const struct plan *plan, bool live, nanos now);

/* The read for a due field, with whatever else fits and would otherwise need a read of its own. */
struct window plan_window(const struct plan *plan, size_t field, nanos now);

void plan_was_read(struct plan *plan, struct range range, nanos began);
void plan_was_not_read(struct plan *plan, struct range range, const struct exchange *failure);

/* Makes everything unread and due. */
void plan_restart(struct plan *plan, nanos now);

/* Makes everything due, the faster classes first. The plan stays complete meanwhile. */
void plan_read_again(struct plan *plan, nanos now);

/* Whether each needed field has been read or proved unreadable, and some live one can be read. */
bool plan_is_complete(const struct plan *plan);

/*
 * Call once the owner has seen a read, and has asked for any fields that it makes necessary. A plan
 * that is complete then stays so when more fields are wanted later.
 */
void plan_note_progress(struct plan *plan);

/* Takes the needed fields within `range` out of the rounds, or back in. Their readings lapse. */
void plan_want(struct plan *plan, struct range range, bool wanted, nanos now);

/* Keeps these registers polled for a while. True if that woke any. */
bool plan_request(struct plan *plan, struct range range, nanos now);

/* The last failure of a field in `range` that has proved unreadable, as an exception code; 0 if
 * there was no reply, and -1 if there is no such field. */
int plan_refusal(const struct plan *plan, struct range range);

/* The most often polled field that holds a register. */
struct range plan_field_around(const struct plan *plan, uint16_t address);

/* Makes a register due now. A plan that is not yet complete waits for it. */
void plan_hasten(struct plan *plan, uint16_t address, nanos now);

/* While watched, a register is polled at least as often as the status class. */
void plan_watch(struct plan *plan, uint16_t address, bool watched);
