/* The part of plan.h that learns from each read, and tracks down registers that cannot be read. */
#include <stdlib.h>

#include "gateway/base/memory.h"
#include "gateway/bus/schedule/plan_state.h"

enum {
    FAILURES_TO_GIVE_UP = 3,
    MAX_SPLITS = 32,
    GOLDEN_THOUSANDTHS = 618,
    ILLEGAL_ADDRESS = 2,
    ILLEGAL_VALUE = 3,
};

#define LONGEST_RETRY SECONDS(30)

/* How long readings may outlast their period while their field is being split. */
#define SEARCH_TIMEOUT SECONDS(8)

/* Long enough for two reads of a setting on the fullest line. */
#define SUSPICION_TIME SECONDS(1000)
#define TIME_APART SECONDS(7200)

static unsigned tries_allowed(const struct entry *entry)
{
    return entry->field.poll_class == POLL_ON_REQUEST ? 1 : FAILURES_TO_GIVE_UP;
}

bool entry_is_unreadable(const struct entry *entry)
{
    return entry->failures >= tries_allowed(entry);
}

/* A fast field that was read a little late keeps its beat, so that its mean period holds. */
static nanos beat_of(const struct plan *plan, const struct entry *entry, nanos began)
{
    nanos period = plan_period_of(plan, entry);
    nanos due = entry->read_at + period;
    bool a_little_late = due <= began && began - due <= period / 2;
    return period == plan->setup.live_period && a_little_late ? due : began;
}

/*
 * Everything is first read at about the same time, and would fall due together ever after. So
 * the first period of a slow field is cut short, by fractions that the golden ratio spreads evenly.
 */
static nanos head_start_of(const struct plan *plan, size_t index)
{
    const struct entry *entry = &plan->entries[index];
    if ((entry->read_at != LONG_AGO && !entry->is_in_step) || entry->field.poll_class < POLL_MODE) {
        return 0;
    }
    size_t thousandths = (plan->address + index) * GOLDEN_THOUSANDTHS % 1000;
    return plan_period_of(plan, entry) / 1000 * (nanos)thousandths;
}

static bool is_accounted_for(const struct entry *entry)
{
    return entry->wanted_until != NEVER || entry->read_at != LONG_AGO || entry_is_unreadable(entry);
}

static bool all_are_accounted_for(const struct plan *plan)
{
    size_t i = 0;
    while (i < plan->count && is_accounted_for(&plan->entries[i])) {
        i++;
    }
    return i == plan->count;
}

void plan_note_progress(struct plan *plan)
{
    plan->was_complete = plan->was_complete || all_are_accounted_for(plan);
}

static bool is_part(const struct entry *entry)
{
    return entry->field.range.count < entry->whole.count;
}

/* Joins the parts of the split fields again, once all of them can be read, and together. */
static void mend(struct plan *plan, nanos now)
{
    for (size_t i = 0; i < plan->count; i++) {
        const struct entry *entry = &plan->entries[i];
        if (is_part(entry) && (entry->failures > 0 || now < entry->apart_until)) {
            return;
        }
    }
    size_t kept = 0;
    for (size_t i = 0; i < plan->count; i++) {
        struct entry entry = plan->entries[i];
        if (entry.field.range.address == entry.whole.address) {
            entry.due_override = is_part(&entry) ? now : entry.due_override;
            entry.field.range = entry.whole;
            plan->entries[kept++] = entry;
        }
    }
    plan->count = kept;
    plan->splits = 0;
}

static bool has_live_reading(const struct plan *plan)
{
    for (size_t i = 0; i < plan->count; i++) {
        const struct entry *entry = &plan->entries[i];
        if (entry->field.poll_class == POLL_LIVE && entry->wanted_until == NEVER &&
            entry->read_at != LONG_AGO) {
            return true;
        }
    }
    return false;
}

/* Whether this read got a field that had been failing, at a time when no live value is known. */
static bool ends_outage(const struct plan *plan, struct range range)
{
    for (size_t i = 0; i < plan->count; i++) {
        const struct entry *entry = &plan->entries[i];
        bool had_failed =
            entry->field.poll_class == POLL_LIVE ? entry->failures > 0 : entry_is_unreadable(entry);
        if (had_failed && range_covers(range, entry->field.range)) {
            return !has_live_reading(plan);
        }
    }
    return false;
}

/* The other fields probably failed for the same reason, so they are tried again at once. */
static void begin_return(struct plan *plan, nanos now)
{
    for (size_t i = 0; i < plan->count; i++) {
        struct entry *entry = &plan->entries[i];
        entry->read_at = LONG_AGO;
        entry->due_override = now;
        if (!entry->refused && !is_part(entry)) {
            entry->failures = 0;
        } else if (entry_is_unreadable(entry)) {
            entry->failures = tries_allowed(entry) - 1; /* one more try, by itself */
        }
    }
    plan->was_complete = false;
}

