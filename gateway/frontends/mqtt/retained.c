#include "gateway/frontends/mqtt/retained.h"

#include <stdlib.h>
#include <string.h>

#include "gateway/base/memory.h"
#include "gateway/frontends/mqtt/topics.h"
#include "gateway/plant/state_dir.h"

#define LIST_FILE "%s/retained.json"

static const char *const leaves[] = {"state", "settings", "transfer", "info", "availability"};

/* Takes `topic`. */
static void add(json_t *set, char *topic)
{
    json_object_set_new_nocheck(set, topic, json_true());
    free(topic);
}

static json_t *topics_of(const struct config *config)
{
    const struct mqtt_config *mqtt = config->mqtt;
    json_t *topics = must_have(json_object());
    for (size_t i = 0; i < config->bus_count; i++) {
        for (size_t j = 0; j < config->buses[i].chamber_count; j++) {
            const char *name = config->buses[i].chambers[j].name;
            if (mqtt->home_assistant) {
                add(topics, topic_of_discovery(mqtt->gateway_name, name));
            }
            for (size_t leaf = 0; leaf < COUNT_OF(leaves); leaf++) {
                add(topics, topic_of_chamber(mqtt->prefix, name, leaves[leaf]));
            }
        }
    }
    return topics;
}

static void save(const struct retained *retained)
{
    if (retained->folder == NULL) {
        return;
    }
    json_t *all = must_have(json_copy(retained->obsolete));
    json_object_update(all, retained->in_use);
    char *text = must_have(json_dumps(all, JSON_INDENT(1)));
    char *path = text_format(LIST_FILE, retained->folder);
    state_dir_write(retained->folder, path, text);
    free(path);
    free(text);
    json_decref(all);
}

/* Whether `topic` is `before`, then one level, then `after`. */
static bool matches(const char *topic, const char *before, const char *after)
{
    if (strncmp(topic, before, strlen(before)) != 0) {
        return false;
    }
    const char *level = topic + strlen(before);
    return strcmp(level + strcspn(level, "/+#"), after) == 0;
}

/* The topics of a former name or prefix may be another gateway's by now, or be forbidden to us. */
static bool is_ours(const char *topic, const struct mqtt_config *mqtt)
{
    char *devices = text_format(TOPICS_OF_DISCOVERY "/device/%s/", mqtt->gateway_name);
    char *chambers = text_format("%s/", mqtt->prefix);
    bool ours = matches(topic, devices, "/config");
    for (size_t leaf = 0; leaf < COUNT_OF(leaves); leaf++) {
        char *after = text_format("/%s", leaves[leaf]);
        ours |= matches(topic, chambers, after);
        free(after);
    }
    free(chambers);
    free(devices);
    return ours;
}

void retained_open(struct retained *retained, const struct config *config)
{
    *retained = (struct retained){must_have(json_object()), must_have(json_object()), NULL};
    if (config->state_dir == NULL) {
        return;
    }
    retained->folder = text_format("%s", config->state_dir);
    char *path = text_format(LIST_FILE, retained->folder);
    json_t *stored = json_load_file(path, 0, NULL);
    const char *topic = NULL;
    json_t *value = NULL;
    json_object_foreach(stored, topic, value)
    {
        if (is_ours(topic, config->mqtt)) {
            json_object_set_new(retained->in_use, topic, json_true());
        }
    }
    json_decref(stored);
    free(path);
}

void retained_close(struct retained *retained)
{
    json_decref(retained->in_use);
    json_decref(retained->obsolete);
    free(retained->folder);
}

void retained_update(struct retained *retained, const struct config *config)
{
    json_t *before = retained->in_use;
    retained->in_use = topics_of(config);
    if (!json_equal(before, retained->in_use)) {
        json_object_update(retained->obsolete, before);
        const char *topic = NULL;
        json_t *value = NULL;
        json_object_foreach(retained->in_use, topic, value)
        {
            json_object_del(retained->obsolete, topic);
        }
        save(retained);
    }
    json_decref(before);
}

void retained_clear_obsolete(const struct retained *retained, struct link *link)
{
    const char *topic = NULL;
    json_t *value = NULL;
    json_object_foreach(retained->obsolete, topic, value)
    {
        link_publish(link, message_create(MESSAGE_SNAPSHOT, must_have(strdup(topic)),
                                          must_have(strdup(""))));
    }
}

void retained_forget_obsolete(struct retained *retained)
{
    if (json_object_size(retained->obsolete) > 0) {
        json_object_clear(retained->obsolete);
        save(retained);
    }
}
