/* A transfer's life apart from the wire: how it is queued, shown and ended. */
#include "gateway/chamber/download/transfer.h"

#include <stdio.h>
#include <stdlib.h>

#include "gateway/base/memory.h"
#include "gateway/chamber/internal.h"

/* For the start that follows a load, on a line that other loads may fill. */
#define START_TIMEOUT SECONDS(30)

const char *transfer_state_name(enum transfer_state state)
{
    static const char *const names[] = {
        [TRANSFER_IDLE] = "idle",       [TRANSFER_WAITING] = "waiting",
        [TRANSFER_SENDING] = "sending", [TRANSFER_INSTALLING] = "installing",
        [TRANSFER_DONE] = "done",       [TRANSFER_FAILED] = "failed",
    };
    return names[state];
}

struct transfer *transfer_create(struct write_job *write_job)
{
    struct transfer *transfer = allocate(1, sizeof *transfer);
    transfer->job = (struct job){&transfer_job_ops, write_job->request.client,
                                 .deadline = write_job->request.deadline, .not_before = LONG_AGO};
    transfer->chamber = write_job->chamber;
    transfer->write_job = write_job;
    transfer->attempt = 1;
    transfer->reads_began = NEVER;
    transfer->written_at = LONG_AGO;
    return transfer;
}

void transfer_destroy(struct transfer *transfer)
{
    encoded_profile_free(&transfer->encoded);
    free(transfer);
}

bool transfer_submit(struct transfer *transfer)
{
    if (!write_job_join_queue(transfer->write_job, &transfer->job)) {
        return false;
    }
    transfer->chamber->transfer = transfer;
    return true;
}

bool transfer_busy_error(const struct transfer *transfer, struct error *error)
{
    return error_set(error, ERROR_BUSY,
                     "%s is loading the profile \"%s\"; wait for it, or send " COMMAND_CANCEL,
                     transfer->chamber->config->name, transfer->encoded.profile.name);
}

static unsigned blocks_sent(const struct transfer *transfer)
{
    const struct encoded_profile *encoded = &transfer->encoded;
    return transfer->next < encoded->write_count ? encoded->writes[transfer->next].block
                                                 : (unsigned)encoded->blocks;
}

void transfer_show(struct transfer *transfer, enum transfer_state state, nanos now)
{
    struct chamber *chamber = transfer->chamber;
    struct transfer_status *status = &chamber->transfer_status;
    if (status->state == state && status->sent == blocks_sent(transfer) &&
        status->attempt == transfer->attempt) {
        return;
    }
    status->state = state;
    snprintf(status->name, sizeof status->name, "%s", transfer->encoded.profile.name);
    status->sent = blocks_sent(transfer);
    status->total = (unsigned)transfer->encoded.profile.step_count + 1;
    status->attempt = transfer->attempt;
    status->unfinished =
        state == TRANSFER_SENDING || (status->unfinished && state != TRANSFER_DONE);
    CHAMBER_NOTIFY(chamber, on_transfer, chamber);
    notify_changes(chamber, now);
}

/* Half of an edit stays for good, so to assume one would bar every start after every restart. */
void transfer_recall(struct chamber *chamber, struct chamber_past past, nanos now)
{
    bool edits = chamber_edits_in_place(chamber);
    bool unfinished = past.transfer_may_be_unfinished && !(edits && past.is_assumed);
    chamber->transfer_status.unfinished = unfinished;
    chamber->header_allowed_at = unfinished && !edits ? now + TRANSFER_QUIET : LONG_AGO;
}

void transfer_set_unfinished(struct chamber *chamber, bool unfinished)
{
    if (chamber->transfer_status.unfinished != unfinished) {
        chamber->transfer_status.unfinished = unfinished;
        CHAMBER_NOTIFY(chamber, on_transfer, chamber);
    }
}

/* A controller drops blocks by itself. An edited profile counts as whole once its panel runs it. */
void transfer_note_time(struct chamber *chamber, nanos now)
{
    if (chamber->start_allowed_at == NEVER) {
        chamber->start_allowed_at = now + TRANSFER_QUIET;
    }
    if (chamber->transfer != NULL && chamber->was_busy) {
        transfer_note_busy(chamber->transfer);
    }
    if (chamber->transfer == NULL &&
        (chamber_edits_in_place(chamber) ? chamber->was_running
                                         : now >= chamber->header_allowed_at)) {
        transfer_set_unfinished(chamber, false);
    }
}

