/* Clients' reads of raw registers, served from the image. */
#include <assert.h>

#include "gateway/chamber/internal.h"

enum answer {
    ANSWER_WORDS,
    ANSWER_ERROR,
    ANSWER_LATER,
};

static enum answer find_answer(struct chamber *chamber, struct register_read *read,
                               struct error *error)
{
    struct range range = {read->address, read->count};
    if (!chamber_is_online(chamber)) {
        chamber_offline_error(chamber, error);
        return ANSWER_ERROR;
    }
    if (image_copy_for_client(chamber->image, range, read->words)) {
        struct range flag = {chamber->config->model->busy.address, 1};
        if (chamber_is_loading(chamber) && range_covers(range, flag)) {
            read->words[flag.address - range.address] = 1;
        }
        return ANSWER_WORDS;
    }
    int exception = plan_refusal(device_plan(chamber->device), range);
    if (exception < 0) {
        return ANSWER_LATER;
    }
    error_set(error, exception > 0 ? ERROR_REFUSED : ERROR_OFFLINE,
              "the controller does not give registers %u-%u", range.address, range_end(range) - 1);
    if (exception > 0) {
        error->exception = (uint8_t)exception;
    }
    return ANSWER_ERROR;
}

static bool is_in_map(const struct model *model, struct range range, struct error *error)
{
    for (unsigned address = range.address; address < range_end(range); address++) {
        if (!model_has_register(model, address)) {
            return error_set(error, ERROR_UNKNOWN_POINT, "the %s has no register %u", model->title,
                             address);
        }
    }
    return true;
}

void chamber_read(struct chamber *chamber, struct register_read *read, nanos now)
{
    assert(read->count >= 1 && read->count <= MAX_CLIENT_READ);
    struct range range = {read->address, read->count};
    struct error error;
    if (!is_in_map(chamber->config->model, range, &error)) {
        read->done(read, &error);
        return;
    }
    if (plan_request(device_plan(chamber->device), range, now)) {
        device_wake(chamber->device);
    }
    enum answer answer = find_answer(chamber, read, &error);
    if (answer == ANSWER_LATER) {
        LIST_INSERT_HEAD(&chamber->waiting_reads, read, link);
    } else {
        read->done(read, answer == ANSWER_ERROR ? &error : NULL);
    }
}

void reads_resume(struct chamber *chamber, nanos now)
{
    struct register_read *read = LIST_FIRST(&chamber->waiting_reads);
    while (read != NULL) {
        struct register_read *next = LIST_NEXT(read, link);
        struct error error;
        /* What it waits for may have left the rounds meanwhile. */
        plan_request(device_plan(chamber->device), (struct range){read->address, read->count}, now);
        enum answer answer = find_answer(chamber, read, &error);
        if (answer != ANSWER_LATER) {
            LIST_REMOVE(read, link);
            read->done(read, answer == ANSWER_ERROR ? &error : NULL);
        }
        read = next;
    }
}
