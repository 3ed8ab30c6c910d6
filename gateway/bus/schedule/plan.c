#include "gateway/bus/schedule/plan.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include "gateway/base/memory.h"

enum {
    MAX_SPLITS = 32,
    GOLDEN_THOUSANDTHS = 618,
};

#define REQUEST_LIFETIME SECONDS(600)

/* How long a reading may outlast its period while its field is being split. */
#define SEARCH_TIMEOUT SECONDS(8)

#define FOR_EACH_FIELD(state, plan)                                                                \
    for (struct field_state * (state) = (plan)->fields.states;                                     \
         (state) < (plan)->fields.states + (plan)->fields.count; (state)++)

struct plan {
    struct field_list fields;
    struct range *spans;
    struct period_setup period_setup;
    struct periods periods;
    void (*forget)(void *owner, struct range range);
    void *owner;
    uint8_t address;
    size_t splits;
    bool was_complete; /* at some time since the controller last came back */
};

struct plan *plan_create(const struct plan_setup *setup, const struct line_config *line,
                         uint8_t address)
{
    struct plan *plan = allocate(1, sizeof *plan);
    plan->period_setup =
        (struct period_setup){line, setup->live_period, .poll_rest = setup->pace.poll_rest};
    plan->forget = setup->forget;
    plan->owner = setup->owner;
    plan->address = address;
    plan->spans = allocate(setup->limits.span_count, sizeof *plan->spans);
    memcpy(plan->spans, setup->limits.spans, setup->limits.span_count * sizeof *plan->spans);

    struct field_list *list = &plan->fields;
    list->limits = setup->limits;
    list->limits.spans = plan->spans;
    list->limits.aligned = line->aligned_reads;
    struct field *fields =
        layout_fields(&list->limits, setup->needs, setup->need_count, &list->count);
    list->states = allocate(list->count, sizeof *list->states);
    for (size_t i = 0; i < list->count; i++) {
        list->states[i] = field_create(fields[i]);
    }
    free(fields);
    plan_set_periods(plan, true, 1);
    return plan;
}

void plan_destroy(struct plan *plan)
{
    free(plan->spans);
    free(plan->fields.states);
    free(plan);
}

const struct read_limits *plan_limits(const struct plan *plan)
{
    return &plan->fields.limits;
}

struct range plan_probe(const struct plan *plan)
{
    size_t i = 0;
    while (plan->fields.states[i].field.poll_class != POLL_LIVE) {
        i++;
        assert(i < plan->fields.count);
    }
    return (struct range){plan->fields.states[i].field.range.address, 1};
}

double plan_load(const struct plan *plan, nanos pause)
{
    return periods_load(&plan->fields, &plan->period_setup, pause);
}

/* Call whenever the number of reads that the fields take may have changed. */
static void choose_periods(struct plan *plan)
{
    plan->periods = periods_choose(&plan->fields, &plan->period_setup);
}

void plan_set_live_period(struct plan *plan, nanos period)
{
    plan->period_setup.live_period = period;
}

void plan_set_periods(struct plan *plan, bool line_has_room, size_t devices_on_line)
{
    plan->period_setup.line_has_room = line_has_room;
    plan->period_setup.devices_on_line = devices_on_line;
    choose_periods(plan);
}

static nanos period_of(const struct plan *plan, const struct field_state *state)
{
    return plan->periods.due[field_pace(state)];
}

struct due plan_due(const struct plan *plan, bool live, nanos now)
{
    struct due best = {NEVER, NEVER, .deadline = NEVER};
    FOR_EACH_FIELD (state, plan) {
        if ((state->field.poll_class == POLL_LIVE) != live) {
            continue;
        }
        nanos at = field_due_at(state, period_of(plan, state), now);
        struct due due = {at, at, at, (size_t)(state - plan->fields.states), state->field.range};
        if (state->due_override == NEVER) {
            due.latest = state->read_at + plan->periods.latest[field_pace(state)];
            due.deadline = state->read_at + plan->periods.deadline[field_pace(state)];
        }
        if (due.at <= now && best.at <= now ? due.latest < best.latest : due.at < best.at) {
            best = due;
        }
    }
    return best;
}

struct window plan_window(const struct plan *plan, size_t field, nanos now)
{
    return window_choose(&plan->fields, &plan->periods, field, now);
}

