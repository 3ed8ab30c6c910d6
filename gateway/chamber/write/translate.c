#include "gateway/chamber/write/translate.h"

#include <math.h>
#include <string.h>

#include "gateway/chamber/write/guard.h"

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

static bool refuse_path(const struct controller *controller, const char *path, struct error *error)
{
    size_t length = strlen(path);
    for (size_t i = 0; i < controller->map->point_count; i++) {
        const char *member = controller->map->points[i].path;
        if (strncmp(member, path, length) == 0 && member[length] == '/') {
            return error_set(error, ERROR_INVALID,
                             "%s is a group, not a value; it has points such as %s", path, member);
        }
    }
    return error_set(error, ERROR_UNKNOWN_POINT,
                     "%.120s: no such point, or not fitted on %s; its info lists the points", path,
                     controller->config->name);
}

static bool translate_set(struct write_list *list, const struct controller *controller,
                          const struct request *request, struct error *error)
{
    for (size_t i = 0; i < request->count; i++) {
        const struct assignment *assignment = &request->assignments[i];
        const struct point *point = point_map_find(controller->map, assignment->name);
        if (point == NULL) {
            return refuse_path(controller, assignment->name, error);
        }
        struct register_write bits = {point->address, point->mask, 0};
        if (!guard_may_set(controller, point, error) ||
            !point_encode(controller->map, point, controller->registers, &assignment->value,
                          &bits.word, error)) {
            return false;
        }
        write_list_add(list, controller, bits, phase_of(point));
    }
    return request->count > 0 || error_set(error, ERROR_INVALID, "nothing to set");
}

/*
 * Modbus clients often read, change one thing, and write it all back. So a whole word of bits
 * counts as a write-back, and so does a word in a block that equals what the client was shown.
 */
static void note_write_back(struct write *write, const struct controller *controller,
                            bool is_in_block)
{
    write->is_write_back =
        write->point_count > 0 && write->bits.mask == UINT16_MAX &&
        image_copy_for_client(controller->image, (struct range){write->bits.address, 1},
                              &write->word_shown) &&
        (write->point->mask != UINT16_MAX ||
         (is_in_block && write->bits.word == write->word_shown));
}

static bool translate_registers(struct write_list *list, const struct controller *controller,
                                const struct request *request, struct error *error)
{
    for (size_t i = 0; i < request->count; i++) {
        struct write *write = write_list_add(list, controller, request->writes[i], 0);
        /* A client that writes back a whole block must not start or stop a program by accident. */
        if (write->action != NULL && write->action->row->only_alone && request->count > 1) {
            return error_set(error, ERROR_FORBIDDEN,
                             "register %u steers the program, and is written only alone",
                             write->bits.address);
        }
        note_write_back(write, controller, request->count > 1);
    }
    return true;
}

const struct command *command_at(const struct model *model, size_t index)
{
    static const struct command own[] = {{.name = COMMAND_LOAD}, {.name = COMMAND_CANCEL}};
    size_t own_count = model->profiles != NULL ? COUNT_OF(own) : 0;
    if (index < own_count) {
        return &own[index];
    }
    return index - own_count < model->command_count ? &model->commands[index - own_count] : NULL;
}

static bool refuse_command(const struct model *model, const char *name, struct error *error)
{
    const struct missing_command *missing = model->missing_commands;
    for (; missing != NULL && missing->name != NULL; missing++) {
        if (strcmp(missing->name, name) == 0) {
            return error_set(error, ERROR_UNSUPPORTED, "%s %s", name, missing->reason);
        }
    }
    error_set(error, ERROR_UNSUPPORTED, "the %s has no command \"%.40s\"; it has", model->title,
              name);
    for (size_t i = 0; command_at(model, i) != NULL; i++) {
        if (command_at(model, i)->flag == NULL) {
            error_append(error, "%s %s", i > 0 ? "," : "", command_at(model, i)->name);
        }
    }
    return false;
}

bool refuse_argument(const char *command, const struct assignment *argument, struct error *error)
{
    return error_set(error, ERROR_INVALID, "%s has no argument \"%.60s\"", command, argument->name);
}

static bool check_flag(const struct assignment *argument, struct error *error)
{
    return argument->value.kind == VALUE_BOOL ||
           error_set(error, ERROR_INVALID, "%s: expected true or false, not %s", argument->name,
                     value_spelled(&argument->value).text);
}

/* A command with the arguments that have been read so far. */
struct call {
    const struct controller *controller;
    const char *name; /* for messages */
    const struct command *command;
    int loop;        /* its position; -1 while one is wanted */
    uint16_t number; /* 0 while one is wanted */
    struct value only_profile;
    struct error *error;
};

static bool refuse_loop(const struct call *call, enum error_code code)
{
    const struct equipment *equipment = call->controller->map->equipment;
    error_set(call->error, code, "%s: \"loop\" must name a fitted loop:", call->name);
    for (size_t i = 0; i < equipment->loop_count; i++) {
        error_append(call->error, "%s %s", i > 0 ? "," : "", equipment->loops[i].name);
    }
    return false;
}

static bool read_loop(struct call *call, const struct value *value)
{
    if (value->kind != VALUE_TEXT) {
        return refuse_loop(call, ERROR_INVALID);
    }
    call->loop = equipment_position(call->controller->map->equipment, SCOPE_LOOP, value->text);
    return call->loop >= 0 || refuse_loop(call, ERROR_UNKNOWN_POINT);
}

