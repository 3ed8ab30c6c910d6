#include "gateway/chamber/download/download.h"

#include <stdlib.h>

#include "gateway/base/memory.h"
#include "gateway/chamber/download/block_protocol.h"
#include "gateway/chamber/download/edit_protocol.h"

void download_update(struct download *download, nanos now)
{
    if (download->transfer != NULL) {
        transfer_update(download->transfer);
    } else {
        load_state_update(download->state, now);
    }
}

bool download_check_idle(const struct download *download, struct error *error)
{
    return download->transfer == NULL ||
           error_set(error, ERROR_BUSY,
                     "%s is loading the profile \"%s\"; wait for it, or send " COMMAND_CANCEL,
                     download->state->controller->config->name,
                     download->transfer->encoded.profile.name);
}

bool download_may_begin(const struct download *download, struct error *error)
{
    const struct controller *controller = download->state->controller;
    if (controller->model->profiles == NULL) {
        return error_set(error, ERROR_UNSUPPORTED, "the %s takes no profiles",
                         controller->model->title);
    }
    return controller_check_writable(controller, error) &&
           controller_check_online(controller, error) && download_check_idle(download, error);
}

void download_refuse(struct download *download, struct pending *pending, nanos now)
{
    /*
     * No start needs to be held off in two cases: no client follows up a retained command that the
     * broker replays, and a start is refused anyway while the controller is busy.
     */
    if (pending->error.code != ERROR_RETAINED && pending->error.code != ERROR_BUSY) {
        load_state_note_failed_load(download->state, now);
    }
    pending_end(pending, false);
}

static void on_end(struct transfer *transfer, const struct error *error, nanos now)
{
    struct download *download = transfer->owner;
    struct pending *pending = transfer->pending;
    download->transfer = NULL;
    if (error == NULL) {
        struct value name = controller_reading(download->state->controller, ROLE_PROFILE_NAME);
        struct value steps = value_scaled((int32_t)transfer->encoded.profile.step_count, 0);
        pending_add_value(
            pending, (struct written){"profile/name", transfer->name_before, name, WRITE_DONE});
        pending_add_value(pending, (struct written){"profile/steps", .value = steps, WRITE_DONE});
        download->on_loaded(download, pending, now);
    } else {
        download->on_failed(download);
        if (pending != NULL) {
            pending->error = *error;
            download_refuse(download, pending, now);
        }
    }
    for (size_t i = 0; i < download->cancel_count; i++) {
        /* It counts as a write, so that a repeat of it cannot end a later transfer. */
        pending_note_write(download->cancels[i], now);
        pending_end(download->cancels[i], true);
    }
    download->cancel_count = 0;
    encoded_profile_free(&transfer->encoded);
    free(transfer);
}

static bool begin(struct download *download, const struct protocol *protocol,
                  struct pending *pending, const struct encoded_profile *encoded)
{
    struct transfer *transfer = allocate(1, sizeof *transfer);
    *transfer =
        (struct transfer){protocol, download->state, *encoded, pending, on_end, .owner = download};
    if (!transfer_submit(transfer)) {
        free(transfer);
        return false;
    }
    download->transfer = transfer;
    return true;
}

bool download_begin(struct download *download, struct pending *pending,
                    const struct encoded_profile *encoded)
{
    bool edits = model_edits_in_place(download->state->controller->model);
    return begin(download, edits ? &edit_protocol : &block_protocol, pending, encoded);
}

bool download_has_register(const struct download *download, uint16_t address)
{
    const struct profile_format *format = download->state->controller->model->profiles;
    return format != NULL && address >= format->address &&
           address < format->address + (format->max_steps + 1) * format->block_words;
}

static bool awaits_block_from(const struct transfer *transfer, const void *client)
{
    return transfer != NULL && transfer->protocol->is_relayed && transfer->job.client == client &&
           !encoded_profile_is_whole(&transfer->encoded);
}

void download_relay_block(struct download *download, struct pending *pending,
                          const struct request *request, nanos now)
{
    const struct controller *controller = download->state->controller;
    struct transfer *transfer = download->transfer;
    if (awaits_block_from(transfer, request->sender.client) && transfer->pending == NULL) {
        transfer->pending = pending;
        if (relay_take_block(&transfer->encoded, controller, request, &pending->error)) {
            relay_resume(transfer);
        } else {
            /* A block that is refused spoils the transfer, as it would at the controller. */
            transfer_fail(transfer, &pending->error, now);
        }
        return;
    }
    struct encoded_profile header = {0};
    if (!download_may_begin(download, &pending->error) ||
        !relay_take_block(&header, controller, request, &pending->error) ||
        !begin(download, &relay_protocol, pending, &header)) {
        encoded_profile_free(&header);
        download_refuse(download, pending, now);
    }
}

void download_cancel(struct download *download, struct pending *pending, nanos now)
{
    if (download->transfer == NULL) {
        pending_end(pending,
                    error_set(&pending->error, ERROR_WRONG_STATE, "no transfer is under way"));
    } else if (download->cancel_count == MAX_WAITING_CANCELS) {
        pending_end(pending,
                    error_set(&pending->error, ERROR_BUSY, "the transfer is being cancelled"));
    } else {
        download->cancels[download->cancel_count++] = pending;
        transfer_cancel(download->transfer, "the transfer was cancelled", now);
    }
}

void download_abort(struct download *download, const char *why, nanos now)
{
    if (download->transfer != NULL) {
        transfer_cancel(download->transfer, why, now);
    }
}

void download_forget_client(struct download *download, const void *client, nanos now)
{
    load_state_forget_client(download->state, client);
    if (awaits_block_from(download->transfer, client)) {
        download_abort(download, "its client has gone", now);
    }
}
