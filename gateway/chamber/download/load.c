#include "gateway/chamber/download/load.h"

#include <stdlib.h>
#include <string.h>

#include "gateway/base/memory.h"
#include "gateway/chamber/download/transfer.h"
#include "gateway/chamber/internal.h"
#include "gateway/chamber/write/command.h"
#include "gateway/chamber/write/guard.h"

static bool may_load(const struct chamber *chamber, struct error *error)
{
    if (chamber->config->model->profiles == NULL) {
        return error_set(error, ERROR_UNSUPPORTED, "the %s takes no profiles",
                         chamber->config->model->title);
    }
    return guard_chamber_is_writable(chamber, error) &&
           (chamber_is_online(chamber) || chamber_offline_error(chamber, error)) &&
           (chamber->transfer == NULL || transfer_busy_error(chamber->transfer, error));
}

/* Adds the writes that start the profile, if the arguments ask for that. */
static bool plan_start(struct write_job *write_job, const struct profile *profile,
                       const struct assignment *arguments, size_t count)
{
    const struct assignment *step = NULL;
    bool start = false;
    for (size_t i = 0; i < count; i++) {
        if (strcmp(arguments[i].name, "step") == 0) {
            step = &arguments[i];
        } else if (strcmp(arguments[i].name, "start") != 0) {
            return command_refuse_argument(write_job, &arguments[i]);
        } else if (!command_read_flag(write_job, &arguments[i], &start)) {
            return false;
        }
    }
    if (!start) {
        return true;
    }
    if (step != NULL && step->value.number > (double)profile->step_count) {
        return error_set(&write_job->error, ERROR_OUT_OF_RANGE,
                         "step: the profile has %zu steps, so there is no step %s",
                         profile->step_count, value_spelled(&step->value).text);
    }
    return command_translate(write_job, "profile/start", step, step != NULL) &&
           (step == NULL || step_map_may_start_at(write_job->chamber, profile,
                                                  (unsigned)step->value.number, &write_job->error));
}

/* True if it will get the outcome of a load that is loading or starting. */
static bool follow_if_repeat(struct write_job *write_job)
{
    const struct chamber *chamber = write_job->chamber;
    struct write_job *other = NULL;
    LIST_FOREACH (other, &chamber->write_jobs, link) {
        if (write_job_follow_if_repeat(write_job, other)) {
            return true;
        }
    }
    other = chamber->transfer != NULL ? chamber->transfer->write_job : NULL;
    return other != NULL && write_job_follow_if_repeat(write_job, other);
}

void request_load(struct chamber *chamber, const struct request *request, const struct load *load,
                  const struct assignment *arguments, size_t count, nanos now)
{
    struct write_job *write_job =
        write_job_create(chamber, request, COMMAND_LOAD, MAX_COMMAND_WRITES);
    if (follow_if_repeat(write_job) || write_job_conclude_if_repeat(write_job, now)) {
        return;
    }
    struct transfer *transfer = transfer_create(write_job);
    if (!may_load(chamber, &write_job->error) ||
        !encoded_profile_pack(&transfer->encoded, chamber, load, &write_job->error) ||
        !plan_start(write_job, &transfer->encoded.profile, arguments, count) ||
        !transfer_submit(transfer)) {
        transfer_destroy(transfer);
        write_job_conclude(write_job, false);
    }
}

bool load_takes_write(const struct chamber *chamber, const struct register_write *writes,
                      size_t count)
{
    const struct profile_format *format = chamber->config->model->profiles;
    return count > 0 && format != NULL && writes[0].address >= format->address &&
           writes[0].address < format->address + (format->max_steps + 1) * format->block_words;
}

