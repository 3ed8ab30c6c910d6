#include "gateway/bus/plan.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include "gateway/base/memory.h"
#include "gateway/bus/frame.h"

enum {
    FAILURES_TO_GIVE_UP = 3,
    STATIONS_AT_FULL_PACE = 8,
};

#define REQUEST_LIFETIME SECONDS(600)
#define LONGEST_RETRY SECONDS(30)

static const struct {
    nanos with_room;
    nanos longest;
    unsigned worth; /* as a passenger in another field's window */
} classes[] = {
    [POLL_LIVE] = {.worth = 16},
    [POLL_STATUS] = {SECONDS(5), SECONDS(10), 4},
    [POLL_MODE] = {SECONDS(5), SECONDS(30), 2},
    [POLL_SETTINGS] = {SECONDS(20), SECONDS(120), 1},
    [POLL_ON_REQUEST] = {SECONDS(20), SECONDS(120), 1},
};

struct entry {
    struct field field;
    nanos read_at;      /* LONG_AGO if unread */
    nanos due_override; /* NEVER unless it is unread, hastened or to be tried again */
    nanos wanted_until;
    unsigned failures; /* in a row */
    uint8_t exception;
    bool watched;
};

struct plan {
    struct plan_setup setup;
    struct range *spans;
    const struct line_config *line;
    nanos periods[POLL_ON_REQUEST + 1];
    struct entry *entries; /* by ascending address */
    size_t count;
};

struct plan *plan_create(const struct plan_setup *setup, const struct line_config *line)
{
    struct plan *plan = allocate(1, sizeof *plan);
    plan->line = line;
    plan->spans = allocate(setup->limits.span_count, sizeof *plan->spans);
    memcpy(plan->spans, setup->limits.spans, setup->limits.span_count * sizeof *plan->spans);
    plan->setup = *setup;
    plan->setup.needs = NULL;
    plan->setup.limits.spans = plan->spans;
    plan->setup.limits.aligned = line->aligned_reads;

    struct field *fields =
        layout_fields(&plan->setup.limits, setup->needs, setup->need_count, &plan->count);
    plan->entries = allocate(plan->count, sizeof *plan->entries);
    for (size_t i = 0; i < plan->count; i++) {
        plan->entries[i].field = fields[i];
        plan->entries[i].wanted_until = fields[i].poll_class == POLL_ON_REQUEST ? LONG_AGO : NEVER;
    }
    free(fields);
    plan_restart(plan, LONG_AGO);
    plan_set_periods(plan, true, 1);
    return plan;
}

void plan_destroy(struct plan *plan)
{
    free(plan->spans);
    free(plan->entries);
    free(plan);
}

const struct read_limits *plan_limits(const struct plan *plan)
{
    return &plan->setup.limits;
}

struct range plan_probe(const struct plan *plan)
{
    size_t i = 0;
    while (plan->entries[i].field.poll_class != POLL_LIVE) {
        i++;
        assert(i < plan->count);
    }
    return (struct range){plan->entries[i].field.range.address, 1};
}

/* The fewest reads that cover the classes from `first` to `last`. */
struct round {
    unsigned reads;
    nanos wire_time;
};

static struct round round_of(const struct plan *plan, enum poll_class first, enum poll_class last)
{
    struct round round = {0};
    struct range window = {0};
    for (size_t i = 0; i < plan->count; i++) {
        struct field field = plan->entries[i].field;
        if (field.poll_class < first || field.poll_class > last) {
            continue;
        }
        struct range joined = range_joined(window, field.range);
        if (round.reads > 0 && layout_allows(plan_limits(plan), joined)) {
            round.wire_time += line_wire_time(plan->line, 2U * (joined.count - window.count));
            window = joined;
        } else {
            round.reads++;
            round.wire_time += frame_duration(plan->line, FUNCTION_READ, field.range.count);
            window = field.range;
        }
    }
    return round;
}

static nanos shortest_period(struct round round)
{
    return round.wire_time + round.reads * POLL_SPACING;
}

/* Whether reading the status with every live read leaves the live values on time. */
static bool status_rides_along(const struct plan *plan)
{
    struct round both = round_of(plan, POLL_LIVE, POLL_STATUS);
    return both.reads == round_of(plan, POLL_LIVE, POLL_LIVE).reads ||
           shortest_period(both) <= plan->setup.live_period;
}

static double share_of_line(const struct plan *plan, struct round round, nanos period)
{
    nanos cost = round.wire_time + round.reads * line_pause(plan->line);
    return (double)cost / (double)later(period, shortest_period(round));
}

