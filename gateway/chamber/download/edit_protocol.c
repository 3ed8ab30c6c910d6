#include "gateway/chamber/download/edit_protocol.h"

static bool begin(struct transfer *transfer, nanos now, struct error *error)
{
    const struct sender *sender = &transfer->pending->sender;
    if (!load_state_allows_edit(transfer->state, sender, EDIT_SELECTS, now, error)) {
        return false;
    }
    load_state_note_replacement(transfer->state, sender, now);
    return true;
}

static nanos pause_ends_at(const struct transfer *transfer, nanos now)
{
    return now + SECONDS(transfer->state->controller->model->timing.block_pause_s);
}

/* A busy controller acknowledges an edit and drops it, and nothing would show that later. */
static bool send_edit(struct transfer *transfer, struct exchange *exchange, nanos now)
{
    const struct controller *controller = transfer->state->controller;
    bool flag_is_old =
        now - controller_read_at(controller, controller->model->busy.address) > FLAG_LIFETIME;
    if ((flag_is_old || transfer_follows_save(transfer)) &&
        transfer_must_read_flag(transfer, exchange, now)) {
        return true;
    }
    struct error error;
    if (transfer->was_busy_early) {
        controller_busy_error(controller, &error);
        transfer_retry(transfer, &error, now);
    } else if (controller_is_busy(controller)) {
        transfer_rest_until(transfer, pause_ends_at(transfer, now));
    } else if (transfer_check_free(transfer, &error)) {
        return transfer_send_next(transfer, exchange, now);
    } else {
        transfer_fail(transfer, &error, now);
    }
    return false;
}

static nanos after_edit(struct transfer *transfer, nanos now)
{
    return transfer_follows_save(transfer) ? pause_ends_at(transfer, now) : now;
}

const struct protocol edit_protocol = {
    .if_broken = "the profile was not loaded, the one before may be gone, and nothing was started",
    .begin = begin,
    .send = send_edit,
    .after_write = after_edit,
};
