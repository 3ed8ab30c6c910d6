#include "gateway/chamber/verb.h"

#include <math.h>
#include <string.h>

#include "gateway/chamber/internal.h"
#include "gateway/chamber/load.h"

/* What the arguments come to. */
struct call {
    const struct verb *verb;
    bool lacks_loop;
    size_t position; /* of the loop */
    uint16_t number; /* 0 while one is wanted */
};

const char *chamber_verb(const struct chamber *chamber, size_t index)
{
    static const char *const own[] = {VERB_LOAD, VERB_CANCEL};
    const struct model *model = chamber->config->model;
    if (model->profiles != NULL) {
        if (index < COUNT_OF(own)) {
            return own[index];
        }
        index -= COUNT_OF(own);
    }
    for (size_t i = 0; i < model->verb_count; i++) {
        if (model->verbs[i].flag == NULL && index-- == 0) {
            return model->verbs[i].name;
        }
    }
    return NULL;
}

static bool refuse_verb(const struct chamber *chamber, const char *name, struct problem *problem)
{
    const struct missing_verb *missing = chamber->config->model->missing_verbs;
    for (; missing != NULL && missing->name != NULL; missing++) {
        if (strcmp(missing->name, name) == 0) {
            return problem_set(problem, PROBLEM_UNSUPPORTED, "%s %s", name, missing->reason);
        }
    }
    problem_set(problem, PROBLEM_UNSUPPORTED, "the %s has no command \"%.40s\"; it has",
                chamber->config->model->title, name);
    for (size_t i = 0; chamber_verb(chamber, i) != NULL; i++) {
        problem_append(problem, "%s %s", i > 0 ? "," : "", chamber_verb(chamber, i));
    }
    return false;
}

bool verb_refuse_argument(struct command *command, const struct assignment *argument)
{
    return problem_set(&command->problem, PROBLEM_INVALID, "%s has no argument \"%.60s\"",
                       command->name, argument->name);
}

bool verb_read_flag(struct command *command, const struct assignment *argument, bool *flag)
{
    *flag = argument->value.flag;
    return argument->value.kind == VALUE_BOOL ||
           problem_set(&command->problem, PROBLEM_INVALID, "%s: expected true or false, not %s",
                       argument->name, value_spelled(&argument->value).text);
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

static bool read_loop(struct command *command, const struct value *value, struct call *call)
{
    if (value->kind != VALUE_TEXT) {
        return refuse_loop(command, PROBLEM_INVALID);
    }
    int position = fitting_position(&command->chamber->config->fitting, SCOPE_LOOP, value->text);
    if (position < 0) {
        return refuse_loop(command, PROBLEM_UNKNOWN_POINT);
    }
    call->position = (size_t)position;
    call->lacks_loop = false;
    return true;
}

static bool refuse_number(struct command *command, const struct verb_number *number,
                          enum problem_code code)
{
    return problem_set(&command->problem, code, "%s: \"%s\" must be a whole number from %u to %u",
                       command->name, number->name, number->low, number->high);
}

static bool read_number(struct command *command, const struct value *value, struct call *call)
{
    const struct verb_number *number = &call->verb->number;
    if (value->kind != VALUE_NUMBER || value->number != floor(value->number)) {
        return refuse_number(command, number, PROBLEM_INVALID);
    }
    if (value->number < number->low || value->number > number->high) {
        return refuse_number(command, number, PROBLEM_OUT_OF_RANGE);
    }
    call->number = (uint16_t)value->number;
    return true;
}

static bool read_profile_name(struct command *command, const struct value *value)
{
    command->only_profile = *value;
    return value->kind == VALUE_TEXT ||
           problem_set(&command->problem, PROBLEM_INVALID, "name: expected text, not %s",
                       value_spelled(value).text);
}

static bool read_argument(struct command *command, const struct assignment *argument,
                          struct call *call)
{
    const struct verb *verb = call->verb;
    if (verb->scope == SCOPE_LOOP && strcmp(argument->name, "loop") == 0) {
        return read_loop(command, &argument->value, call);
    }
    if (verb->number.name != NULL && strcmp(argument->name, verb->number.name) == 0) {
        return read_number(command, &argument->value, call);
    }
    if (verb->starts && strcmp(argument->name, "name") == 0) {
        return read_profile_name(command, &argument->value);
    }
    const struct verb *flagged =
        model_verb(command->chamber->config->model, verb->name, argument->name);
    bool flag = false;
    if (flagged == NULL) {
        return verb_refuse_argument(command, argument);
    }
    if (!verb_read_flag(command, argument, &flag)) {
        return false;
    }
    call->verb = flag ? flagged : verb;
    return true;
}

static bool check_complete(struct command *command, const struct call *call)
{
    if (call->lacks_loop) {
        return refuse_loop(command, PROBLEM_INVALID);
    }
    const struct verb_number *number = &call->verb->number;
    return number->name == NULL || call->number != 0 ||
           refuse_number(command, number, PROBLEM_INVALID);
}

static struct register_write bind_write(const struct verb_write *write, uint16_t word,
                                        size_t position)
{
    if (write->is_bit) {
        return (struct register_write){write->address, (uint16_t)(1U << position),
                                       (uint16_t)(word << position)};
    }
    return (struct register_write){(uint16_t)(write->address + write->stride * position),
                                   UINT16_MAX, word};
}

static void add_writes(struct command *command, const struct call *call, unsigned index)
{
    const struct verb_write *write = &call->verb->writes[index];
    uint16_t word = write->is_argument ? call->number : write->value;
    if (!write->for_each_event) {
        command_add(command, bind_write(write, word, call->position), index);
        return;
    }
    for (size_t event = 0; event < MAX_EVENTS; event++) {
        if (fitting_name(&command->chamber->config->fitting, SCOPE_EVENT, event) != NULL) {
            command_add(command, bind_write(write, word, event), index);
        }
    }
}

bool verb_translate(struct command *command, const char *name, const struct assignment *arguments,
                    size_t count)
{
    const struct verb *verb = model_verb(command->chamber->config->model, name, NULL);
    if (verb == NULL) {
        return refuse_verb(command->chamber, name, &command->problem);
    }
    struct call call = {
        .verb = verb, .lacks_loop = verb->scope == SCOPE_LOOP, .number = verb->number.fallback};
    for (size_t i = 0; i < count; i++) {
        if (!read_argument(command, &arguments[i], &call)) {
            return false;
        }
    }
    if (!check_complete(command, &call)) {
        return false;
    }
    command->verb = call.verb;
    for (unsigned i = 0; i < call.verb->write_count; i++) {
        add_writes(command, &call, i);
    }
    return true;
}

void order_verb(struct chamber *chamber, const struct order *order, const char *verb,
                const struct assignment *arguments, size_t count, nanos now)
{
    if (strcmp(verb, VERB_CANCEL) == 0) {
        load_cancel(chamber, order, arguments, count, now);
        return;
    }
    struct command *command = command_create(chamber, order, verb, MAX_VERB_WRITES);
    if (verb_translate(command, verb, arguments, count)) {
        command->name = command->verb->name; /* which outlives the call */
        command_submit(command, now);
    } else {
        command_conclude(command, false);
    }
}