double plan_load(const struct plan *plan)
{
    enum poll_class last_fast = status_rides_along(plan) ? POLL_STATUS : POLL_LIVE;
    return share_of_line(plan, round_of(plan, POLL_LIVE, last_fast), plan->setup.live_period) +
           share_of_line(plan, round_of(plan, last_fast + 1, POLL_MODE),
                         classes[POLL_MODE].with_room) +
           share_of_line(plan, round_of(plan, POLL_SETTINGS, POLL_SETTINGS),
                         classes[POLL_SETTINGS].with_room);
}

void plan_set_periods(struct plan *plan, bool line_has_room, size_t stations_on_line)
{
    nanos crowd = later((nanos)stations_on_line, STATIONS_AT_FULL_PACE);
    for (enum poll_class i = POLL_STATUS; i <= POLL_ON_REQUEST; i++) {
        nanos longest = classes[i].longest * crowd / STATIONS_AT_FULL_PACE;
        /* Due a tenth early, which leaves time to wait for the line. */
        plan->periods[i] = (line_has_room ? classes[i].with_room : longest) * 9 / 10;
    }
    plan->periods[POLL_LIVE] = plan->setup.live_period;
    if (line_has_room && status_rides_along(plan)) {
        plan->periods[POLL_STATUS] = earlier(plan->periods[POLL_STATUS], plan->setup.live_period);
    }
}

static nanos period_of(const struct plan *plan, const struct entry *entry)
{
    enum poll_class poll_class = entry->field.poll_class;
    return plan->periods[entry->watched && poll_class > POLL_STATUS ? POLL_STATUS : poll_class];
}

static nanos due_at(const struct plan *plan, const struct entry *entry, nanos now)
{
    if (now > entry->wanted_until) {
        return NEVER;
    }
    return entry->due_override != NEVER ? entry->due_override
                                        : entry->read_at + period_of(plan, entry);
}

struct due plan_due(const struct plan *plan, bool live, nanos now)
{
    struct due due = {.at = NEVER};
    for (size_t i = 0; i < plan->count; i++) {
        const struct entry *entry = &plan->entries[i];
        nanos at = due_at(plan, entry, now);
        if ((entry->field.poll_class == POLL_LIVE) == live && at < due.at) {
            due = (struct due){at, i};
        }
    }
    return due;
}

/* A field that may be unreadable travels alone, so that it takes no other down with it. */
static bool is_trusted(const struct entry *entry)
{
    return entry->failures == 0 &&
           (entry->field.poll_class != POLL_ON_REQUEST || entry->read_at != LONG_AGO);
}

static bool is_passenger(const struct plan *plan, const struct entry *entry,
                         const struct entry *seed, nanos now)
{
    if (entry == seed || !is_trusted(entry) || !is_trusted(seed)) {
        return entry == seed;
    }
    enum poll_class poll_class = entry->field.poll_class;
    nanos next_chance = now;
    if (seed->field.poll_class == POLL_LIVE && seed->read_at != LONG_AGO) {
        next_chance += later(period_of(plan, seed), (now - seed->read_at) * 9 / 8);
    } else if (poll_class >= seed->field.poll_class) {
        next_chance += period_of(plan, seed);
    }
    return poll_class == POLL_LIVE || due_at(plan, entry, now) <= next_chance;
}

/* Fills a window that holds the seed and begins with the field `first`. Returns its worth. */
static unsigned fill_window(const struct plan *plan, size_t first, const struct entry *seed,
                            nanos now, struct window *window)
{
    struct range range = range_joined(plan->entries[first].field.range, seed->field.range);
    *window = (struct window){range, .on_request = seed->field.poll_class == POLL_ON_REQUEST};
    unsigned worth = 0;
    for (size_t i = first; i < plan->count; i++) {
        struct field field = plan->entries[i].field;
        struct range joined = range_joined(window->range, field.range);
        if (is_passenger(plan, &plan->entries[i], seed, now) &&
            layout_allows(plan_limits(plan), joined)) {
            window->range = joined;
            window->live |= field.poll_class == POLL_LIVE;
            worth += classes[field.poll_class].worth;
        }
    }
    return worth;
}

struct window plan_window(const struct plan *plan, size_t field, nanos now)
{
    const struct entry *seed = &plan->entries[field];
    struct window best = {0};
    unsigned best_worth = 0;
    for (size_t first = 0; first <= field; first++) {
        struct window window;
        unsigned worth = is_passenger(plan, &plan->entries[first], seed, now)
                             ? fill_window(plan, first, seed, now, &window)
                             : 0;
        if (worth > best_worth) {
            best = window;
            best_worth = worth;
        }
    }
    assert(range_covers(best.range, seed->field.range));
    return best;
}

