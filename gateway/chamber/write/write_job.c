/* A command's life apart from the wire: how it is put together, queued and answered. */
#include "gateway/chamber/write/write_job.h"

#include <stdlib.h>
#include <string.h>

#include "gateway/base/memory.h"
#include "gateway/chamber/download/transfer.h"
#include "gateway/chamber/internal.h"
#include "gateway/chamber/write/guard.h"

enum {
    MAX_WAITING_REPEATS = 32
};

#define REPEAT_WINDOW SECONDS(60)

struct write_job *write_job_create(struct chamber *chamber, const struct request *request,
                                   const char *name, size_t capacity)
{
    struct write_job *write_job = allocate(1, sizeof *write_job);
    write_job->job = (struct job){&write_job_ops, request->client, .deadline = request->deadline,
                                  .not_before = LONG_AGO};
    write_job->chamber = chamber;
    write_job->request = *request;
    write_job->request.dedup_key = NULL;
    write_job->dedup_key =
        request->dedup_key != NULL ? text_format("%s", request->dedup_key) : NULL;
    write_job->name = name;
    write_job->writes = allocate(capacity, sizeof *write_job->writes);
    write_job->steps = allocate(capacity, sizeof *write_job->steps);
    write_job->scale_changes = chamber->scale.changes;
    write_job->run_began = NEVER;
    write_job->first_write_at = NEVER;
    write_job->on_wire_at = NEVER;
    return write_job;
}

void write_job_destroy(struct write_job *write_job)
{
    if (write_job != NULL) {
        free(write_job->dedup_key);
        free(write_job->writes);
        free(write_job->steps);
        free(write_job);
    }
}

void write_job_add(struct write_job *write_job, struct register_write write, unsigned phase)
{
    for (size_t i = 0; i < write_job->count; i++) {
        struct register_write *other = &write_job->writes[i];
        if (other->address == write.address && (other->mask & write.mask) == 0) {
            other->mask |= write.mask;
            other->word |= write.word;
            return;
        }
    }
    size_t at = write_job->count++;
    for (; at > 0 && write_job->steps[at - 1].phase > phase; at--) {
        write_job->writes[at] = write_job->writes[at - 1];
        write_job->steps[at] = write_job->steps[at - 1];
    }
    write_job->writes[at] = write;
    write_job->steps[at] =
        (struct step){phase, .action = guard_action_of(write_job->chamber, &write)};
}

const char *write_job_write_name(const struct write_job *write_job, size_t index)
{
    const struct register_write *write = &write_job->writes[index];
    if (write_job->steps[index].action != NULL) {
        return write_job->steps[index].action->row->name;
    }
    const struct point_map *map = write_job->chamber->map;
    for (size_t i = 0; i < map->point_count; i++) {
        if (map->points[i].address == write->address && (map->points[i].mask & write->mask) != 0) {
            return map->points[i].path;
        }
    }
    return "the write";
}

/* Returns how many values it added to `values`: at most one a bit. */
static size_t describe_write(const struct write_job *write_job, size_t index,
                             struct written *values)
{
    static const enum write_status statuses[] = {
        [PROGRESS_IN_DOUBT] = WRITE_IN_DOUBT, [PROGRESS_ACKNOWLEDGED] = WRITE_ACKNOWLEDGED,
        [PROGRESS_DONE] = WRITE_DONE,         [PROGRESS_IGNORED] = WRITE_IGNORED,
        [PROGRESS_REFUSED] = WRITE_REFUSED,
    };
    const struct register_write *write = &write_job->writes[index];
    const struct step *step = &write_job->steps[index];
    enum write_status status = statuses[step->progress];
    if (step->action != NULL) {
        values[0] = (struct written){step->action->row->name, .value = value_scaled(write->word, 0),
                                     status};
        return 1;
    }
    const struct point_map *map = write_job->chamber->map;
    struct registers registers = image_registers(write_job->chamber->image);
    uint16_t word = (uint16_t)((step->word_before & ~write->mask) | (write->word & write->mask));
    size_t count = 0;
    for (size_t i = 0; i < map->point_count; i++) {
        const struct point *point = &map->points[i];
        if (point->address == write->address && (point->mask & write->mask) != 0) {
            values[count] = (struct written){
                point->path, .value = point_decode_word(point, registers, word), status};
            if (step->knows_word_before) {
                values[count].before = point_decode_word(point, registers, step->word_before);
            }
            count++;
        }
    }
    return count;
}

