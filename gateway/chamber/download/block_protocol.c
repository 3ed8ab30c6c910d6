#include "gateway/chamber/download/block_protocol.h"

#define IF_BROKEN "the profile was not loaded, and nothing was started"

/*
 * A controller that is busy with something else drops the blocks. If it held a profile of the same
 * name and length before, only the busy flag can show that: down before the last block, up after
 * it. No manual says just when the flag is up, so a doubt costs one more attempt and no more.
 */
static bool begin(struct transfer *transfer, nanos now, struct error *error)
{
    (void)now;
    transfer->needs_busy_sign =
        transfer->attempt == 1 &&
        encoded_profile_has_arrived(&transfer->encoded, transfer->state->controller, error);
    return true;
}

static bool send_block(struct transfer *transfer, struct exchange *exchange, nanos now)
{
    bool is_last = transfer->next + 1 == transfer->encoded.write_count;
    return (is_last && transfer->needs_busy_sign &&
            transfer_must_read_flag(transfer, exchange, now)) ||
           transfer_send_next(transfer, exchange, now);
}

static nanos pause_ends_at(struct transfer *transfer, nanos written_at)
{
    return written_at + SECONDS(transfer->state->controller->model->timing.block_pause_s);
}

const struct protocol block_protocol = {
    .is_paced = true,
    .if_broken = IF_BROKEN,
    .begin = begin,
    .send = send_block,
    .after_write = pause_ends_at,
};

/* Each block's request ends here, but for the last, whose result tells whether the load worked. */
static nanos answer_client(struct transfer *transfer, nanos now)
{
    struct pending *pending = transfer->pending;
    if (encoded_profile_is_whole(&transfer->encoded)) {
        pending_acknowledge(pending);
        return pause_ends_at(transfer, now);
    }
    struct value block = value_scaled((int32_t)transfer->next - 1, 0);
    pending_add_value(pending, (struct written){"profile/block", .value = block, WRITE_DONE});
    transfer->pending = NULL;
    pending_end(pending, true);
    return NEVER;
}

const struct protocol relay_protocol = {
    .is_paced = true,
    .is_relayed = true,
    .if_broken = IF_BROKEN,
    .send = transfer_send_next,
    .after_write = answer_client,
};

bool relay_take_block(struct encoded_profile *encoded, const struct controller *controller,
                      const struct request *request, struct error *error)
{
    const struct profile_format *format = controller->model->profiles;
    size_t offset = (size_t)request->writes[0].address - format->address;
    size_t block = offset / format->block_words;
    if (request->count != format->block_words || offset % format->block_words != 0) {
        return error_set(error, ERROR_INVALID,
                         "register %u: a profile is written in whole blocks of %u from %u",
                         request->writes[0].address, format->block_words, format->address);
    }
    if (block != encoded->blocks) {
        error_set(error, ERROR_WRONG_STATE, "block %zu is out of turn: ", block);
        return encoded->blocks == 0
                   ? error_append(error, "a transfer begins with the header")
                   : error_append(error, "the transfer is over; wait %u s and send the header",
                                  controller->model->timing.recovery_s);
    }
    uint16_t words[MAX_BLOCK_WORDS];
    for (size_t i = 0; i < request->count; i++) {
        words[i] = request->writes[i].word;
    }
    return encoded_profile_add_block(encoded, controller, words, error);
}

void relay_resume(struct transfer *transfer)
{
    transfer_rest_until(transfer, pause_ends_at(transfer, transfer->written_at));
    device_wake(transfer->state->controller->device);
}
