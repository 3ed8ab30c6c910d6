#include <stdlib.h>

#include "gateway/base/memory.h"
#include "gateway/chamber/order.h"
#include "gateway/json/form.h"
#include "gateway/mqtt/home_assistant/entity.h"

/* `variant` tells the buttons of one verb apart, or is NULL. Takes `value`, if there is a `key`. */
static json_t *add_button(struct device *device, const char *verb, const char *variant,
                          const char *key, json_t *value)
{
    json_t *arguments = form_object();
    if (key != NULL) {
        form_put(arguments, key, value);
    }
    char *payload = form_dump(arguments);
    char *path = variant != NULL ? text_format("%s/%s", verb, variant) : text_format("%s", verb);
    json_t *entity = entity_add(device, "button", path);
    entity_put(entity, "command_topic", "%s/cmd/%s", device->topics, verb);
    entity_put(entity, "payload_press", "%s", payload);
    free(path);
    free(payload);
    return entity;
}

static void add_verb(struct device *device, const struct verb *verb)
{
    const struct fitting *fitting = &chamber_config(device->chamber)->fitting;
    bool needs_number = verb->number.name != NULL && verb->number.fallback == 0;
    if (needs_number) {
        return;
    }
    if (verb->scope == SCOPE_LOOP) {
        for (size_t i = 0; i < fitting->loop_count; i++) {
            const char *loop = fitting->loops[i].name;
            entity_put_away(add_button(device, verb->name, loop, "loop", form_text(loop)));
        }
    } else {
        add_button(device, verb->name, verb->flag, verb->flag, json_true());
    }
}

void entities_of_verbs(struct device *device, json_t *stored_profiles)
{
    const struct chamber_config *config = chamber_config(device->chamber);
    if (config->read_only) {
        return;
    }
    for (size_t i = 0; i < config->model->verb_count; i++) {
        add_verb(device, &config->model->verbs[i]);
    }
    if (config->model->profiles == NULL) {
        return;
    }
    add_button(device, VERB_CANCEL, NULL, NULL, NULL);
    for (size_t i = 0; i < json_array_size(stored_profiles); i++) {
        json_t *name = json_array_get(stored_profiles, i);
        add_button(device, VERB_LOAD, json_string_value(name), "stored", json_incref(name));
    }
}