void write_job_settle(struct write_job *write_job, const struct error *error)
{
    if (write_job->request.on_ack != NULL) {
        write_job->request.on_ack(write_job->request.context, error);
        write_job->request.on_ack = NULL;
    }
}

static bool was_taken(const struct step *step)
{
    return step->progress == PROGRESS_ACKNOWLEDGED || step->progress == PROGRESS_DONE;
}

/* Answers `asker` with the outcome of `source`, which is another command if it is a repeat. */
static void answer(struct write_job *asker, const struct write_job *source)
{
    struct written *values = allocate(source->loaded_count + 16 * source->count, sizeof *values);
    memcpy(values, source->loaded, source->loaded_count * sizeof *values);
    struct result result = {
        &asker->request, asker->name,          source->failed ? &source->error : NULL,
        values,          source->loaded_count, .repeated = asker != source};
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
    write_job_settle(asker, result.error);
    CHAMBER_NOTIFY(asker->chamber, on_result, asker->chamber, &result);
    free(values);
}

static void answer_repeat(struct write_job *repeat, const struct write_job *first)
{
    answer(repeat, first);
    write_job_destroy(repeat);
}

void write_job_forget_last(struct chamber *chamber)
{
    write_job_destroy(chamber->last_writer);
    chamber->last_writer = NULL;
}

/* Its sender may go on to start the profile that it meant to replace. */
static bool is_failed_load(const struct write_job *write_job)
{
    enum error_code code = write_job->error.code;
    return strcmp(write_job->name, COMMAND_LOAD) == 0 && write_job->loaded_count == 0 &&
           code != ERROR_RETAINED && code != ERROR_BUSY;
}

void write_job_conclude(struct write_job *write_job, bool ok)
{
    write_job->failed = !ok;
    if (!ok && is_failed_load(write_job)) {
        write_job->chamber->start_allowed_at = NEVER;
    } else if (!ok && write_job->loaded_count > 0) {
        struct error cause = write_job->error;
        error_set(&write_job->error, cause.code, "the profile was loaded, but its start failed: %s",
                  cause.message);
    }
    answer(write_job, write_job);
    while (!SLIST_EMPTY(&write_job->repeats)) {
        struct write_job *repeat = SLIST_FIRST(&write_job->repeats);
        SLIST_REMOVE_HEAD(&write_job->repeats, waiting);
        answer_repeat(repeat, write_job);
    }
    if (write_job->on_wire_at != NEVER) {
        write_job_forget_last(write_job->chamber);
        write_job->chamber->last_writer = write_job;
    } else {
        write_job_destroy(write_job);
    }
}

static void dequeue(struct write_job *write_job)
{
    job_release(&write_job->job);
    LIST_REMOVE(write_job, link);
}

void write_job_finish(struct write_job *write_job, bool ok)
{
    dequeue(write_job);
    write_job_conclude(write_job, ok);
}

static bool is_same_order(const struct write_job *write_job, const struct write_job *other)
{
    return write_job->dedup_key != NULL && other->dedup_key != NULL &&
           strcmp(write_job->dedup_key, other->dedup_key) == 0;
}

static bool is_repeat(const struct write_job *write_job, nanos now)
{
    const struct write_job *other = NULL;
    LIST_FOREACH (other, &write_job->chamber->write_jobs, link) {
        if (other->on_wire_at != NEVER) {
            return false;
        }
    }
    const struct write_job *last = write_job->chamber->last_writer;
    return last != NULL && is_same_order(write_job, last) &&
           now - last->on_wire_at <= REPEAT_WINDOW;
}

