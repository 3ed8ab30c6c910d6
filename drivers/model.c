#include "drivers/model.h"

#include <string.h>

extern const struct model ezt_570i, ezt_570s;

const struct model *const models[] = {&ezt_570i, &ezt_570s, NULL};

const struct model *model_named(const char *name)
{
    const struct model *const *model = models;
    while (*model != NULL && strcmp((*model)->name, name) != 0) {
        model++;
    }
    return *model;
}

const struct verb *model_verb(const struct model *model, const char *name)
{
    for (size_t i = 0; i < model->verb_count; i++) {
        if (strcmp(model->verbs[i].name, name) == 0) {
            return &model->verbs[i];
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
