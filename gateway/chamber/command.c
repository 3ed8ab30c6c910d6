/* A command's life apart from the wire: how it is put together, queued and answered. */
#include "gateway/chamber/command.h"

#include <stdlib.h>
#include <string.h>

#include "gateway/base/memory.h"
#include "gateway/chamber/guard.h"
#include "gateway/chamber/internal.h"
#include "gateway/chamber/transfer.h"

enum {
    MAX_WAITING_REPEATS = 32
};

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
    command->scale_changes = chamber->scale.changes;
    command->run_began = NEVER;
    command->first_write_at = NEVER;
    command->on_wire_at = NEVER;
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
    static const enum write_fate fates[] = {
        [PROGRESS_IN_DOUBT] = FATE_IN_DOUBT, [PROGRESS_ACKNOWLEDGED] = FATE_ACKNOWLEDGED,
        [PROGRESS_DONE] = FATE_DONE,         [PROGRESS_IGNORED] = FATE_IGNORED,
        [PROGRESS_REFUSED] = FATE_REFUSED,
    };
    const struct register_write *write = &command->writes[index];
    const struct step *step = &command->steps[index];
    enum write_fate fate = fates[step->progress];
    if (step->action != NULL) {
        values[0] =
            (struct written){step->action->row->name, .value = value_scaled(write->word, 0), fate};
        return 1;
    }
    const struct point_map *map = command->chamber->map;
    struct registers registers = image_registers(command->chamber->image);
    uint16_t word = (uint16_t)((step->word_before & ~write->mask) | (write->word & write->mask));
    size_t count = 0;
    for (size_t i = 0; i < map->point_count; i++) {
        const struct point *point = &map->points[i];
        if (point->address == write->address && (point->mask & write->mask) != 0) {
            values[count] = (struct written){
                point->path, .value = point_decode_word(point, registers, word), fate};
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

static bool was_taken(const struct step *step)
{
    return step->progress == PROGRESS_ACKNOWLEDGED || step->progress == PROGRESS_DONE;
}

/* Answers `asker` with the outcome of `source`, which is another command if it is a repeat. */
static void answer(struct command *asker, const struct command *source)
{
    struct written *values = allocate(source->loaded_count + 16 * source->count, sizeof *values);
    memcpy(values, source->loaded, source->loaded_count * sizeof *values);
    struct result result = {
        &asker->order, asker->name,          source->failed ? &source->problem : NULL,
        values,        source->loaded_count, .repeated = asker != source};
    for (size_t i = 0; i < source->count; i++) {
        if (was_taken(&source->steps[i])) {
            result.value_count += describe_write(source, i, values + result.value_count);
        }
    }
    for (size_t i = 0; i < source->count; i++) {
        if (source->steps[i].progress != PROGRESS_NONE && !was_taken(&source->steps[i])) {
            result.failed_count +=
                describe_write(source, i, values + result.value_count + result.failed_count);
        }
    }
    command_settle(asker, result.problem);
    CHAMBER_NOTIFY(asker->chamber, on_result, asker->chamber, &result);
    free(values);
}

static void answer_repeat(struct command *repeat, const struct command *first)
{
    answer(repeat, first);
    command_destroy(repeat);
}

void command_forget_last(struct chamber *chamber)
{
    command_destroy(chamber->last_writer);
    chamber->last_writer = NULL;
}

/* Its sender may go on to start the profile that it meant to replace. */
static bool is_failed_load(const struct command *command)
{
    enum problem_code code = command->problem.code;
    return strcmp(command->name, VERB_LOAD) == 0 && command->loaded_count == 0 &&
           code != PROBLEM_RETAINED && code != PROBLEM_BUSY;
}

void command_conclude(struct command *command, bool ok)
{
    command->failed = !ok;
    if (!ok && is_failed_load(command)) {
        command->chamber->start_allowed_at = NEVER;
    } else if (!ok && command->loaded_count > 0) {
        struct problem cause = command->problem;
        problem_set(&command->problem, cause.code,
                    "the profile was loaded, but its start failed: %s", cause.message);
    }
    answer(command, command);
    while (!SLIST_EMPTY(&command->repeats)) {
        struct command *repeat = SLIST_FIRST(&command->repeats);
        SLIST_REMOVE_HEAD(&command->repeats, waiting);
        answer_repeat(repeat, command);
    }
    if (command->on_wire_at != NEVER) {
        command_forget_last(command->chamber);
        command->chamber->last_writer = command;
    } else {
        command_destroy(command);
    }
}

static void dequeue(struct command *command)
{
    job_release(&command->job);
    LIST_REMOVE(command, link);
}

void command_finish(struct command *command, bool ok)
{
    dequeue(command);
    command_conclude(command, ok);
}

static bool is_same_order(const struct command *command, const struct command *other)
{
    return command->fingerprint != NULL && other->fingerprint != NULL &&
           strcmp(command->fingerprint, other->fingerprint) == 0;
}

static bool is_repeat(const struct command *command, nanos now)
{
    const struct command *other = NULL;
    LIST_FOREACH (other, &command->chamber->commands, link) {
        if (other->on_wire_at != NEVER) {
            return false;
        }
    }
    const struct command *last = command->chamber->last_writer;
    return last != NULL && is_same_order(command, last) && now - last->on_wire_at <= REPEAT_WINDOW;
}

bool command_conclude_if_repeat(struct command *command, nanos now)
{
    if (!is_repeat(command, now)) {
        return false;
    }
    answer_repeat(command, command->chamber->last_writer);
    return true;
}

bool command_finish_if_repeat(struct command *command, nanos now)
{
    if (!is_repeat(command, now)) {
        return false;
    }
    dequeue(command);
    answer_repeat(command, command->chamber->last_writer);
    return true;
}

bool command_follow_if_repeat(struct command *command, struct command *first)
{
    size_t count = 0;
    const struct command *other = NULL;
    SLIST_FOREACH(other, &first->repeats, waiting)
    {
        count++;
    }
    if (!is_same_order(command, first) || count == MAX_WAITING_REPEATS) {
        return false;
    }
    SLIST_INSERT_HEAD(&first->repeats, command, waiting);
    return true;
}

enum sequence_part step_sequence_part(const struct step *step)
{
    return step->action != NULL ? step->action->row->in_sequence : SEQUENCE_NONE;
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

static bool switches_an_event_on(const struct point_map *map, const struct register_write *write)
{
    for (size_t i = 0; i < map->point_count; i++) {
        const struct point *point = &map->points[i];
        if (point->row->role == ROLE_EVENT && point->address == write->address &&
            (write->word & write->mask & point->mask) != 0) {
            return true;
        }
    }
    return false;
}

static bool would_undo(const struct command *command, const struct command *stop)
{
    bool ends_events =
        stop->steps[0].action->row->ends_events || (stop->verb != NULL && stop->verb->ends_events);
    for (size_t i = 0; i < command->count; i++) {
        const struct action *action = command->steps[i].action;
        if (action != NULL
                ? action->row->kind == ACTION_RUN
                : ends_events && switches_an_event_on(command->chamber->map, &command->writes[i])) {
            return true;
        }
    }
    return false;
}

/* A stop overtakes what waits, which would then come after it and could undo it. */
static void cancel_what_would_undo(const struct command *stop, nanos now)
{
    struct command *other = NULL;
    LIST_FOREACH (other, &stop->chamber->commands, link) {
        other->overtaken |= !other->job.stops && would_undo(other, stop);
    }
    if (stop->chamber->transfer != NULL) {
        transfer_cancel(stop->chamber->transfer, "a stop ended the transfer", NULL, now);
    }
}

bool command_join_queue(struct command *command, struct job *job)
{
    return station_submit(command->chamber->station, job) ||
           problem_set(&command->problem, PROBLEM_BUSY,
                       "too many commands are waiting for %s; send fewer",
                       command->chamber->config->name);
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
    command->job.stops = (command->count == 1 || command->verb != NULL) && action != NULL &&
                         action->row->kind == ACTION_STOP;
    if (chamber->transfer != NULL && !command->job.stops) {
        return transfer_busy_problem(chamber->transfer, &command->problem);
    }
    if (!command_join_queue(command, &command->job)) {
        return false;
    }
    LIST_INSERT_HEAD(&chamber->commands, command, link);
    return true;
}

void command_submit(struct command *command, nanos now)
{
    if (command_conclude_if_repeat(command, now)) {
        return;
    }
    if (!enqueue(command)) {
        command_conclude(command, false);
    } else if (command->job.stops) {
        cancel_what_would_undo(command, now);
    }
}
