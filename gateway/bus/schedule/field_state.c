#include "gateway/bus/schedule/field_state.h"

enum {
    FAILURES_TO_GIVE_UP = 3,
    ILLEGAL_ADDRESS = 2,
    ILLEGAL_VALUE = 3,
};

#define FIRST_RETRY SECONDS(2)
#define LONGEST_RETRY SECONDS(30)

/* Long enough for two reads of a setting on the fullest line. */
#define SUSPICION_TIME SECONDS(1000)
#define TIME_APART SECONDS(7200)

struct field_state field_create(struct field field)
{
    return (struct field_state){
        .field = field,
        .whole = field.range,
        .read_at = LONG_AGO,
        .due_override = LONG_AGO,
        .wanted_until = field.poll_class == POLL_ON_REQUEST ? LONG_AGO : NEVER,
    };
}

static unsigned tries_allowed(const struct field_state *state)
{
    return state->field.poll_class == POLL_ON_REQUEST ? 1 : FAILURES_TO_GIVE_UP;
}

bool field_is_unreadable(const struct field_state *state)
{
    return state->failures >= tries_allowed(state);
}

bool field_has_proved_bad(const struct field_state *state, struct range failed)
{
    return state->refused && failed.count == 1 && state->failures == tries_allowed(state);
}

bool field_is_trusted(const struct field_state *state, nanos now)
{
    return state->failures == 0 && now >= state->apart_until &&
           (state->field.poll_class != POLL_ON_REQUEST || state->read_at != LONG_AGO);
}

bool field_list_may_grow(const struct field_list *list, struct range held, struct range range)
{
    bool allowed = layout_allows(&list->limits, range);
    for (size_t i = 0; allowed && i < list->count; i++) {
        const struct field_state *state = &list->states[i];
        bool is_failing = state->refused || (field_is_needed(state) && field_is_unreadable(state));
        allowed = !is_failing || !range_overlaps(range, state->field.range) ||
                  range_overlaps(held, state->field.range);
    }
    return allowed;
}

void field_note_read(struct field_state *state, nanos from)
{
    state->read_at = from;
    state->due_override = NEVER;
    state->failures = 0;
    state->refused = false;
    state->is_in_step = false;
}

bool field_note_failure(struct field_state *state, const struct exchange *failure, nanos period)
{
    nanos now = failure->ended;
    uint8_t exception = failure->outcome == OUTCOME_EXCEPTION ? failure->exception : 0;
    state->refused = exception == ILLEGAL_ADDRESS || exception == ILLEGAL_VALUE;
    if (state->refused) {
        /* Refused, then read alone, then refused again: the controller objects to the window. */
        if (state->failures == 0 && now < state->suspect_until) {
            state->apart_until = now + TIME_APART;
        }
        state->suspect_until = now + SUSPICION_TIME;
    }
    if (now > state->wanted_until) {
        return false;
    }
    state->failures++;
    state->exception = exception;
    state->due_override = now;
    if (!field_is_unreadable(state)) {
        return false;
    }
    nanos backoff = FIRST_RETRY << earlier(state->failures - tries_allowed(state), 6);
    state->due_override += earlier(backoff, later(LONGEST_RETRY, period));
    return true;
}

void field_clear_suspicion(struct field_state *state)
{
    state->suspect_until = state->apart_until = LONG_AGO;
}

struct field_state field_split(struct field_state *state, nanos now)
{
    state->due_override = now;
    state->failures = state->refused ? 1 : state->failures;
    struct field_state upper = *state;
    state->field.range.count /= 2;
    upper.field.range = range_between(range_end(state->field.range), range_end(upper.field.range));
    return upper;
}

void field_rejoin(struct field_state *state, nanos now)
{
    state->field.range = state->whole;
    state->due_override = now;
}

void field_hasten(struct field_state *state, nanos period, nanos when)
{
    state->due_override = earlier(field_due_at(state, period, when), when);
}

void field_restart(struct field_state *state, nanos now)
{
    state->read_at = LONG_AGO;
    state->due_override = now;
    state->failures = 0;
    state->refused = false;
}

void field_retry(struct field_state *state, nanos now)
{
    state->read_at = LONG_AGO;
    state->due_override = now;
    if (!state->refused && !field_is_part(state)) {
        state->failures = 0;
    } else if (field_is_unreadable(state)) {
        state->failures = tries_allowed(state) - 1;
    }
}
