#include <stdlib.h>
#include <string.h>

#include "gateway/base/memory.h"
#include "gateway/chamber/chamber.h"
#include "gateway/frontends/mqtt/home_assistant/entity.h"
#include "gateway/json/encode.h"

/* `variant` tells the buttons of one command apart, or is NULL. Takes `value`, if there is a `key`.
 */
static json_t *add_button(struct discovery_device *device, const char *command, const char *variant,
                          const char *key, json_t *value)
{
    json_t *arguments = encode_object();
    if (key != NULL) {
        tree_put(arguments, key, value);
    }
    char *payload = encode_line(arguments);
    char *path =
        variant != NULL ? text_format("%s/%s", command, variant) : text_format("%s", command);
    json_t *entity = entity_add(device, "button", path);
    entity_put(entity, "command_topic", "%s/cmd/%s", device->topics, command);
    entity_put(entity, "payload_press", "%s", payload);
    free(path);
    free(payload);
    return entity;
}

static void add_command(struct discovery_device *device, const struct command *command,
                        json_t *stored_profiles)
{
    const struct equipment *equipment = &chamber_config(device->chamber)->equipment;
    bool needs_number = command->number.name != NULL && command->number.fallback == 0;
    if (needs_number) {
        return;
    }
    if (strcmp(command->name, COMMAND_LOAD) == 0) {
        for (size_t i = 0; i < json_array_size(stored_profiles); i++) {
            json_t *name = json_array_get(stored_profiles, i);
            add_button(device, COMMAND_LOAD, json_string_value(name), "stored", json_incref(name));
        }
    } else if (command->scope == SCOPE_LOOP) {
        for (size_t i = 0; i < equipment->loop_count; i++) {
            const char *loop = equipment->loops[i].name;
            entity_put_away(add_button(device, command->name, loop, "loop", encode_text(loop)));
        }
    } else {
        add_button(device, command->name, command->flag, command->flag, json_true());
    }
}

void entities_of_commands(struct discovery_device *device, json_t *stored_profiles)
{
    if (chamber_config(device->chamber)->read_only) {
        return;
    }
    for (size_t i = 0; chamber_command(device->chamber, i) != NULL; i++) {
        add_command(device, chamber_command(device->chamber, i), stored_profiles);
    }
}
