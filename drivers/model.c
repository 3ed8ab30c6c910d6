#include "drivers/model.h"

#include <string.h>

extern const struct model ezt_570i_model, ezt_570s_model, ezt_430i_model, ezt_430i_f4_model;

const struct model *const models[] = {&ezt_570i_model, &ezt_570s_model, &ezt_430i_model,
                                      &ezt_430i_f4_model, NULL};

const struct model *model_named(const char *name)
{
    const struct model *const *model = models;
    while (*model != NULL && strcmp((*model)->name, name) != 0) {
        model++;
    }
    return *model;
}

const struct command *model_command(const struct model *model, const char *name, const char *flag)
{
    for (size_t i = 0; i < model->command_count; i++) {
        const struct command *command = &model->commands[i];
        bool same_flag = flag == NULL || command->flag == NULL ? flag == command->flag
                                                               : strcmp(flag, command->flag) == 0;
        if (strcmp(command->name, name) == 0 && same_flag) {
            return command;
        }
    }
    return NULL;
}

bool span_holds(struct span span, unsigned address)
{
    return address >= span.address && address - span.address < span.count;
}

bool model_has_flag_at(const struct model *model, unsigned address)
{
    return address == model->busy.address ||
           (model->maintenance.mask != 0 && address == model->maintenance.address);
}

bool model_edits_in_place(const struct model *model)
{
    return model->profiles != NULL && model->profiles->edit != NULL;
}

bool model_has_register(const struct model *model, unsigned address)
{
    for (size_t i = 0; i < model->span_count; i++) {
        if (span_holds(model->spans[i], address)) {
            return true;
        }
    }
    return false;
}

bool row_is_locked(const struct point_row *row)
{
    return row->role == ROLE_LIMIT_LOW || row->role == ROLE_LIMIT_HIGH || row->role == ROLE_OUTPUT;
}

bool condition_holds(const struct condition *condition, uint16_t word)
{
    word &= condition->mask;
    bool matches =
        word == condition->value || (condition->has_alternative && word == condition->alternative);
    return matches != condition->differs;
}
