#include "gateway/bus/schedule/plan.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include "gateway/base/memory.h"
#include "gateway/bus/schedule/plan_state.h"

#define REQUEST_LIFETIME SECONDS(600)

/* As a passenger in another field's window. */
static const unsigned worth_of[] = {
    [POLL_LIVE] = 16,    [POLL_STATUS] = 4,     [POLL_MODE] = 2,
    [POLL_SETTINGS] = 1, [POLL_ON_REQUEST] = 1,
};

struct plan *plan_create(const struct plan_setup *setup, const struct line_config *line,
                         uint8_t address)
{
    struct plan *plan = allocate(1, sizeof *plan);
    plan->line = line;
    plan->address = address;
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
        plan->entries[i].whole = fields[i].range;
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

static bool is_obstacle(const struct entry *entry)
{
    return entry->refused || (entry->wanted_until == NEVER && entry_is_unreadable(entry));
}

bool plan_may_grow(const struct plan *plan, struct range held, struct range range)
{
    bool allowed = layout_allows(plan_limits(plan), range);
    for (size_t i = 0; allowed && i < plan->count; i++) {
        const struct entry *entry = &plan->entries[i];
        allowed = !is_obstacle(entry) || !range_overlaps(range, entry->field.range) ||
                  range_overlaps(held, entry->field.range);
    }
    return allowed;
}

static nanos due_at(const struct plan *plan, const struct entry *entry, nanos now)
{
    if (now > entry->wanted_until) {
        return NEVER;
    }
    return entry->due_override != NEVER ? entry->due_override
                                        : entry->read_at + plan_period_of(plan, entry);
}

struct due plan_due(const struct plan *plan, bool live, nanos now)
{
    struct due best = {NEVER, NEVER, .deadline = NEVER};
    for (size_t i = 0; i < plan->count; i++) {
        const struct entry *entry = &plan->entries[i];
        if ((entry->field.poll_class == POLL_LIVE) != live) {
            continue;
        }
        nanos at = due_at(plan, entry, now);
        struct due due = {at, at, at, i, entry->field.range};
        if (entry->due_override == NEVER) {
            due.latest += plan->margins[entry_pace(entry)];
            due.deadline += plan->slacks[entry_pace(entry)];
        }
        if (due.at <= now && best.at <= now ? due.latest < best.latest : due.at < best.at) {
            best = due;
        }
    }
    return best;
}

/* A field that may be unreadable travels alone, so that it takes no other down with it. */
static bool is_trusted(const struct entry *entry, nanos now)
{
    return entry->failures == 0 && now >= entry->apart_until &&
           (entry->field.poll_class != POLL_ON_REQUEST || entry->read_at != LONG_AGO);
}

static bool is_passenger(const struct plan *plan, const struct entry *entry,
                         const struct entry *seed, nanos now)
{
    if (entry == seed || !is_trusted(entry, now) || !is_trusted(seed, now)) {
        return entry == seed;
    }
    enum poll_class poll_class = entry->field.poll_class;
    nanos next_chance = now;
    if (seed->field.poll_class == POLL_LIVE && seed->read_at != LONG_AGO) {
        next_chance += later(plan_period_of(plan, seed), (now - seed->read_at) * 9 / 8);
        /* A near miss costs no read: it then falls due, and takes the live values along. */
        next_chance -= plan->margins[entry_pace(entry)] / 3;
    } else if (poll_class >= seed->field.poll_class) {
        next_chance += plan_period_of(plan, seed);
    }
    return poll_class == POLL_LIVE || due_at(plan, entry, now) <= next_chance;
}

/* Fills a window that holds the seed and begins with the field `first`. Returns its worth. */
static unsigned fill_window(const struct plan *plan, size_t first, const struct entry *seed,
                            nanos now, struct window *window)
{
    struct range range = range_joined(plan->entries[first].field.range, seed->field.range);
    *window = (struct window){range, .on_request = seed->field.poll_class == POLL_ON_REQUEST};
    if (!plan_may_grow(plan, seed->field.range, range)) {
        return 0;
    }
    unsigned worth = 0;
    for (size_t i = first; i < plan->count; i++) {
        struct field field = plan->entries[i].field;
        struct range joined = range_joined(window->range, field.range);
        if (is_passenger(plan, &plan->entries[i], seed, now) &&
            plan_may_grow(plan, window->range, joined)) {
            window->range = joined;
            window->live |= field.poll_class == POLL_LIVE;
            worth += worth_of[field.poll_class];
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

static void begin_afresh(struct plan *plan, struct entry *entry, nanos due)
{
    *entry = (struct entry){entry->field, entry->whole, .due_override = due};
    plan_drop_reading(plan, entry);
}

void plan_want(struct plan *plan, struct range range, bool wanted, nanos now)
{
    for (size_t i = 0; i < plan->count; i++) {
        struct entry *entry = &plan->entries[i];
        if (entry->field.poll_class != POLL_ON_REQUEST && range_covers(range, entry->field.range)) {
            begin_afresh(plan, entry, wanted ? LONG_AGO : now);
            entry->wanted_until = wanted ? NEVER : LONG_AGO;
        }
    }
    plan_choose_periods(plan);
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
        if (asleep && now - entry->read_at > plan_period_of(plan, entry)) {
            begin_afresh(plan, entry, LONG_AGO);
        }
        entry->wanted_until = now + REQUEST_LIFETIME;
        woke |= asleep;
    }
    return woke;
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
            entry->read_at = plan->was_complete ? entry->read_at : LONG_AGO;
        }
    }
}

void plan_read_again(struct plan *plan, nanos now)
{
    for (size_t i = 0; i < plan->count; i++) {
        struct entry *entry = &plan->entries[i];
        /* What has been due for longest is read first, so a nanosecond puts the classes in order.
         */
        nanos due = now - (POLL_ON_REQUEST - entry->field.poll_class);
        entry->due_override = earlier(due_at(plan, entry, now), due);
        entry->is_in_step = true;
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
