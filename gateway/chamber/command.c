/* A command's life apart from the wire: how it is put together, queued and answered. */
#include "gateway/chamber/command.h"

#include <stdlib.h>
#include <string.h>

#include "gateway/base/memory.h"
#include "gateway/chamber/guard.h"
#include "gateway/chamber/internal.h"

#define REPEAT_WINDOW SECONDS(60)

struct command *command_create(struct chamber *chamber, const struct order *order, const char *name,
                               size_t capacity)
{
    struct command *command = allocate(1, sizeof *command);
    command->job = (struct job){&command_job_ops, order->client, .deadline = order->deadline,
                                .not_before = LONG_AGO};
    command->chamber = chamber;
    command->order = *order;
    command->order.fingerprint = NULL;
    command->fingerprint =
        order->fingerprint != NULL ? text_format("%s", order->fingerprint) : NULL;
    command->name = name;
    command->writes = allocate(capacity, sizeof *command->writes);
    command->steps = allocate(capacity, sizeof *command->steps);
    command->run_began = NEVER;
    command->first_write_at = NEVER;
    return command;
}

void command_destroy(struct command *command)
{
    if (command != NULL) {
        free(command->fingerprint);
        free(command->writes);
        free(command->steps);
        free(command);
    }
}

void command_add(struct command *command, struct register_write write, unsigned phase)
{
    for (size_t i = 0; i < command->count; i++) {
        struct register_write *other = &command->writes[i];
        if (other->address == write.address && (other->mask & write.mask) == 0) {
            other->mask |= write.mask;
            other->word |= write.word;
            return;
        }
    }
    size_t at = command->count++;
    for (; at > 0 && command->steps[at - 1].phase > phase; at--) {
        command->writes[at] = command->writes[at - 1];
        command->steps[at] = command->steps[at - 1];
    }
    command->writes[at] = write;
    command->steps[at] = (struct step){phase, .action = guard_action_of(command->chamber, &write)};
}

const char *command_step_name(const struct command *command, size_t index)
{
    const struct register_write *write = &command->writes[index];
    if (command->steps[index].action != NULL) {
        return command->steps[index].action->row->name;
    }
    const struct point_map *map = command->chamber->map;
    for (size_t i = 0; i < map->point_count; i++) {
        if (map->points[i].address == write->address && (map->points[i].mask & write->mask) != 0) {
            return map->points[i].path;
        }
    }
    return "the write";
}

/* Returns how many values it added to `values`: at most one a bit. */
static size_t describe_write(const struct command *command, size_t index, struct written *values)
{
    const struct register_write *write = &command->writes[index];
    const struct step *step = &command->steps[index];
    if (step->action != NULL) {
        values[0] =
            (struct written){step->action->row->name, .value = value_scaled(write->word, 0)};
        return 1;
    }
    const struct point_map *map = command->chamber->map;
    struct registers registers = image_registers(command->chamber->image);
    uint16_t word = (uint16_t)((step->word_before & ~write->mask) | (write->word & write->mask));
    size_t count = 0;
    for (size_t i = 0; i < map->point_count; i++) {
        const struct point *point = &map->points[i];
        if (point->address == write->address && (point->mask & write->mask) != 0) {
            values[count] =
                (struct written){point->path, .value = point_decode_word(point, registers, word)};
            if (step->knows_word_before) {
                values[count].before = point_decode_word(point, registers, step->word_before);
            }
            count++;
        }
    }
    return count;
}

void command_settle(struct command *command, const struct problem *problem)
{
    if (command->order.settled != NULL) {
        command->order.settled(command->order.ticket, problem);
        command->order.settled = NULL;
    }
}

/* Answers `asker` with the outcome of `source`, which is another command if it is a repeat. */
static void answer(struct command *asker, const struct command *source)
{
    struct written *values = allocate(16 * source->count, sizeof *values);
    struct result result = {&asker->order, asker->name, source->failed ? &source->problem : NULL,
                            values, .repeated = asker != source};
    for (size_t i = 0; i < source->count; i++) {
        enum progress progress = source->steps[i].progress;
        if (progress == PROGRESS_ACKNOWLEDGED || progress == PROGRESS_DONE) {
            result.value_count += describe_write(source, i, values + result.value_count);
        }
    }
    command_settle(asker, result.problem);
    CHAMBER_NOTIFY(asker->chamber, on_result, asker->chamber, &result);
    free(values);
}

void command_reject(struct command *command)
{
    command->failed = true;
    answer(command, command);
    command_destroy(command);
}

static void dequeue(struct command *command)
{
    job_release(&command->job);
    LIST_REMOVE(command, link);
}

void command_finish(struct command *command, bool ok)
{
    struct chamber *chamber = command->chamber;
    dequeue(command);
    command->failed = !ok;
    answer(command, command);
    if (command->first_write_at != NEVER) {
        command_destroy(chamber->last_writer);
        chamber->last_writer = command;
    } else {
        command_destroy(command);
    }
}

static bool is_repeat(const struct command *command, nanos now)
{
    const struct command *other = NULL;
    LIST_FOREACH (other, &command->chamber->commands, link) {
        if (other->first_write_at != NEVER) {
            return false;
        }
    }
    const struct command *last = command->chamber->last_writer;
    return command->fingerprint != NULL && last != NULL && last->fingerprint != NULL &&
           strcmp(command->fingerprint, last->fingerprint) == 0 &&
           now - last->first_write_at <= REPEAT_WINDOW;
}

bool command_finish_if_repeat(struct command *command, nanos now)
{
    if (!is_repeat(command, now)) {
        return false;
    }
    dequeue(command);
    answer(command, command->chamber->last_writer);
    command_destroy(command);
    return true;
}

bool command_passes_guard(struct command *command)
{
    for (size_t i = 0; i < command->count; i++) {
        if (!guard_allows(command->chamber, &command->writes[i], command->writes, command->count,
                          &command->problem)) {
            return false;
        }
    }
    return true;
}

static bool writes_to(const struct command *command, uint16_t address)
{
    for (size_t i = 0; i < command->count; i++) {
        if (command->writes[i].address == address) {
            return true;
        }
    }
    return false;
}

/* A stop overtakes what waits, so a start among that would come after it and undo it. */
static void cancel_what_would_undo(const struct command *stop)
{
    struct command *other = NULL;
    LIST_FOREACH (other, &stop->chamber->commands, link) {
        other->overtaken |= !other->job.stops && writes_to(other, stop->writes[0].address);
    }
}

static bool enqueue(struct command *command)
{
    struct chamber *chamber = command->chamber;
    bool allowed = command_passes_guard(command);
    /* Offline, the guard knows no registers, and can only be right about what never changes. */
    if (!chamber_is_online(chamber) && (allowed || command->problem.code == PROBLEM_OFFLINE)) {
        return chamber_offline_problem(chamber, &command->problem);
    }
    if (!allowed) {
        return false;
    }
    const struct action *action = command->steps[0].action;
    command->job.stops = command->count == 1 && action != NULL && action->row->stops;
    if (!station_submit(chamber->station, &command->job)) {
        return problem_set(&command->problem, PROBLEM_BUSY,
                           "too many commands are waiting for %s; send fewer",
                           chamber->config->name);
    }
    LIST_INSERT_HEAD(&chamber->commands, command, link);
    return true;
}

void command_submit(struct command *command, nanos now)
{
    if (is_repeat(command, now)) {
        answer(command, command->chamber->last_writer);
        command_destroy(command);
    } else if (!enqueue(command)) {
        command_reject(command);
    } else if (command->job.stops) {
        cancel_what_would_undo(command);
    }
}
