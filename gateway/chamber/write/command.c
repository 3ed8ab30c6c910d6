#include "gateway/chamber/write/command.h"

#include <math.h>
#include <string.h>

#include "gateway/chamber/download/load.h"
#include "gateway/chamber/internal.h"

/* What the arguments come to. */
struct call {
    const struct command *command;
    bool lacks_loop;
    size_t position; /* of the loop */
    uint16_t number; /* 0 while one is wanted */
};

const char *chamber_command(const struct chamber *chamber, size_t index)
{
    static const char *const own[] = {COMMAND_LOAD, COMMAND_CANCEL};
    const struct model *model = chamber->config->model;
    if (model->profiles != NULL) {
        if (index < COUNT_OF(own)) {
            return own[index];
        }
        index -= COUNT_OF(own);
    }
    for (size_t i = 0; i < model->command_count; i++) {
        if (model->commands[i].flag == NULL && index-- == 0) {
            return model->commands[i].name;
        }
    }
    return NULL;
}

static bool refuse_command(const struct chamber *chamber, const char *name, struct error *error)
{
    const struct missing_command *missing = chamber->config->model->missing_commands;
    for (; missing != NULL && missing->name != NULL; missing++) {
        if (strcmp(missing->name, name) == 0) {
            return error_set(error, ERROR_UNSUPPORTED, "%s %s", name, missing->reason);
        }
    }
    error_set(error, ERROR_UNSUPPORTED, "the %s has no command \"%.40s\"; it has",
              chamber->config->model->title, name);
    for (size_t i = 0; chamber_command(chamber, i) != NULL; i++) {
        error_append(error, "%s %s", i > 0 ? "," : "", chamber_command(chamber, i));
    }
    return false;
}

bool command_refuse_argument(struct write_job *write_job, const struct assignment *argument)
{
    return error_set(&write_job->error, ERROR_INVALID, "%s has no argument \"%.60s\"",
                     write_job->name, argument->name);
}

bool command_read_flag(struct write_job *write_job, const struct assignment *argument, bool *flag)
{
    *flag = argument->value.flag;
    return argument->value.kind == VALUE_BOOL ||
           error_set(&write_job->error, ERROR_INVALID, "%s: expected true or false, not %s",
                     argument->name, value_spelled(&argument->value).text);
}

static bool refuse_loop(struct write_job *write_job, enum error_code code)
{
    const struct equipment *equipment = &write_job->chamber->config->equipment;
    error_set(&write_job->error, code, "%s: \"loop\" must name a fitted loop:", write_job->name);
    for (size_t i = 0; i < equipment->loop_count; i++) {
        error_append(&write_job->error, "%s %s", i > 0 ? "," : "", equipment->loops[i].name);
    }
    return false;
}

static bool read_loop(struct write_job *write_job, const struct value *value, struct call *call)
{
    if (value->kind != VALUE_TEXT) {
        return refuse_loop(write_job, ERROR_INVALID);
    }
    int position =
        equipment_position(&write_job->chamber->config->equipment, SCOPE_LOOP, value->text);
    if (position < 0) {
        return refuse_loop(write_job, ERROR_UNKNOWN_POINT);
    }
    call->position = (size_t)position;
    call->lacks_loop = false;
    return true;
}

static bool refuse_number(struct write_job *write_job, const struct command_number *number,
                          enum error_code code)
{
    return error_set(&write_job->error, code, "%s: \"%s\" must be a whole number from %u to %u",
                     write_job->name, number->name, number->low, number->high);
}

static bool read_number(struct write_job *write_job, const struct value *value, struct call *call)
{
    const struct command_number *number = &call->command->number;
    if (value->kind != VALUE_NUMBER || value->number != floor(value->number)) {
        return refuse_number(write_job, number, ERROR_INVALID);
    }
    if (value->number < number->low || value->number > number->high) {
        return refuse_number(write_job, number, ERROR_OUT_OF_RANGE);
    }
    call->number = (uint16_t)value->number;
    return true;
}