void transfer_acknowledge(struct transfer *transfer, nanos now)
{
    struct write_job *write_job = transfer->write_job;
    if (transfer->relayed && encoded_profile_is_whole(&transfer->encoded)) {
        write_job_settle(write_job, NULL);
    } else if (transfer->relayed) {
        struct value block = value_scaled((int32_t)transfer->next - 1, 0);
        write_job->loaded[write_job->loaded_count++] =
            (struct written){"profile/block", .value = block};
        write_job->on_wire_at = now;
        transfer->write_job = NULL;
        write_job_conclude(write_job, true);
    }
}

/* Leaves the scheduler and the chamber, and returns the command that awaits the outcome. */
static struct write_job *withdraw(struct transfer *transfer, enum transfer_state state, nanos now)
{
    struct chamber *chamber = transfer->chamber;
    job_release(&transfer->job);
    chamber->transfer = NULL;
    if (transfer->begun) {
        plan_hasten(device_plan(chamber->device), chamber->config->model->busy.address, now);
        device_wake(chamber->device);
        transfer_show(transfer, state, now);
    }
    if (transfer->write_job != NULL && transfer->written_at != LONG_AGO) {
        transfer->write_job->on_wire_at = transfer->written_at;
    }
    return transfer->write_job;
}

void transfer_succeed(struct transfer *transfer, nanos now)
{
    struct chamber *chamber = transfer->chamber;
    chamber->header_allowed_at = LONG_AGO;
    chamber->start_allowed_at = LONG_AGO;
    step_map_learn(chamber, &transfer->encoded.profile);
    struct write_job *write_job = withdraw(transfer, TRANSFER_DONE, now);
    struct value name = chamber_reading(chamber, ROLE_PROFILE_NAME);
    struct value steps = value_scaled((int32_t)transfer->encoded.profile.step_count, 0);
    write_job->loaded[write_job->loaded_count++] =
        (struct written){"profile/name", transfer->name_before, .value = name};
    write_job->loaded[write_job->loaded_count++] =
        (struct written){"profile/steps", .value = steps};
    transfer_destroy(transfer);
    if (write_job->count == 0) {
        write_job_conclude(write_job, true);
        return;
    }
    write_job->only_profile = name;
    write_job->job.deadline = now + START_TIMEOUT;
    write_job_submit(write_job, now);
}

static void explain(const struct transfer *transfer, struct error *error)
{
    if (transfer->attempt > 1) {
        error_append(error, " (attempt %u)", transfer->attempt);
    }
    if (transfer->written_at == LONG_AGO) {
        error_append(error, "; nothing was written");
    } else if (transfer->may_have_arrived && error->code != ERROR_NOT_APPLIED) {
        error_append(error, "; the controller may hold the new profile, which was not started");
    } else if (chamber_edits_in_place(transfer->chamber)) {
        error_append(
            error,
            "; the profile was not loaded, the one before may be gone, and nothing was started");
    } else {
        error_append(error, "; the profile was not loaded, and nothing was started");
    }
}

void transfer_fail(struct transfer *transfer, const struct error *error, nanos now)
{
    if (transfer->written_at != LONG_AGO) {
        transfer->chamber->start_allowed_at = now + TRANSFER_QUIET;
    }
    struct error outcome = *error;
    explain(transfer, &outcome);
    struct write_job *write_job = withdraw(transfer, TRANSFER_FAILED, now);
    if (write_job != NULL) {
        write_job->error = outcome;
        write_job_conclude(write_job, false);
    }
    while (!SLIST_EMPTY(&transfer->cancellers)) {
        struct write_job *canceller = SLIST_FIRST(&transfer->cancellers);
        SLIST_REMOVE_HEAD(&transfer->cancellers, waiting);
        canceller->on_wire_at = now; /* so that its repeat cannot end a later transfer */
        write_job_conclude(canceller, true);
    }
    transfer_destroy(transfer);
}

void transfer_cancel(struct transfer *transfer, const char *why, struct write_job *canceller,
                     nanos now)
{
    if (canceller != NULL) {
        SLIST_INSERT_HEAD(&transfer->cancellers, canceller, waiting);
    }
    transfer->cancel_why = why;
    if (!job_is_on_the_wire(&transfer->job)) {
        struct error error;
        error_set(&error, ERROR_CANCELLED, "%s", why);
        transfer_fail(transfer, &error, now);
    }
}
