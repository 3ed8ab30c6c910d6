/* Turns requests that set values into a command's register writes. */
#include "gateway/chamber/request.h"

#include <assert.h>
#include <string.h>

#include "gateway/chamber/download/load.h"
#include "gateway/chamber/internal.h"
#include "gateway/chamber/write/guard.h"
#include "gateway/chamber/write/write_job.h"

/* A chamber is switched on only once it is known to hold its new set points. */
static unsigned phase_of(const struct point *point)
{
    switch (point->row->role) {
    case ROLE_LIMIT_LOW:
    case ROLE_LIMIT_HIGH:
        return 0;
    case ROLE_OUTPUT: /* after manual mode */
    case ROLE_EVENT:
        return 2;
    default:
        return 1;
    }
}

static bool refuse_path(const struct chamber *chamber, const char *path, struct error *error)
{
    size_t length = strlen(path);
    for (size_t i = 0; i < chamber->map->point_count; i++) {
        const char *member = chamber->map->points[i].path;
        if (strncmp(member, path, length) == 0 && member[length] == '/') {
            return error_set(error, ERROR_INVALID,
                             "%s is a group, not a value; it has points such as %s", path, member);
        }
    }
    return error_set(error, ERROR_UNKNOWN_POINT,
                     "%.120s: no such point, or not fitted on %s; its info lists the points", path,
                     chamber->config->name);
}

static bool add_assignment(struct write_job *write_job, const struct assignment *assignment)
{
    const struct chamber *chamber = write_job->chamber;
    const struct point *point = point_map_find(chamber->map, assignment->name);
    if (point == NULL) {
        return refuse_path(chamber, assignment->name, &write_job->error);
    }
    if (point->row->only_by_command) {
        return error_set(&write_job->error, ERROR_FORBIDDEN,
                         "%s is read-only; a command changes it", point->path);
    }
    struct register_write write = {point->address, point->mask, 0};
    if (!guard_may_write(chamber, point, &write_job->error) ||
        !point_encode(chamber->map, point, image_registers(chamber->image), &assignment->value,
                      &write.word, &write_job->error)) {
        return false;
    }
    write_job_add(write_job, write, phase_of(point));
    return true;
}

void request_set(struct chamber *chamber, const struct request *request,
                 const struct assignment *assignments, size_t count, nanos now)
{
    struct write_job *write_job = write_job_create(chamber, request, "set", count);
    bool ok = count > 0 || error_set(&write_job->error, ERROR_INVALID, "nothing to set");
    for (size_t i = 0; ok && i < count; i++) {
        ok = add_assignment(write_job, &assignments[i]);
    }
    if (ok) {
        write_job_submit(write_job, now);
    } else {
        write_job_conclude(write_job, false);
    }
}

/* A client that writes back a whole block must not give a request by accident. */
static bool check_lone_actions(struct write_job *write_job)
{
    for (size_t i = 0; write_job->count > 1 && i < write_job->count; i++) {
        const struct action *action = write_job->steps[i].action;
        if (action != NULL && action->row->only_alone) {
            return error_set(&write_job->error, ERROR_FORBIDDEN,
                             "register %u steers the program, and is written only alone",
                             action->address);
        }
    }
    return true;
}

void request_write(struct chamber *chamber, const struct request *request,
                   const struct register_write *writes, size_t count, nanos now)
{
    assert(count > 0);
    if (load_takes_write(chamber, writes, count)) {
        load_relay_block(chamber, request, writes, count, now);
        return;
    }
    struct write_job *write_job = write_job_create(chamber, request, "set", count);
    for (size_t i = 0; i < count; i++) {
        write_job_add(write_job, writes[i], 0);
    }
    if (check_lone_actions(write_job)) {
        write_job_submit(write_job, now);
    } else {
        write_job_conclude(write_job, false);
    }
}

void request_refuse(struct chamber *chamber, const struct request *request, const char *command,
                    const struct error *error)
{
    struct write_job *refused = write_job_create(chamber, request, command, 0);
    refused->error = *error;
    write_job_conclude(refused, false);
}