static void forget_reading(struct plan *plan, struct field_state *state)
{
    state->read_at = LONG_AGO;
    plan->forget(plan->owner, state->field.range);
}

static void begin_afresh(struct plan *plan, struct field_state *state, nanos due)
{
    *state = (struct field_state){state->field, state->whole, .due_override = due};
    forget_reading(plan, state);
}

void plan_want(struct plan *plan, struct range range, bool wanted, nanos now)
{
    FOR_EACH_FIELD (state, plan) {
        if (state->field.poll_class != POLL_ON_REQUEST && range_covers(range, state->field.range)) {
            begin_afresh(plan, state, wanted ? LONG_AGO : now);
            state->wanted_until = wanted ? NEVER : LONG_AGO;
        }
    }
    choose_periods(plan);
}

bool plan_request(struct plan *plan, struct range range, nanos now)
{
    bool woke = false;
    FOR_EACH_FIELD (state, plan) {
        if (field_is_needed(state) || !range_overlaps(range, state->field.range)) {
            continue;
        }
        bool asleep = now > state->wanted_until;
        if (asleep && now - state->read_at > period_of(plan, state)) {
            begin_afresh(plan, state, LONG_AGO);
        }
        state->wanted_until = now + REQUEST_LIFETIME;
        woke |= asleep;
    }
    return woke;
}

static bool holds(const struct field_state *state, uint16_t address)
{
    return range_covers(state->field.range, (struct range){address, 1});
}

struct range plan_field_around(const struct plan *plan, uint16_t address)
{
    struct field best = {{address, 1}, POLL_ON_REQUEST};
    FOR_EACH_FIELD (state, plan) {
        if (state->field.poll_class < best.poll_class && holds(state, address)) {
            best = state->field;
        }
    }
    return best.range;
}

void plan_hasten(struct plan *plan, uint16_t address, nanos now)
{
    FOR_EACH_FIELD (state, plan) {
        if (holds(state, address) && now <= state->wanted_until) {
            field_hasten(state, period_of(plan, state), now);
            state->read_at = plan->was_complete ? state->read_at : LONG_AGO;
        }
    }
}

void plan_watch(struct plan *plan, uint16_t address, bool watched)
{
    FOR_EACH_FIELD (state, plan) {
        state->watched = holds(state, address) ? watched : state->watched;
    }
}

int plan_refusal(const struct plan *plan, struct range range)
{
    FOR_EACH_FIELD (state, plan) {
        if (range_overlaps(range, state->field.range) && field_is_unreadable(state)) {
            return state->exception;
        }
    }
    return -1;
}

static bool has_live_reading(const struct plan *plan)
{
    FOR_EACH_FIELD (state, plan) {
        if (state->field.poll_class == POLL_LIVE && field_is_needed(state) &&
            state->read_at != LONG_AGO) {
            return true;
        }
    }
    return false;
}

static bool has_tried_everything(const struct plan *plan)
{
    FOR_EACH_FIELD (state, plan) {
        if (field_is_needed(state) && state->read_at == LONG_AGO && !field_is_unreadable(state)) {
            return false;
        }
    }
    return true;
}

bool plan_is_complete(const struct plan *plan)
{
    return (plan->was_complete || has_tried_everything(plan)) && has_live_reading(plan);
}

void plan_note_progress(struct plan *plan)
{
    plan->was_complete = plan->was_complete || has_tried_everything(plan);
}

/* Halves a field, to find the register that keeps the others from being read. */
static void split(struct plan *plan, size_t index, nanos now)
{
    struct field_list *list = &plan->fields;
    list->states = must_have(reallocarray(list->states, list->count + 1, sizeof *list->states));
    struct field_state upper = field_split(&list->states[index], now);
    size_t at = list->count++;
    for (; list->states[at - 1].field.range.address > upper.field.range.address; at--) {
        list->states[at] = list->states[at - 1];
    }
    list->states[at] = upper;
    plan->splits++;
    /* The cause lies in this field, so reads may cross the unpolled registers again. */
    FOR_EACH_FIELD (state, plan) {
        state->refused &= state->failures > 0;
    }
}

