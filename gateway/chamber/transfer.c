/* A transfer's life apart from the wire: how it is queued, shown and ended. */
#include "gateway/chamber/transfer.h"

#include <stdio.h>
#include <stdlib.h>

#include "gateway/base/memory.h"
#include "gateway/chamber/internal.h"

/* For the start that follows a load, on a line that other loads may fill. */
#define START_PATIENCE SECONDS(30)

const char *transfer_state_name(enum transfer_state state)
{
    static const char *const names[] = {
        [TRANSFER_IDLE] = "idle",       [TRANSFER_WAITING] = "waiting",
        [TRANSFER_SENDING] = "sending", [TRANSFER_INSTALLING] = "installing",
        [TRANSFER_DONE] = "done",       [TRANSFER_FAILED] = "failed",
    };
    return names[state];
}

struct transfer *transfer_create(struct command *command)
{
    struct transfer *transfer = allocate(1, sizeof *transfer);
    transfer->job = (struct job){&transfer_job_ops, command->order.client,
                                 .deadline = command->order.deadline, .not_before = LONG_AGO};
    transfer->chamber = command->chamber;
    transfer->command = command;
    transfer->attempt = 1;
    transfer->reads_began = NEVER;
    transfer->written_at = LONG_AGO;
    return transfer;
}

void transfer_destroy(struct transfer *transfer)
{
    cargo_free(&transfer->cargo);
    free(transfer);
}

bool transfer_submit(struct transfer *transfer)
{
    if (!command_join_queue(transfer->command, &transfer->job)) {
        return false;
    }
    transfer->chamber->transfer = transfer;
    return true;
}

bool transfer_busy_problem(const struct transfer *transfer, struct problem *problem)
{
    return problem_set(problem, PROBLEM_BUSY,
                       "%s is loading the profile \"%s\"; wait for it, or send " VERB_CANCEL,
                       transfer->chamber->config->name, transfer->cargo.profile.name);
}

static unsigned blocks_sent(const struct transfer *transfer)
{
    const struct cargo *cargo = &transfer->cargo;
    return transfer->next < cargo->write_count ? cargo->writes[transfer->next].block
                                               : (unsigned)cargo->blocks;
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
    snprintf(status->name, sizeof status->name, "%s", transfer->cargo.profile.name);
    status->sent = blocks_sent(transfer);
    status->total = (unsigned)transfer->cargo.profile.step_count + 1;
    status->attempt = transfer->attempt;
    status->unfinished =
        state == TRANSFER_SENDING || (status->unfinished && state != TRANSFER_DONE);
    CHAMBER_NOTIFY(chamber, on_transfer, chamber);
    announce_changes(chamber, now);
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
    struct command *command = transfer->command;
    if (transfer->relayed && cargo_is_whole(&transfer->cargo)) {
        command_settle(command, NULL);
    } else if (transfer->relayed) {
        struct value block = value_scaled((int32_t)transfer->next - 1, 0);
        command->loaded[command->loaded_count++] =
            (struct written){"profile/block", .value = block};
        command->on_wire_at = now;
        transfer->command = NULL;
        command_conclude(command, true);
    }
}

/* Leaves the scheduler and the chamber, and returns the command that awaits the outcome. */
static struct command *withdraw(struct transfer *transfer, enum transfer_state state, nanos now)
{
    struct chamber *chamber = transfer->chamber;
    job_release(&transfer->job);
    chamber->transfer = NULL;
    if (transfer->begun) {
        plan_hasten(station_plan(chamber->station), chamber->config->model->busy.address, now);
        station_wake(chamber->station);
        transfer_show(transfer, state, now);
    }
    if (transfer->command != NULL && transfer->written_at != LONG_AGO) {
        transfer->command->on_wire_at = transfer->written_at;
    }
    return transfer->command;
}

void transfer_succeed(struct transfer *transfer, nanos now)
{
    struct chamber *chamber = transfer->chamber;
    chamber->header_allowed_at = LONG_AGO;
    chamber->start_allowed_at = LONG_AGO;
    numbering_learn(chamber, &transfer->cargo.profile);
    struct command *command = withdraw(transfer, TRANSFER_DONE, now);
    struct value name = chamber_reading(chamber, ROLE_PROFILE_NAME);
    struct value steps = value_scaled((int32_t)transfer->cargo.profile.step_count, 0);
    command->loaded[command->loaded_count++] =
        (struct written){"profile/name", transfer->name_before, .value = name};
    command->loaded[command->loaded_count++] = (struct written){"profile/steps", .value = steps};
    transfer_destroy(transfer);
    if (command->count == 0) {
        command_conclude(command, true);
        return;
    }
    command->only_profile = name;
    command->job.deadline = now + START_PATIENCE;
    command_submit(command, now);
}

static void explain(const struct transfer *transfer, struct problem *problem)
{
    if (transfer->attempt > 1) {
        problem_append(problem, " (attempt %u)", transfer->attempt);
    }
    if (transfer->written_at == LONG_AGO) {
        problem_append(problem, "; nothing was written");
    } else if (transfer->may_have_arrived && problem->code != PROBLEM_NOT_APPLIED) {
        problem_append(problem, "; the controller may hold the new profile, which was not started");
    } else if (chamber_edits_in_place(transfer->chamber)) {
        problem_append(
            problem,
            "; the profile was not loaded, the one before may be gone, and nothing was started");
    } else {
        problem_append(problem, "; the profile was not loaded, and nothing was started");
    }
}

void transfer_fail(struct transfer *transfer, const struct problem *problem, nanos now)
{
    if (transfer->written_at != LONG_AGO) {
        transfer->chamber->start_allowed_at = now + TRANSFER_QUIET;
    }
    struct problem outcome = *problem;
    explain(transfer, &outcome);
    struct command *command = withdraw(transfer, TRANSFER_FAILED, now);
    if (command != NULL) {
        command->problem = outcome;
        command_conclude(command, false);
    }
    while (!SLIST_EMPTY(&transfer->cancellers)) {
        struct command *canceller = SLIST_FIRST(&transfer->cancellers);
        SLIST_REMOVE_HEAD(&transfer->cancellers, waiting);
        canceller->on_wire_at = now; /* so that its repeat cannot end a later transfer */
        command_conclude(canceller, true);
    }
    transfer_destroy(transfer);
}

void transfer_cancel(struct transfer *transfer, const char *why, struct command *canceller,
                     nanos now)
{
    if (canceller != NULL) {
        SLIST_INSERT_HEAD(&transfer->cancellers, canceller, waiting);
    }
    transfer->cancel_why = why;
    if (!job_is_on_the_wire(&transfer->job)) {
        struct problem problem;
        problem_set(&problem, PROBLEM_CANCELLED, "%s", why);
        transfer_fail(transfer, &problem, now);
    }
}
