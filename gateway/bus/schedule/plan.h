/*
 * The polling plan of one controller: which of its fields are due, and what has come of reading
 * them. If the controller refuses a field, the plan halves it until it has found the register at
 * fault, and reads around that. The scheduler owns the plan; the device's owner may steer it.
 */
#pragma once

#include "gateway/bus/schedule/pacing.h"
#include "gateway/bus/schedule/window.h"

struct plan;

struct plan_setup {
    struct read_limits limits;
    const struct field *needs; /* what the owner wants polled; at least one of them live */
    size_t need_count;
    nanos live_period;
    struct pace pace;
    /* Told of registers whose last reading no longer counts. */
    void (*forget)(void *owner, struct range range);
    void *owner;
};

/* For the device's owner. After making something due, call device_wake(). */

/*
 * Whether every needed field has been read or has proved unreadable since the controller last came
 * back, and some live one can be read.
 */
bool plan_is_complete(const struct plan *plan);

/* Stops or resumes polling the needed fields within `range`. Their readings are forgotten. */
void plan_want(struct plan *plan, struct range range, bool wanted, nanos now);

/* Keeps these registers polled for ten minutes, for a client. True if some were not polled yet. */
bool plan_request(struct plan *plan, struct range range, nanos now);

/* Makes a register due now. A plan that is not yet complete waits for it. */
void plan_hasten(struct plan *plan, uint16_t address, nanos now);

/* While it is watched, a register is polled at least as often as the status class. */
void plan_watch(struct plan *plan, uint16_t address, bool watched);

/*
 * If a field in `range` has proved unreadable: the exception code that it last got, or 0 if there
 * was no reply. Otherwise -1.
 */
int plan_refusal(const struct plan *plan, struct range range);

/* The most often polled field that holds a register. */
struct range plan_field_around(const struct plan *plan, uint16_t address);

/* For the scheduler. */

/* The most urgent of the fields that are due, or else the next to fall due. */
struct due {
    nanos at;       /* NEVER if there is no such field */
    nanos latest;   /* when it should have been read; the earliest is the most urgent */
    nanos deadline; /* when its long period is over */
    size_t field;
    struct range range;
};

/* Copies `setup` and borrows `line`. Everything is due at once. */
struct plan *plan_create(const struct plan_setup *setup, const struct line_config *line,
                         uint8_t address);
void plan_destroy(struct plan *plan);

const struct read_limits *plan_limits(const struct plan *plan);

/* The shortest read that tells whether the controller is there. */
struct range plan_probe(const struct plan *plan);

/* The share of the line that it would take with the periods for a line that has room. */
double plan_load(const struct plan *plan, nanos pause);

/* Takes effect with the next plan_set_periods(). */
void plan_set_live_period(struct plan *plan, nanos period);
void plan_set_periods(struct plan *plan, bool line_has_room, size_t devices_on_line);

/* Among the live fields, or among the slow ones. */
struct due plan_due(const struct plan *plan, bool live, nanos now);

/* The read for a field that plan_due() has named. */
struct window plan_window(const struct plan *plan, size_t field, nanos now);

void plan_was_read(struct plan *plan, struct range range, nanos began);
void plan_was_not_read(struct plan *plan, struct range range, const struct exchange *failure);

/*
 * Call once the owner has seen a read, and has asked for any fields that it makes necessary. A plan
 * that is complete then stays so when more fields are wanted later.
 */
void plan_note_progress(struct plan *plan);

/* Makes everything unread and due. */
void plan_restart(struct plan *plan, nanos now);

/* Makes everything due, the faster classes first. The plan stays complete meanwhile. */
void plan_read_again(struct plan *plan, nanos now);