/* Joins the parts of the split fields again, once all of them can be read, and read together. */
static void rejoin(struct plan *plan, nanos now)
{
    FOR_EACH_FIELD (state, plan) {
        if (field_is_part(state) && (state->failures > 0 || now < state->apart_until)) {
            return;
        }
    }
    size_t kept = 0;
    FOR_EACH_FIELD (state, plan) {
        if (state->field.range.address == state->whole.address) {
            if (field_is_part(state)) {
                field_rejoin(state, now);
            }
            plan->fields.states[kept++] = *state;
        }
    }
    plan->fields.count = kept;
    plan->splits = 0;
}

void plan_restart(struct plan *plan, nanos now)
{
    FOR_EACH_FIELD (state, plan) {
        field_restart(state, now);
    }
    rejoin(plan, now);
    plan->was_complete = false;
}

void plan_read_again(struct plan *plan, nanos now)
{
    FOR_EACH_FIELD (state, plan) {
        /* What has been due for longest goes first, so a nanosecond puts the classes in order. */
        field_hasten(state, period_of(plan, state),
                     now - (POLL_ON_REQUEST - state->field.poll_class));
        state->is_in_step = true;
    }
}

/* When a field's next period begins, if it is read at `began`. */
static nanos start_of_period(const struct plan *plan, const struct field_state *state, nanos began)
{
    /* A fast field that is read a little late counts from when it was due: its mean rate holds. */
    nanos period = period_of(plan, state);
    nanos due = state->read_at + period;
    bool a_little_late = due <= began && began - due <= period / 2;
    nanos start = period == plan->periods.due[POLL_LIVE] && a_little_late ? due : began;

    /*
     * Fields that are all read at about the same time would fall due together ever after. So a
     * slow one's first period is cut short, by fractions that the golden ratio spreads evenly.
     */
    if (state->field.poll_class >= POLL_MODE && (state->read_at == LONG_AGO || state->is_in_step)) {
        nanos index = plan->address + (state - plan->fields.states);
        start -= period / 1000 * (index * GOLDEN_THOUSANDTHS % 1000);
    }
    return start;
}

/* Whether a read got a field that had been failing, at a time when no live value is known. */
static bool ends_outage(const struct plan *plan, struct range range)
{
    FOR_EACH_FIELD (state, plan) {
        bool had_failed =
            state->field.poll_class == POLL_LIVE ? state->failures > 0 : field_is_unreadable(state);
        if (had_failed && range_covers(range, state->field.range)) {
            return !has_live_reading(plan);
        }
    }
    return false;
}

void plan_was_read(struct plan *plan, struct range range, nanos began)
{
    if (ends_outage(plan, range)) {
        /* The other fields probably failed for the same reason, so they are tried again at once. */
        FOR_EACH_FIELD (state, plan) {
            field_retry(state, began);
        }
        plan->was_complete = false;
    }
    bool recovered = false;
    FOR_EACH_FIELD (state, plan) {
        if (range_covers(range, state->field.range)) {
            recovered |= state->failures > 0;
            field_note_read(state, start_of_period(plan, state, began));
        }
    }
    if (recovered) {
        rejoin(plan, began);
        choose_periods(plan);
    }
}

/* Whether the field failed when it was read alone, in a way that one bad register explains. */
static bool is_worth_splitting(const struct field_state *state, struct range failed)
{
    return state->field.range.address == failed.address &&
           state->field.range.count == failed.count && failed.count > 1 && field_is_needed(state) &&
           (state->refused || (field_is_unreadable(state) && state->exception == 0));
}

void plan_was_not_read(struct plan *plan, struct range range, const struct exchange *failure)
{
    bool found_bad_register = false;
    FOR_EACH_FIELD (state, plan) {
        if (range_covers(range, state->field.range)) {
            if (field_note_failure(state, failure, period_of(plan, state))) {
                forget_reading(plan, state);
            }
            found_bad_register |= field_has_proved_bad(state, range);
        }
    }
    for (size_t i = 0; i < plan->fields.count; i++) {
        struct field_state *state = &plan->fields.states[i];
        if (found_bad_register) {
            field_clear_suspicion(state);
        }
        if (field_is_part(state) && state->failures > 0 &&
            failure->ended - state->read_at > period_of(plan, state) + SEARCH_TIMEOUT) {
            forget_reading(plan, state);
        }
        if (plan->splits < MAX_SPLITS && is_worth_splitting(state, range)) {
            split(plan, i, failure->ended);
        }
    }
    choose_periods(plan);
}
