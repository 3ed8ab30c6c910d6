/* Turns orders that set values into a command's register writes. */
#include "gateway/chamber/order.h"

#include <assert.h>
#include <string.h>

#include "gateway/chamber/command.h"
#include "gateway/chamber/guard.h"
#include "gateway/chamber/internal.h"
#include "gateway/chamber/load.h"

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

static bool refuse_path(const struct chamber *chamber, const char *path, struct problem *problem)
{
    size_t length = strlen(path);
    for (size_t i = 0; i < chamber->map->point_count; i++) {
        const char *member = chamber->map->points[i].path;
        if (strncmp(member, path, length) == 0 && member[length] == '/') {
            return problem_set(problem, PROBLEM_INVALID,
                               "%s is a group, not a value; it has points such as %s", path,
                               member);
        }
    }
    return problem_set(problem, PROBLEM_UNKNOWN_POINT,
                       "%.120s: no such point, or not fitted on %s; its info lists the points",
                       path, chamber->config->name);
}

static bool add_assignment(struct command *command, const struct assignment *assignment)
{
    const struct chamber *chamber = command->chamber;
    const struct point *point = point_map_find(chamber->map, assignment->name);
    if (point == NULL) {
        return refuse_path(chamber, assignment->name, &command->problem);
    }
    if (point->row->only_by_verb) {
        return problem_set(&command->problem, PROBLEM_FORBIDDEN,
                           "%s is read-only; a command changes it", point->path);
    }
    struct register_write write = {point->address, point->mask, 0};
    if (!guard_may_write(chamber, point, &command->problem) ||
        !point_encode(chamber->map, point, image_registers(chamber->image), &assignment->value,
                      &write.word, &command->problem)) {
        return false;
    }
    command_add(command, write, phase_of(point));
    return true;
}

void order_set(struct chamber *chamber, const struct order *order,
               const struct assignment *assignments, size_t count, nanos now)
{
    struct command *command = command_create(chamber, order, "set", count);
    bool ok = count > 0 || problem_set(&command->problem, PROBLEM_INVALID, "nothing to set");
    for (size_t i = 0; ok && i < count; i++) {
        ok = add_assignment(command, &assignments[i]);
    }
    if (ok) {
        command_submit(command, now);
    } else {
        command_conclude(command, false);
    }
}

/* A client that writes back a whole block must not give an order by accident. */
static bool check_lone_actions(struct command *command)
{
    for (size_t i = 0; command->count > 1 && i < command->count; i++) {
        const struct action *action = command->steps[i].action;
        if (action != NULL && action->row->only_alone) {
            return problem_set(&command->problem, PROBLEM_FORBIDDEN,
                               "register %u steers the program, and is written only alone",
                               action->address);
        }
    }
    return true;
}

void order_write(struct chamber *chamber, const struct order *order,
                 const struct register_write *writes, size_t count, nanos now)
{
    assert(count > 0);
    if (load_takes_write(chamber, writes, count)) {
        load_relay_block(chamber, order, writes, count, now);
        return;
    }
    struct command *command = command_create(chamber, order, "set", count);
    for (size_t i = 0; i < count; i++) {
        command_add(command, writes[i], 0);
    }
    if (check_lone_actions(command)) {
        command_submit(command, now);
    } else {
        command_conclude(command, false);
    }
}

void order_refuse(struct chamber *chamber, const struct order *order, const char *command,
                  const struct problem *problem)
{
    struct command *refused = command_create(chamber, order, command, 0);
    refused->problem = *problem;
    command_conclude(refused, false);
}