static bool refuse_number(const struct call *call, enum error_code code)
{
    const struct command_number *number = &call->command->number;
    return error_set(call->error, code, "%s: \"%s\" must be a whole number from %u to %u",
                     call->name, number->name, number->low, number->high);
}

static bool read_number(struct call *call, const struct value *value)
{
    if (value->kind != VALUE_NUMBER || value->number != floor(value->number)) {
        return refuse_number(call, ERROR_INVALID);
    }
    if (value->number < call->command->number.low || value->number > call->command->number.high) {
        return refuse_number(call, ERROR_OUT_OF_RANGE);
    }
    call->number = (uint16_t)value->number;
    return true;
}

static bool read_argument(struct call *call, const struct assignment *argument)
{
    const struct command *command = call->command;
    if (command->scope == SCOPE_LOOP && strcmp(argument->name, "loop") == 0) {
        return read_loop(call, &argument->value);
    }
    if (command->number.name != NULL && strcmp(argument->name, command->number.name) == 0) {
        return read_number(call, &argument->value);
    }
    if (command->starts && strcmp(argument->name, "name") == 0) {
        call->only_profile = argument->value;
        return argument->value.kind == VALUE_TEXT ||
               error_set(call->error, ERROR_INVALID, "name: expected text, not %s",
                         value_spelled(&argument->value).text);
    }
    const struct command *flagged =
        model_command(call->controller->model, command->name, argument->name);
    if (flagged == NULL) {
        return refuse_argument(call->name, argument, call->error);
    }
    call->command = argument->value.flag ? flagged : command;
    return check_flag(argument, call->error);
}

static void add_command_write(struct write_list *list, const struct call *call, unsigned index,
                              unsigned position)
{
    const struct command_write *row = &call->command->writes[index];
    uint16_t word = row->is_argument ? call->number : row->value;
    struct register_write bits = {(uint16_t)(row->address + row->stride * position), UINT16_MAX,
                                  word};
    if (row->is_bit) {
        bits = (struct register_write){row->address, (uint16_t)(1U << position),
                                       (uint16_t)(word << position)};
    }
    write_list_add(list, call->controller, bits, index)->is_start_step =
        call->command->starts && row->is_argument;
}

/* `call` comes with its controller, name and error. */
static bool translate_command(struct write_list *list, struct call call, const char *command,
                              const struct assignment *arguments, size_t count)
{
    call.command = model_command(call.controller->model, command, NULL);
    /* A model may have a command only with one of its flags. */
    for (size_t i = 0; call.command == NULL && i < count; i++) {
        if (arguments[i].value.kind == VALUE_BOOL && arguments[i].value.flag) {
            call.command = model_command(call.controller->model, command, arguments[i].name);
        }
    }
    if (call.command == NULL) {
        return refuse_command(call.controller->model, command, call.error);
    }
    call.loop = call.command->scope == SCOPE_LOOP ? -1 : 0;
    call.number = call.command->number.fallback;
    for (size_t i = 0; i < count; i++) {
        if (!read_argument(&call, &arguments[i])) {
            return false;
        }
    }
    if (call.loop < 0) {
        return refuse_loop(&call, ERROR_INVALID);
    }
    if (call.command->number.name != NULL && call.number == 0) {
        return refuse_number(&call, ERROR_INVALID);
    }
    list->command = call.command;
    list->only_profile = call.only_profile;
    for (unsigned i = 0; i < call.command->write_count; i++) {
        if (!call.command->writes[i].for_each_event) {
            add_command_write(list, &call, i, (unsigned)call.loop);
            continue;
        }
        for (unsigned event = 0; event < MAX_EVENTS; event++) {
            if (equipment_name(call.controller->map->equipment, SCOPE_EVENT, event) != NULL) {
                add_command_write(list, &call, i, event);
            }
        }
    }
    return list->count > 0 || refuse_command(call.controller->model, command, call.error);
}

bool translate_request(struct write_list *list, const struct controller *controller,
                       const struct request *request, struct error *error)
{
    if (request->kind == REQUEST_COMMAND) {
        struct call call = {controller, request->command, .error = error};
        return translate_command(list, call, call.name, request->assignments, request->count);
    }
    return request->kind == REQUEST_SET ? translate_set(list, controller, request, error)
                                        : translate_registers(list, controller, request, error);
}

bool translate_start(struct write_list *list, const struct controller *controller,
                     const struct request *request, const struct profile *profile,
                     struct error *error)
{
    const struct assignment *step = NULL;
    bool start = false;
    for (size_t i = 0; i < request->count; i++) {
        const struct assignment *argument = &request->assignments[i];
        if (strcmp(argument->name, "step") == 0) {
            step = argument;
        } else if (strcmp(argument->name, "start") != 0) {
            return refuse_argument(COMMAND_LOAD, argument, error);
        } else if (check_flag(argument, error)) {
            start = argument->value.flag;
        } else {
            return false;
        }
    }
    if (!start) {
        return true;
    }
    if (step != NULL && step->value.number > (double)profile->step_count) {
        return error_set(error, ERROR_OUT_OF_RANGE,
                         "step: the profile has %zu steps, so there is no step %s",
                         profile->step_count, value_spelled(&step->value).text);
    }
    struct call call = {controller, COMMAND_LOAD, .error = error};
    struct step_map map = step_map_of(controller->model, profile);
    return translate_command(list, call, "profile/start", step, step != NULL) &&
           (step == NULL ||
            step_map_may_start_at(&map, controller->model, (unsigned)step->value.number, error));
}