static bool read_profile_name(struct write_job *write_job, const struct value *value)
{
    write_job->only_profile = *value;
    return value->kind == VALUE_TEXT ||
           error_set(&write_job->error, ERROR_INVALID, "name: expected text, not %s",
                     value_spelled(value).text);
}

static bool read_argument(struct write_job *write_job, const struct assignment *argument,
                          struct call *call)
{
    const struct command *command = call->command;
    if (command->scope == SCOPE_LOOP && strcmp(argument->name, "loop") == 0) {
        return read_loop(write_job, &argument->value, call);
    }
    if (command->number.name != NULL && strcmp(argument->name, command->number.name) == 0) {
        return read_number(write_job, &argument->value, call);
    }
    if (command->starts && strcmp(argument->name, "name") == 0) {
        return read_profile_name(write_job, &argument->value);
    }
    const struct command *flagged =
        model_command(write_job->chamber->config->model, command->name, argument->name);
    bool flag = false;
    if (flagged == NULL) {
        return command_refuse_argument(write_job, argument);
    }
    if (!command_read_flag(write_job, argument, &flag)) {
        return false;
    }
    call->command = flag ? flagged : command;
    return true;
}

static bool check_complete(struct write_job *write_job, const struct call *call)
{
    if (call->lacks_loop) {
        return refuse_loop(write_job, ERROR_INVALID);
    }
    const struct command_number *number = &call->command->number;
    return number->name == NULL || call->number != 0 ||
           refuse_number(write_job, number, ERROR_INVALID);
}

static struct register_write bind_write(const struct command_write *write, uint16_t word,
                                        size_t position)
{
    if (write->is_bit) {
        return (struct register_write){write->address, (uint16_t)(1U << position),
                                       (uint16_t)(word << position)};
    }
    return (struct register_write){(uint16_t)(write->address + write->stride * position),
                                   UINT16_MAX, word};
}

static void add_writes(struct write_job *write_job, const struct call *call, unsigned index)
{
    const struct command_write *write = &call->command->writes[index];
    uint16_t word = write->is_argument ? call->number : write->value;
    if (!write->for_each_event) {
        write_job_add(write_job, bind_write(write, word, call->position), index);
        return;
    }
    for (size_t event = 0; event < MAX_EVENTS; event++) {
        if (equipment_name(&write_job->chamber->config->equipment, SCOPE_EVENT, event) != NULL) {
            write_job_add(write_job, bind_write(write, word, event), index);
        }
    }
}

bool command_translate(struct write_job *write_job, const char *name,
                       const struct assignment *arguments, size_t count)
{
    const struct command *command = model_command(write_job->chamber->config->model, name, NULL);
    if (command == NULL) {
        return refuse_command(write_job->chamber, name, &write_job->error);
    }
    struct call call = {.command = command,
                        .lacks_loop = command->scope == SCOPE_LOOP,
                        .number = command->number.fallback};
    for (size_t i = 0; i < count; i++) {
        if (!read_argument(write_job, &arguments[i], &call)) {
            return false;
        }
    }
    if (!check_complete(write_job, &call)) {
        return false;
    }
    write_job->command = call.command;
    for (unsigned i = 0; i < call.command->write_count; i++) {
        add_writes(write_job, &call, i);
    }
    return true;
}

void request_command(struct chamber *chamber, const struct request *request, const char *command,
                     const struct assignment *arguments, size_t count, nanos now)
{
    if (strcmp(command, COMMAND_CANCEL) == 0) {
        load_cancel(chamber, request, arguments, count, now);
        return;
    }
    struct write_job *write_job = write_job_create(chamber, request, command, MAX_COMMAND_WRITES);
    if (command_translate(write_job, command, arguments, count)) {
        write_job->name = write_job->command->name; /* which outlives the call */
        write_job_submit(write_job, now);
    } else {
        write_job_conclude(write_job, false);
    }
}