/* The words of a write that is the block numbered `block`. */
static bool read_block(struct write_job *write_job, const struct register_write *writes,
                       size_t count, size_t block, uint16_t *words)
{
    const struct profile_format *format = write_job->chamber->config->model->profiles;
    size_t offset = (size_t)writes[0].address - format->address;
    if (count != format->block_words || offset % format->block_words != 0) {
        return error_set(&write_job->error, ERROR_INVALID,
                         "register %u: a profile is written in whole blocks of %u from %u",
                         writes[0].address, format->block_words, format->address);
    }
    if (offset / format->block_words != block) {
        return error_set(&write_job->error, ERROR_WRONG_STATE, "block %zu is out of turn: %s",
                         offset / format->block_words,
                         block == 0 ? "a transfer begins with the header"
                                    : "the transfer is over; wait 20 s and send the header");
    }
    for (size_t i = 0; i < count; i++) {
        words[i] = writes[i].word;
    }
    return true;
}

static bool relay_header(struct write_job *write_job, const struct register_write *writes,
                         size_t count)
{
    struct transfer *transfer = transfer_create(write_job);
    transfer->relayed = true;
    uint16_t words[MAX_BLOCK_WORDS];
    if (may_load(write_job->chamber, &write_job->error) &&
        read_block(write_job, writes, count, 0, words) &&
        encoded_profile_add_block(&transfer->encoded, write_job->chamber, words,
                                  &write_job->error) &&
        transfer_submit(transfer)) {
        return true;
    }
    transfer_destroy(transfer);
    return false;
}

/* A block that is refused spoils the transfer, as it would at the controller. */
static void relay_step(struct transfer *transfer, struct write_job *write_job,
                       const struct register_write *writes, size_t count, nanos now)
{
    uint16_t words[MAX_BLOCK_WORDS];
    transfer->write_job = write_job;
    if (read_block(write_job, writes, count, transfer->encoded.blocks, words) &&
        encoded_profile_add_block(&transfer->encoded, write_job->chamber, words,
                                  &write_job->error)) {
        transfer_resume(transfer);
    } else {
        transfer_fail(transfer, &write_job->error, now);
    }
}

static bool awaits_block_from(const struct transfer *transfer, const void *client)
{
    return transfer != NULL && transfer->relayed && transfer->job.client == client &&
           !encoded_profile_is_whole(&transfer->encoded);
}

void load_relay_block(struct chamber *chamber, const struct request *request,
                      const struct register_write *writes, size_t count, nanos now)
{
    struct write_job *write_job = write_job_create(chamber, request, COMMAND_LOAD, 0);
    struct transfer *transfer = chamber->transfer;
    if (awaits_block_from(transfer, request->client) && transfer->write_job == NULL) {
        relay_step(transfer, write_job, writes, count, now);
    } else if (!relay_header(write_job, writes, count)) {
        write_job_conclude(write_job, false);
    }
}

void request_forget_client(struct chamber *chamber, const void *client, nanos now)
{
    edit_lock_forget_client(chamber, client);
    struct write_job *write_job = NULL;
    LIST_FOREACH (write_job, &chamber->write_jobs, link) {
        write_job->request.client =
            write_job->request.client != client ? write_job->request.client : NULL;
    }
    if (awaits_block_from(chamber->transfer, client)) {
        transfer_cancel(chamber->transfer, "its client has gone", NULL, now);
    }
}

void load_cancel(struct chamber *chamber, const struct request *request,
                 const struct assignment *arguments, size_t count, nanos now)
{
    struct write_job *write_job = write_job_create(chamber, request, COMMAND_CANCEL, 0);
    if (write_job_conclude_if_repeat(write_job, now)) {
        return;
    }
    if (count > 0) {
        write_job_conclude(write_job, command_refuse_argument(write_job, &arguments[0]));
    } else if (chamber->transfer == NULL) {
        write_job_conclude(
            write_job, error_set(&write_job->error, ERROR_WRONG_STATE, "no transfer is under way"));
    } else {
        transfer_cancel(chamber->transfer, "the transfer was cancelled", write_job, now);
    }
}