/* A fast field that was read a little late keeps its beat, so that its mean period holds. */
static nanos beat_of(const struct plan *plan, const struct entry *entry, nanos began)
{
    nanos period = period_of(plan, entry);
    nanos due = entry->read_at + period;
    bool a_little_late = due <= began && began - due <= period / 2;
    return period == plan->setup.live_period && a_little_late ? due : began;
}

void plan_was_read(struct plan *plan, struct range range, nanos began)
{
    for (size_t i = 0; i < plan->count; i++) {
        struct entry *entry = &plan->entries[i];
        if (range_covers(range, entry->field.range)) {
            entry->read_at = beat_of(plan, entry, began);
            entry->due_override = NEVER;
            entry->failures = 0;
        }
    }
}

static unsigned tries_allowed(const struct entry *entry)
{
    return entry->field.poll_class == POLL_ON_REQUEST ? 1 : FAILURES_TO_GIVE_UP;
}

static bool is_unreadable(const struct entry *entry)
{
    return entry->failures >= tries_allowed(entry);
}

static void note_failure(struct plan *plan, struct entry *entry, const struct exchange *failure)
{
    entry->failures++;
    entry->exception = failure->outcome == OUTCOME_EXCEPTION ? failure->exception : 0;
    entry->due_override = failure->ended;
    if (is_unreadable(entry)) {
        nanos backoff = SECONDS(2) << earlier(entry->failures - tries_allowed(entry), 6);
        entry->due_override += earlier(backoff, later(LONGEST_RETRY, period_of(plan, entry)));
        entry->read_at = LONG_AGO;
        plan->setup.forget(plan->setup.owner, entry->field.range);
    }
}

void plan_was_not_read(struct plan *plan, struct range range, const struct exchange *failure)
{
    for (size_t i = 0; i < plan->count; i++) {
        struct entry *entry = &plan->entries[i];
        if (range_covers(range, entry->field.range) && failure->ended <= entry->wanted_until) {
            note_failure(plan, entry, failure);
        }
    }
}

void plan_restart(struct plan *plan, nanos now)
{
    for (size_t i = 0; i < plan->count; i++) {
        plan->entries[i].read_at = LONG_AGO;
        plan->entries[i].due_override = now;
        plan->entries[i].failures = 0;
    }
}

bool plan_is_complete(const struct plan *plan)
{
    for (size_t i = 0; i < plan->count; i++) {
        const struct entry *entry = &plan->entries[i];
        enum poll_class poll_class = entry->field.poll_class;
        if (entry->read_at == LONG_AGO && poll_class != POLL_ON_REQUEST &&
            (poll_class == POLL_LIVE || !is_unreadable(entry))) {
            return false;
        }
    }
    return true;
}

bool plan_request(struct plan *plan, struct range range, nanos now)
{
    bool woke = false;
    for (size_t i = 0; i < plan->count; i++) {
        struct entry *entry = &plan->entries[i];
        if (entry->wanted_until == NEVER || !range_overlaps(range, entry->field.range)) {
            continue;
        }
        bool asleep = now > entry->wanted_until;
        if (asleep && now - entry->read_at > period_of(plan, entry)) {
            *entry = (struct entry){entry->field, .read_at = LONG_AGO, .due_override = LONG_AGO};
            plan->setup.forget(plan->setup.owner, entry->field.range);
        }
        entry->wanted_until = now + REQUEST_LIFETIME;
        woke |= asleep;
    }
    return woke;
}

int plan_refusal(const struct plan *plan, struct range range)
{
    for (size_t i = 0; i < plan->count; i++) {
        const struct entry *entry = &plan->entries[i];
        if (range_overlaps(range, entry->field.range) && is_unreadable(entry)) {
            return entry->exception;
        }
    }
    return -1;
}

struct range plan_field_around(const struct plan *plan, uint16_t address)
{
    struct field best = {{address, 1}, POLL_ON_REQUEST};
    for (size_t i = 0; i < plan->count; i++) {
        struct field field = plan->entries[i].field;
        if (field.poll_class < best.poll_class &&
            range_covers(field.range, (struct range){address, 1})) {
            best = field;
        }
    }
    return best.range;
}

void plan_hasten(struct plan *plan, uint16_t address, nanos now)
{
    for (size_t i = 0; i < plan->count; i++) {
        struct entry *entry = &plan->entries[i];
        if (range_covers(entry->field.range, (struct range){address, 1}) &&
            now <= entry->wanted_until) {
            entry->due_override = earlier(due_at(plan, entry, now), now);
        }
    }
}

void plan_watch(struct plan *plan, uint16_t address, bool watched)
{
    for (size_t i = 0; i < plan->count; i++) {
        if (range_covers(plan->entries[i].field.range, (struct range){address, 1})) {
            plan->entries[i].watched = watched;
        }
    }
}
