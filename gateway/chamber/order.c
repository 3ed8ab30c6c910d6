/* Turns each kind of order into a command's register writes. */
#include "gateway/chamber/order.h"

#include <assert.h>
#include <string.h>

#include "gateway/chamber/command.h"
#include "gateway/chamber/guard.h"
#include "gateway/chamber/internal.h"

/* A chamber is switched on only once it is known to hold its new set points. */
static unsigned phase_of(const struct point *point)
{
    switch (point->row->role) {
    case ROLE_LIMIT_LOW:
    case ROLE_LIMIT_HIGH:
        return 0;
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
    struct register_write write = {point->address, point->mask, 0};
    if (!guard_may_write(chamber, point, &command->problem) ||
        !point_encode(chamber->map, point, image_registers(chamber->image), &assignment->value,
                      &write.word, &command->problem)) {
        return false;
    }
    command_add(command, write, phase_of(point));
    return true;
}

static void submit_or_reject(struct command *command, bool translated, nanos now)
{
    if (translated) {
        command_submit(command, now);
    } else {
        command_reject(command);
    }
}

void order_set(struct chamber *chamber, const struct order *order,
               const struct assignment *assignments, size_t count, nanos now)
{
    struct command *command = command_create(chamber, order, "set", count);
    bool ok = count > 0 || problem_set(&command->problem, PROBLEM_INVALID, "nothing to set");
    for (size_t i = 0; ok && i < count; i++) {
        ok = add_assignment(command, &assignments[i]);
    }
    submit_or_reject(command, ok, now);
}

void order_write(struct chamber *chamber, const struct order *order,
                 const struct register_write *writes, size_t count, nanos now)
{
    assert(count > 0);
    struct command *command = command_create(chamber, order, "set", count);
    for (size_t i = 0; i < count; i++) {
        command_add(command, writes[i], 0);
    }
    command_submit(command, now);
}

void order_refuse(struct chamber *chamber, const struct order *order, const char *command,
                  const struct problem *problem)
{
    struct command *refused = command_create(chamber, order, command, 0);
    refused->problem = *problem;
    command_reject(refused);
}

static bool refuse_loop(struct command *command, enum problem_code code)
{
    const struct fitting *fitting = &command->chamber->config->fitting;
    problem_set(&command->problem, code, "%s: \"loop\" must name a fitted loop:", command->name);
    for (size_t i = 0; i < fitting->loop_count; i++) {
        problem_append(&command->problem, "%s %s", i > 0 ? "," : "", fitting->loops[i].name);
    }
    return false;
}

/* The loop that a verb is for; 0 if it is for the chamber. */
static bool find_position(struct command *command, const struct verb *verb,
                          const struct assignment *arguments, size_t count, int *position)
{
    *position = verb->scope == SCOPE_LOOP ? -1 : 0;
    for (size_t i = 0; i < count; i++) {
        if (verb->scope != SCOPE_LOOP || strcmp(arguments[i].name, "loop") != 0) {
            return problem_set(&command->problem, PROBLEM_INVALID, "%s has no argument \"%.60s\"",
                               verb->name, arguments[i].name);
        }
        if (arguments[i].value.kind != VALUE_TEXT) {
            return refuse_loop(command, PROBLEM_INVALID);
        }
        *position = fitting_position(&command->chamber->config->fitting, SCOPE_LOOP,
                                     arguments[i].value.text);
    }
    return *position >= 0 ||
           refuse_loop(command, count > 0 ? PROBLEM_UNKNOWN_POINT : PROBLEM_INVALID);
}

static void refuse_verb(struct chamber *chamber, const struct order *order, const char *verb)
{
    const struct model *model = chamber->config->model;
    struct problem problem;
    problem_set(&problem, PROBLEM_UNSUPPORTED, "the %s has no command \"%.60s\"; it has",
                model->title, verb);
    for (size_t i = 0; i < model->verb_count; i++) {
        problem_append(&problem, "%s %s", i > 0 ? "," : "", model->verbs[i].name);
    }
    order_refuse(chamber, order, verb, &problem);
}

void order_verb(struct chamber *chamber, const struct order *order, const char *verb,
                const struct assignment *arguments, size_t count, nanos now)
{
    const struct verb *found = model_verb(chamber->config->model, verb);
    if (found == NULL) {
        refuse_verb(chamber, order, verb);
        return;
    }
    struct command *command = command_create(chamber, order, found->name, found->write_count);
    int position = 0;
    bool ok = find_position(command, found, arguments, count, &position);
    for (unsigned i = 0; ok && i < found->write_count; i++) {
        const struct verb_write *write = &found->writes[i];
        uint16_t address = (uint16_t)(write->address + write->stride * position);
        command_add(command, (struct register_write){address, UINT16_MAX, write->value}, i);
    }
    submit_or_reject(command, ok, now);
}
