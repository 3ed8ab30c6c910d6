#include "gateway/frontends/mqtt/home_assistant/discovery.h"

#include <stdlib.h>

#include "gateway/base/memory.h"
#include "gateway/frontends/mqtt/home_assistant/entity.h"
#include "gateway/frontends/mqtt/topics.h"
#include "gateway/json/encode.h"

static void add_report(struct discovery_device *device, const char *path, const char *leaf,
                       const char *expression)
{
    json_t *entity = entity_add(device, "sensor", path);
    entity_put(entity, "state_topic", "%s/%s", device->topics, leaf);
    entity_put(entity, "value_template", "{{ %s }}", expression);
}

/* Home Assistant does not wait for an answer, so a refusal would go unseen without these. */
static void add_reports(struct discovery_device *device)
{
    add_report(device, "mode", "state", "value_json['mode']");
    add_report(device, "last_command", "result",
               "(value_json['command'] ~ ': ' ~ "
               "('ok' if value_json['ok'] else value_json['error']['message']))[:255]");
    if (chamber_config(device->chamber)->model->profiles != NULL) {
        add_report(device, "profile_transfer", "transfer", "value_json['state']");
    }
}

/* Leaving a component out does not remove it; sending its platform alone does. */
static void mark_removed(json_t *components, const char *previous_text, bool only_buttons)
{
    json_t *previous = must_have(json_loads(previous_text, 0, NULL));
    const char *id;
    json_t *entity;
    json_object_foreach(json_object_get(previous, "components"), id, entity)
    {
        bool counts = only_buttons ? json_object_get(entity, "payload_press") != NULL
                                   : json_object_size(entity) > 1;
        if (counts && json_object_get(components, id) == NULL) {
            json_t *platform = json_object_get(entity, "platform");
            tree_put(components, id, must_have(json_pack("{s:O}", "platform", platform)));
        }
    }
    json_decref(previous);
}

/* There is no `qos`, so commands come at most once: a repeated "next step" would skip a step. */
static json_t *shared_options(const struct mqtt_config *config,
                              const struct discovery_device *device)
{
    const struct chamber_config *chamber = chamber_config(device->chamber);
    json_t *form = encode_object();
    tree_put(form, "device/identifiers", must_have(json_pack("[s]", device->id)));
    entity_put(form, "device/name", "%s", chamber->name);
    entity_put(form, "device/manufacturer", "%s", chamber->model->vendor);
    entity_put(form, "device/model", "%s", chamber->model->title);
    entity_put(form, "origin/name", "chamberd");
    entity_put(form, "origin/sw_version", CHAMBERD_VERSION);

    char *status = topic_of_status(config->prefix);
    char *availability = topic_of_chamber(config->prefix, chamber->name, "availability");
    tree_put(form, "availability",
             must_have(json_pack("[{s:s}, {s:s}]", "topic", status, "topic", availability)));
    entity_put(form, "availability_mode", "all");
    free(availability);
    free(status);
    return form;
}

char *discovery_text(const struct mqtt_config *config, const struct chamber *chamber,
                     json_t *stored_profiles, const char *previous, bool is_reconfigured)
{
    const char *name = chamber_config(chamber)->name;
    char *id = text_format("chamberd/%s/%s", config->gateway_name, name);
    char *topics = text_format("%s/%s", config->prefix, name);
    struct discovery_device device = {chamber, id, topics, encode_object()};
    entities_of_points(&device);
    entities_of_commands(&device, stored_profiles);
    add_reports(&device);
    if (previous != NULL) {
        mark_removed(device.components, previous, !is_reconfigured);
    }

    json_t *form = shared_options(config, &device);
    tree_put(form, "components", device.components);
    free(topics);
    free(id);
    return encode_line(form);
}
