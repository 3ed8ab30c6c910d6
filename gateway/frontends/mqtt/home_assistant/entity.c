#include "gateway/frontends/mqtt/home_assistant/entity.h"

#include <ctype.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "gateway/base/memory.h"
#include "gateway/json/encode.h"

/* A stored profile's name may hold anything, and a component's id should not. */
static char *component_id(const char *platform, const char *path)
{
    char *id = allocate(strlen(platform) + 1 + 3 * strlen(path) + 1, 1);
    char *end = stpcpy(stpcpy(id, platform), "_");
    for (const unsigned char *c = (const unsigned char *)path; *c != '\0'; c++) {
        if (*c == '/') {
            end = stpcpy(end, "__");
        } else if (isalnum(*c) || *c == '_' || *c == '-') {
            *end++ = (char)*c;
        } else {
            end += sprintf(end, "-%02x", *c);
        }
    }
    return id;
}

static void cut_ending(char *text, const char *ending)
{
    char *found = strrchr(text, ending[0]);
    if (found != NULL && strcmp(found, ending) == 0) {
        *found = '\0';
    }
}

/* "loops/temperature/value" is "Temperature", and "events/purge" is "Event purge". */
static char *readable(const char *path)
{
    static const char *const beginnings[][2] = {
        {"loops/", ""},        {"monitors/", "monitor "},
        {"events/", "event "}, {"customer_events/", "customer event "},
        {"alarms/", "alarm "},
    };
    const char *beginning = "";
    for (size_t i = 0; i < COUNT_OF(beginnings); i++) {
        if (strncmp(path, beginnings[i][0], strlen(beginnings[i][0])) == 0) {
            path += strlen(beginnings[i][0]);
            beginning = beginnings[i][1];
            break;
        }
    }
    char *name = text_format("%s%s", beginning, path);
    cut_ending(name, "/value");
    cut_ending(name, "_s");
    for (char *c = name; (c = strpbrk(c, "/_")) != NULL;) {
        *c = ' ';
    }
    name[0] = (char)toupper((unsigned char)name[0]);
    return name;
}

json_t *entity_add(struct discovery_device *device, const char *platform, const char *path)
{
    json_t *entity = encode_object();
    char *id = component_id(platform, path);
    char *name = readable(path);
    entity_put(entity, "platform", "%s", platform);
    entity_put(entity, "unique_id", "%s/%s", device->id, path);
    entity_put(entity, "name", "%s", name);
    tree_put(device->components, id, entity);
    free(name);
    free(id);
    return entity;
}

void entity_put(json_t *entity, const char *key, const char *format, ...)
{
    char *text = NULL;
    va_list arguments;
    va_start(arguments, format);
    int length = vasprintf(&text, format, arguments);
    va_end(arguments);
    tree_put(entity, key, encode_text(must_have(length >= 0 ? text : NULL)));
    free(text);
}

void entity_put_away(json_t *entity)
{
    tree_put(entity, "enabled_by_default", json_false());
}
