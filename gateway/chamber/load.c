#include "gateway/chamber/load.h"

#include <stdlib.h>
#include <string.h>

#include "gateway/base/memory.h"
#include "gateway/chamber/guard.h"
#include "gateway/chamber/internal.h"
#include "gateway/chamber/transfer.h"
#include "gateway/chamber/verb.h"

static bool may_load(const struct chamber *chamber, struct problem *problem)
{
    if (chamber->config->model->profiles == NULL) {
        return problem_set(problem, PROBLEM_UNSUPPORTED, "the %s takes no profiles",
                           chamber->config->model->title);
    }
    return guard_chamber_is_writable(chamber, problem) &&
           (chamber_is_online(chamber) || chamber_offline_problem(chamber, problem)) &&
           (chamber->transfer == NULL || transfer_busy_problem(chamber->transfer, problem));
}

/* Adds the writes that start the profile, if the arguments ask for that. */
static bool plan_start(struct command *command, const struct profile *profile,
                       const struct assignment *arguments, size_t count)
{
    const struct assignment *step = NULL;
    bool start = false;
    for (size_t i = 0; i < count; i++) {
        if (strcmp(arguments[i].name, "step") == 0) {
            step = &arguments[i];
        } else if (strcmp(arguments[i].name, "start") != 0) {
            return verb_refuse_argument(command, &arguments[i]);
        } else if (!verb_read_flag(command, &arguments[i], &start)) {
            return false;
        }
    }
    if (!start) {
        return true;
    }
    if (step != NULL && step->value.number > (double)profile->step_count) {
        return problem_set(&command->problem, PROBLEM_OUT_OF_RANGE,
                           "step: the profile has %zu steps, so there is no step %s",
                           profile->step_count, value_spelled(&step->value).text);
    }
    return verb_translate(command, "profile/start", step, step != NULL) &&
           (step == NULL ||
            numbering_may_start_at(command->chamber, profile, (unsigned)step->value.number,
                                   &command->problem));
}

/* True if it will get the outcome of a load that is loading or starting. */
static bool follow_if_repeat(struct command *command)
{
    const struct chamber *chamber = command->chamber;
    struct command *other = NULL;
    LIST_FOREACH (other, &chamber->commands, link) {
        if (command_follow_if_repeat(command, other)) {
            return true;
        }
    }
    other = chamber->transfer != NULL ? chamber->transfer->command : NULL;
    return other != NULL && command_follow_if_repeat(command, other);
}

void order_load(struct chamber *chamber, const struct order *order, const struct load *load,
                const struct assignment *arguments, size_t count, nanos now)
{
    struct command *command = command_create(chamber, order, VERB_LOAD, MAX_VERB_WRITES);
    if (follow_if_repeat(command) || command_conclude_if_repeat(command, now)) {
        return;
    }
    struct transfer *transfer = transfer_create(command);
    if (!may_load(chamber, &command->problem) ||
        !cargo_pack(&transfer->cargo, chamber, load, &command->problem) ||
        !plan_start(command, &transfer->cargo.profile, arguments, count) ||
        !transfer_submit(transfer)) {
        transfer_destroy(transfer);
        command_conclude(command, false);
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
static bool read_block(struct command *command, const struct register_write *writes, size_t count,
                       size_t block, uint16_t *words)
{
    const struct profile_format *format = command->chamber->config->model->profiles;
    size_t offset = (size_t)writes[0].address - format->address;
    if (count != format->block_words || offset % format->block_words != 0) {
        return problem_set(&command->problem, PROBLEM_INVALID,
                           "register %u: a profile is written in whole blocks of %u from %u",
                           writes[0].address, format->block_words, format->address);
    }
    if (offset / format->block_words != block) {
        return problem_set(&command->problem, PROBLEM_WRONG_STATE, "block %zu is out of turn: %s",
                           offset / format->block_words,
                           block == 0 ? "a transfer begins with the header"
                                      : "the transfer is over; wait 20 s and send the header");
    }
    for (size_t i = 0; i < count; i++) {
        words[i] = writes[i].word;
    }
    return true;
}

static bool relay_header(struct command *command, const struct register_write *writes, size_t count)
{
    struct transfer *transfer = transfer_create(command);
    transfer->relayed = true;
    uint16_t words[MAX_BLOCK_WORDS];
    if (may_load(command->chamber, &command->problem) &&
        read_block(command, writes, count, 0, words) &&
        cargo_add_block(&transfer->cargo, command->chamber, words, &command->problem) &&
        transfer_submit(transfer)) {
        return true;
    }
    transfer_destroy(transfer);
    return false;
}

/* A block that is refused spoils the transfer, as it would at the controller. */
static void relay_step(struct transfer *transfer, struct command *command,
                       const struct register_write *writes, size_t count, nanos now)
{
    uint16_t words[MAX_BLOCK_WORDS];
    transfer->command = command;
    if (read_block(command, writes, count, transfer->cargo.blocks, words) &&
        cargo_add_block(&transfer->cargo, command->chamber, words, &command->problem)) {
        transfer_resume(transfer);
    } else {
        transfer_fail(transfer, &command->problem, now);
    }
}

static bool awaits_block_from(const struct transfer *transfer, const void *client)
{
    return transfer != NULL && transfer->relayed && transfer->job.client == client &&
           !cargo_is_whole(&transfer->cargo);
}

void load_relay_block(struct chamber *chamber, const struct order *order,
                      const struct register_write *writes, size_t count, nanos now)
{
    struct command *command = command_create(chamber, order, VERB_LOAD, 0);
    struct transfer *transfer = chamber->transfer;
    if (awaits_block_from(transfer, order->client) && transfer->command == NULL) {
        relay_step(transfer, command, writes, count, now);
    } else if (!relay_header(command, writes, count)) {
        command_conclude(command, false);
    }
}

void order_forget_client(struct chamber *chamber, const void *client, nanos now)
{
    sequence_forget_client(chamber, client);
    struct command *command = NULL;
    LIST_FOREACH (command, &chamber->commands, link) {
        command->order.client = command->order.client != client ? command->order.client : NULL;
    }
    if (awaits_block_from(chamber->transfer, client)) {
        transfer_cancel(chamber->transfer, "its client has gone", NULL, now);
    }
}

void load_cancel(struct chamber *chamber, const struct order *order,
                 const struct assignment *arguments, size_t count, nanos now)
{
    struct command *command = command_create(chamber, order, VERB_CANCEL, 0);
    if (command_conclude_if_repeat(command, now)) {
        return;
    }
    if (count > 0) {
        command_conclude(command, verb_refuse_argument(command, &arguments[0]));
    } else if (chamber->transfer == NULL) {
        command_conclude(command, problem_set(&command->problem, PROBLEM_WRONG_STATE,
                                              "no transfer is under way"));
    } else {
        transfer_cancel(chamber->transfer, "the transfer was cancelled", command, now);
    }
}