bool write_job_conclude_if_repeat(struct write_job *write_job, nanos now)
{
    if (!is_repeat(write_job, now)) {
        return false;
    }
    answer_repeat(write_job, write_job->chamber->last_writer);
    return true;
}

bool write_job_finish_if_repeat(struct write_job *write_job, nanos now)
{
    if (!is_repeat(write_job, now)) {
        return false;
    }
    dequeue(write_job);
    answer_repeat(write_job, write_job->chamber->last_writer);
    return true;
}

bool write_job_follow_if_repeat(struct write_job *write_job, struct write_job *first)
{
    size_t count = 0;
    const struct write_job *other = NULL;
    SLIST_FOREACH(other, &first->repeats, waiting)
    {
        count++;
    }
    if (!is_same_order(write_job, first) || count == MAX_WAITING_REPEATS) {
        return false;
    }
    SLIST_INSERT_HEAD(&first->repeats, write_job, waiting);
    return true;
}

enum sequence_part step_sequence_part(const struct step *step)
{
    return step->action != NULL ? step->action->row->in_sequence : SEQUENCE_NONE;
}

bool write_job_passes_guard(struct write_job *write_job)
{
    for (size_t i = 0; i < write_job->count; i++) {
        if (!guard_allows(write_job->chamber, &write_job->writes[i], write_job->writes,
                          write_job->count, &write_job->error)) {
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

static bool would_undo(const struct write_job *write_job, const struct write_job *stop)
{
    bool ends_events = stop->steps[0].action->row->ends_events ||
                       (stop->command != NULL && stop->command->ends_events);
    for (size_t i = 0; i < write_job->count; i++) {
        const struct action *action = write_job->steps[i].action;
        if (action != NULL ? action->row->kind == ACTION_RUN
                           : ends_events && switches_an_event_on(write_job->chamber->map,
                                                                 &write_job->writes[i])) {
            return true;
        }
    }
    return false;
}

/* A stop overtakes what waits, which would then come after it and could undo it. */
static void cancel_what_would_undo(const struct write_job *stop, nanos now)
{
    struct write_job *other = NULL;
    LIST_FOREACH (other, &stop->chamber->write_jobs, link) {
        other->overtaken |= !other->job.stops && would_undo(other, stop);
    }
    if (stop->chamber->transfer != NULL) {
        transfer_cancel(stop->chamber->transfer, "a stop ended the transfer", NULL, now);
    }
}

bool write_job_join_queue(struct write_job *write_job, struct job *job)
{
    return device_submit(write_job->chamber->device, job) ||
           error_set(&write_job->error, ERROR_BUSY,
                     "too many commands are waiting for %s; send fewer",
                     write_job->chamber->config->name);
}

static bool enqueue(struct write_job *write_job)
{
    struct chamber *chamber = write_job->chamber;
    bool allowed = write_job_passes_guard(write_job);
    /* Offline, the guard knows no registers, and can only be right about what never changes. */
    if (!chamber_is_online(chamber) && (allowed || write_job->error.code == ERROR_OFFLINE)) {
        return chamber_offline_error(chamber, &write_job->error);
    }
    if (!allowed) {
        return false;
    }
    const struct action *action = write_job->steps[0].action;
    write_job->job.stops = (write_job->count == 1 || write_job->command != NULL) &&
                           action != NULL && action->row->kind == ACTION_STOP;
    if (chamber->transfer != NULL && !write_job->job.stops) {
        return transfer_busy_error(chamber->transfer, &write_job->error);
    }
    if (!write_job_join_queue(write_job, &write_job->job)) {
        return false;
    }
    LIST_INSERT_HEAD(&chamber->write_jobs, write_job, link);
    return true;
}

void write_job_submit(struct write_job *write_job, nanos now)
{
    if (write_job_conclude_if_repeat(write_job, now)) {
        return;
    }
    if (!enqueue(write_job)) {
        write_job_conclude(write_job, false);
    } else if (write_job->job.stops) {
        cancel_what_would_undo(write_job, now);
    }
}