void plan_was_read(struct plan *plan, struct range range, nanos began)
{
    if (ends_outage(plan, range)) {
        begin_return(plan, began);
    }
    bool recovered = false;
    for (size_t i = 0; i < plan->count; i++) {
        struct entry *entry = &plan->entries[i];
        if (range_covers(range, entry->field.range)) {
            recovered |= entry->failures > 0;
            entry->read_at = beat_of(plan, entry, began) - head_start_of(plan, i);
            entry->due_override = NEVER;
            entry->failures = 0;
            entry->refused = false;
            entry->is_in_step = false;
        }
    }
    if (recovered) {
        mend(plan, began);
        plan_choose_periods(plan);
    }
}

void plan_drop_reading(struct plan *plan, struct entry *entry)
{
    entry->read_at = LONG_AGO;
    plan->setup.forget(plan->setup.owner, entry->field.range);
}

static void note_failure(struct plan *plan, struct entry *entry, const struct exchange *failure)
{
    entry->failures++;
    entry->exception = failure->outcome == OUTCOME_EXCEPTION ? failure->exception : 0;
    entry->due_override = failure->ended;
    if (entry_is_unreadable(entry)) {
        nanos backoff = SECONDS(2) << earlier(entry->failures - tries_allowed(entry), 6);
        entry->due_override += earlier(backoff, later(LONGEST_RETRY, plan_period_of(plan, entry)));
        plan_drop_reading(plan, entry);
    }
}

/* Halves a field, to find the register that keeps the others from being read. */
static void split(struct plan *plan, size_t index, nanos now)
{
    plan->entries = must_have(reallocarray(plan->entries, plan->count + 1, sizeof *plan->entries));
    struct entry *lower = &plan->entries[index];
    lower->due_override = now;
    lower->failures = lower->refused ? 1 : lower->failures;
    struct entry upper = *lower;
    lower->field.range.count /= 2;
    upper.field.range = range_between(range_end(lower->field.range), range_end(upper.field.range));
    size_t at = plan->count++;
    for (; plan->entries[at - 1].field.range.address > upper.field.range.address; at--) {
        plan->entries[at] = plan->entries[at - 1];
    }
    plan->entries[at] = upper;
    plan->splits++;
    /* The cause lies here, so the unpolled registers between the fields may be crossed again. */
    for (size_t i = 0; i < plan->count; i++) {
        plan->entries[i].refused &= plan->entries[i].failures > 0;
    }
}

static bool is_worth_splitting(const struct plan *plan, const struct entry *entry,
                               struct range failed)
{
    return entry->field.range.address == failed.address &&
           entry->field.range.count == failed.count && failed.count > 1 &&
           entry->wanted_until == NEVER && plan->splits < MAX_SPLITS &&
           (entry->refused || (entry_is_unreadable(entry) && entry->exception == 0));
}

/* Refused, then read, then refused again: it is the window that the controller objects to. */
static void note_refusal(struct entry *entry, nanos now)
{
    if (entry->failures == 0 && now < entry->suspect_until) {
        entry->apart_until = now + TIME_APART;
    }
    entry->suspect_until = now + SUSPICION_TIME;
}

/* For when one register has turned out to be the cause. */
static void clear_suspicions(struct plan *plan)
{
    for (size_t i = 0; i < plan->count; i++) {
        plan->entries[i].suspect_until = plan->entries[i].apart_until = LONG_AGO;
    }
}

void plan_was_not_read(struct plan *plan, struct range range, const struct exchange *failure)
{
    bool refused = failure->outcome == OUTCOME_EXCEPTION &&
                   (failure->exception == ILLEGAL_ADDRESS || failure->exception == ILLEGAL_VALUE);
    for (size_t i = 0; i < plan->count; i++) {
        struct entry *entry = &plan->entries[i];
        if (!range_covers(range, entry->field.range)) {
            continue;
        }
        entry->refused = refused;
        if (refused) {
            note_refusal(entry, failure->ended);
        }
        if (failure->ended <= entry->wanted_until) {
            note_failure(plan, entry, failure);
        }
        if (refused && range.count == 1 && entry->failures == tries_allowed(entry)) {
            clear_suspicions(plan);
        }
    }
    for (size_t i = 0; i < plan->count; i++) {
        struct entry *entry = &plan->entries[i];
        if (is_part(entry) && entry->failures > 0 &&
            failure->ended - entry->read_at > plan_period_of(plan, entry) + SEARCH_TIMEOUT) {
            plan_drop_reading(plan, entry);
        }
        if (is_worth_splitting(plan, entry, range)) {
            split(plan, i, failure->ended);
        }
    }
    plan_choose_periods(plan);
}

void plan_restart(struct plan *plan, nanos now)
{
    for (size_t i = 0; i < plan->count; i++) {
        plan->entries[i].read_at = LONG_AGO;
        plan->entries[i].due_override = now;
        plan->entries[i].failures = 0;
        plan->entries[i].refused = false;
    }
    mend(plan, now);
    plan->was_complete = false;
}

bool plan_is_complete(const struct plan *plan)
{
    return (plan->was_complete || all_are_accounted_for(plan)) && has_live_reading(plan);
}

int plan_refusal(const struct plan *plan, struct range range)
{
    for (size_t i = 0; i < plan->count; i++) {
        const struct entry *entry = &plan->entries[i];
        if (range_overlaps(range, entry->field.range) && entry_is_unreadable(entry)) {
            return entry->exception;
        }
    }
    return -1;
}
