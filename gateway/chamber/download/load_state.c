#include "gateway/chamber/download/load_state.h"

static nanos recovered_at(const struct load_state *state, nanos now)
{
    return now + SECONDS(state->controller->model->timing.recovery_s);
}

static bool edits_in_place(const struct load_state *state)
{
    return model_edits_in_place(state->controller->model);
}

void load_state_open(struct load_state *state, struct controller *controller, bool unfinished,
                     void (*on_change)(struct load_state *state, nanos now), nanos now)
{
    *state = (struct load_state){
        .controller = controller,
        .status.unfinished = unfinished,
        .transfer_allowed_at = LONG_AGO,
        .on_change = on_change,
        .start_allowed_at = LONG_AGO,
        .busy_until = LONG_AGO,
    };
    if (unfinished && !edits_in_place(state)) {
        load_state_note_broken_attempt(state, now);
    }
}

static void set_unfinished(struct load_state *state, bool unfinished, nanos now)
{
    if (state->status.unfinished != unfinished) {
        state->status.unfinished = unfinished;
        state->on_change(state, now);
    }
}

/*
 * A controller that takes blocks discards a broken transfer after its recovery time. One that is
 * edited in place keeps the half profile, which counts as whole once someone runs it at the panel.
 */
void load_state_update(struct load_state *state, nanos now)
{
    if (!load_state_is_loading(state) &&
        (edits_in_place(state) ? controller_runs_profile(state->controller)
                               : now >= state->transfer_allowed_at)) {
        set_unfinished(state, false, now);
    }
}

bool load_state_is_loading(const struct load_state *state)
{
    enum transfer_state phase = state->status.state;
    return phase == TRANSFER_WAITING || phase == TRANSFER_SENDING || phase == TRANSFER_INSTALLING;
}

bool load_state_explains_busy(const struct load_state *state)
{
    const struct controller *controller = state->controller;
    return state->status.state == TRANSFER_SENDING || state->status.state == TRANSFER_INSTALLING ||
           controller_read_at(controller, controller->model->busy.address) < state->busy_until;
}

bool load_state_allows_start(const struct load_state *state, nanos now, struct error *error)
{
    if (edits_in_place(state) && state->status.unfinished) {
        return error_set(error, ERROR_WRONG_STATE,
                         "the controller may hold half of a profile, whose load or edit did not "
                         "end; load one, or save the edit");
    }
    return now >= state->start_allowed_at ||
           error_set(error, ERROR_WRONG_STATE,
                     "a load has just failed, so nothing is started; load again, or wait %u s to "
                     "start what the controller holds",
                     state->controller->model->timing.recovery_s);
}

void load_state_show(struct load_state *state, struct transfer_status status, nanos now)
{
    const struct transfer_status *shown = &state->status;
    if (status.state != shown->state || status.sent != shown->sent ||
        status.attempt != shown->attempt) {
        status.unfinished = status.state == TRANSFER_SENDING ||
                            (shown->unfinished && status.state != TRANSFER_DONE);
        state->status = status;
        state->on_change(state, now);
    }
}

void load_state_note_write(struct load_state *state, nanos now)
{
    controller_note_disturbance(state->controller, now);
    state->busy_until = recovered_at(state, now);
    if (!edits_in_place(state)) {
        state->transfer_allowed_at = recovered_at(state, now);
    }
}

void load_state_note_broken_attempt(struct load_state *state, nanos now)
{
    state->transfer_allowed_at = recovered_at(state, now);
}

void load_state_note_failed_load(struct load_state *state, nanos now)
{
    state->start_allowed_at = recovered_at(state, now);
}

void load_state_note_loaded(struct load_state *state, const struct profile *profile)
{
    state->transfer_allowed_at = state->start_allowed_at = state->busy_until = LONG_AGO;
    controller_note_profile(state->controller, profile);
}

bool load_state_allows_edit(const struct load_state *state, const struct sender *sender,
                            enum edit_part part, nanos now, struct error *error)
{
    return edit_lock_allows(&state->lock, sender, part, state->controller->config->name, now,
                            error);
}

void load_state_note_edit(struct load_state *state, const struct sender *sender,
                          enum edit_part part, nanos now)
{
    bool is_holder = edit_lock_is_own(&state->lock, sender);
    /* A save selects no step, so it does not take the lock from a client that has fallen silent. */
    if (part == EDIT_NONE || (part == EDIT_SAVES && !is_holder)) {
        return;
    }
    edit_lock_give(&state->lock, sender, part, now);
    state->holder_made_all_edits &= is_holder;
    if (edit_changes_profile(part)) {
        state->holder_made_all_edits |= part == EDIT_CREATES || !state->status.unfinished;
        controller_note_profile(state->controller, NULL);
        set_unfinished(state, true, now);
    } else if (part == EDIT_SAVES && state->holder_made_all_edits) {
        state->holder_made_all_edits = false;
        set_unfinished(state, false, now);
    }
}

void load_state_note_replacement(struct load_state *state, const struct sender *sender, nanos now)
{
    edit_lock_give(&state->lock, sender, EDIT_ENDS, now);
    state->holder_made_all_edits = false;
    controller_note_profile(state->controller, NULL);
}

void load_state_forget_client(struct load_state *state, const void *client)
{
    edit_lock_forget_client(&state->lock, client);
}
