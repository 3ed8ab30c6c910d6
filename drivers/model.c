#include "drivers/model.h"

#include <string.h>

extern const struct model ezt_570i_model, ezt_570s_model;

const struct model *const models[] = {&ezt_570i_model, &ezt_570s_model, NULL};

const struct model *model_named(const char *name)
{
    const struct model *const *model = models;
    while (*model != NULL && strcmp((*model)->name, name) != 0) {
        model++;
    }
    return *model;
}

const struct verb *model_verb(const struct model *model, const char *name, const char *flag)
{
    for (size_t i = 0; i < model->verb_count; i++) {
        const struct verb *verb = &model->verbs[i];
        bool same_flag =
            flag == NULL || verb->flag == NULL ? flag == verb->flag : strcmp(flag, verb->flag) == 0;
        if (strcmp(verb->name, name) == 0 && same_flag) {
            return verb;
        }
    }
    return NULL;
}

bool model_has_register(const struct model *model, unsigned address)
{
    for (size_t i = 0; i < model->span_count; i++) {
        const struct span *span = &model->spans[i];
        if (address >= span->address && address - span->address < span->count) {
            return true;
        }
    }
    return false;
}

bool condition_holds(const struct condition *condition, uint16_t word)
{
    return ((word & condition->mask) == condition->value) != condition->differs;
}
