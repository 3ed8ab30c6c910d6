#include "gateway/bus/schedule/window.h"

#include <assert.h>

/* What a window gains by holding a field of each class. */
static const unsigned worth_of[] = {
    [POLL_LIVE] = 16,    [POLL_STATUS] = 4,     [POLL_MODE] = 2,
    [POLL_SETTINGS] = 1, [POLL_ON_REQUEST] = 1,
};

struct search {
    const struct field_list *fields;
    const struct periods *periods;
    const struct field_state *due; /* the field that the read is for */
    nanos now;
};

/* Live values always are. Others are if they fall due before the due field is read next time. */
static bool is_worth_taking(const struct search *search, const struct field_state *state)
{
    const struct field_state *due = search->due;
    const struct periods *periods = search->periods;
    nanos now = search->now;
    if (state == due || !field_is_trusted(state, now) || !field_is_trusted(due, now)) {
        return state == due;
    }
    enum poll_class pace = field_pace(state);
    nanos next_chance = now;
    if (due->field.poll_class == POLL_LIVE && due->read_at != LONG_AGO) {
        next_chance += later(periods->due[POLL_LIVE], (now - due->read_at) * 9 / 8);
        /* One that falls due just before that can wait: its own read will take the live values. */
        next_chance -= (periods->latest[pace] - periods->due[pace]) / 3;
    } else if (state->field.poll_class >= due->field.poll_class) {
        next_chance += periods->due[field_pace(due)];
    }
    return state->field.poll_class == POLL_LIVE ||
           field_due_at(state, periods->due[pace], now) <= next_chance;
}

/* Fills a window that begins with the field `first` and holds the due one. Returns its worth. */
static unsigned fill(const struct search *search, size_t first, struct window *window)
{
    const struct field_list *fields = search->fields;
    struct field due = search->due->field;
    *window = (struct window){range_joined(fields->states[first].field.range, due.range),
                              .on_request = due.poll_class == POLL_ON_REQUEST};
    if (!field_list_may_grow(fields, due.range, window->range)) {
        return 0;
    }
    unsigned worth = 0;
    for (size_t i = first; i < fields->count; i++) {
        struct field field = fields->states[i].field;
        struct range joined = range_joined(window->range, field.range);
        if (is_worth_taking(search, &fields->states[i]) &&
            field_list_may_grow(fields, window->range, joined)) {
            window->range = joined;
            window->live |= field.poll_class == POLL_LIVE;
            worth += worth_of[field.poll_class];
        }
    }
    return worth;
}

struct window window_choose(const struct field_list *fields, const struct periods *periods,
                            size_t due, nanos now)
{
    struct search search = {fields, periods, &fields->states[due], now};
    struct window best = {0};
    unsigned best_worth = 0;
    for (size_t first = 0; first <= due; first++) {
        struct window window;
        unsigned worth =
            is_worth_taking(&search, &fields->states[first]) ? fill(&search, first, &window) : 0;
        if (worth > best_worth) {
            best = window;
            best_worth = worth;
        }
    }
    assert(range_covers(best.range, search.due->field.range));
    return best;
}
