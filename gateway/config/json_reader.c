#include "gateway/config/json_reader.h"

#include <stdarg.h>
#include <stdlib.h>

#include "gateway/base/memory.h"

enum {
    MESSAGE_SIZE = 640
};

static const char *const type_names[] = {
    [JSON_OBJECT] = "an object", [JSON_ARRAY] = "a list",  [JSON_STRING] = "text in quotes",
    [JSON_INTEGER] = "a number", [JSON_REAL] = "a number", [JSON_TRUE] = "true",
    [JSON_FALSE] = "false",      [JSON_NULL] = "null",
};

/* A path too long for its buffer is cut. */
__attribute__((format(printf, 3, 4))) static struct node
node_at(struct findings *findings, json_t *json, const char *path_format, ...)
{
    struct node node = {.findings = findings, .json = json};
    va_list arguments;
    va_start(arguments, path_format);
    vsnprintf(node.path, sizeof node.path, path_format, arguments);
    va_end(arguments);
    return node;
}

struct node node_root(json_t *document, struct findings *findings)
{
    return (struct node){.findings = findings, .json = document};
}

struct node node_member(struct node object, const char *key)
{
    return node_at(object.findings, json_object_get(object.json, key), "%s%s%s", object.path,
                   object.path[0] != '\0' ? "." : "", key);
}

struct node node_item(struct node list, size_t index)
{
    return node_at(list.findings, json_array_get(list.json, index), "%s[%zu]", list.path, index);
}

struct node node_required(struct node object, const char *key, const char *what)
{
    struct node member = node_member(object, key);
    if (member.json == NULL) {
        node_mistake(member, "is missing; give %s", what);
    }
    return member;
}

bool node_mistake(struct node node, const char *format, ...)
{
    char message[MESSAGE_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    findings_mistake(node.findings, node.path, message);
    return false;
}

void node_warning(struct node node, const char *format, ...)
{
    char message[MESSAGE_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    findings_warning(node.findings, node.path, message);
}

bool node_expected(struct node node, const char *what)
{
    return node.json != NULL &&
           node_mistake(node, "must be %s, not %s", what, type_names[json_typeof(node.json)]);
}

static void tell_unknown(struct node node, const char *noun, const char *name, struct names known)
{
    char *all = names_joined(known);
    node_mistake(node, "unknown %s \"%.64s\"; the nearest is \"%s\" (allowed: %s)", noun, name,
                 names_nearest(known, name), all);
    free(all);
}

bool node_object(struct node node, struct names keys)
{
    if (!json_is_object(node.json)) {
        return node_expected(node, "an object in { }");
    }
    for (void *at = json_object_iter(node.json); at != NULL;
         at = json_object_iter_next(node.json, at)) {
        const char *key = json_object_iter_key(at);
        if (names_find(keys, key) < 0) {
            tell_unknown(node_member(node, key), "key", key, keys);
        }
    }
    return true;
}

size_t node_list(struct node node, size_t least, size_t most)
{
    if (!json_is_array(node.json)) {
        node_expected(node, "a list in [ ]");
        return 0;
    }
    size_t count = json_array_size(node.json);
    if (count < least) {
        node_mistake(node, "has %zu items; it needs at least %zu", count, least);
    } else if (count > most) {
        node_mistake(node, "has %zu items; at most %zu are allowed", count, most);
        return most;
    }
    return count;
}

const char *node_text(struct node node, const char *fallback)
{
    if (!json_is_string(node.json)) {
        node_expected(node, "text in quotes");
        return fallback;
    }
    if (json_string_length(node.json) == 0) {
        node_mistake(node, "must not be empty");
        return fallback;
    }
    return json_string_value(node.json);
}

bool node_bool(struct node node, bool fallback)
{
    if (!json_is_boolean(node.json)) {
        node_expected(node, "true or false");
        return fallback;
    }
    return json_is_true(node.json);
}

double node_number(struct node node, double fallback)
{
    if (!json_is_number(node.json)) {
        node_expected(node, "a number");
        return fallback;
    }
    return json_number_value(node.json);
}

int node_integer(struct node node, int least, int most, int fallback)
{
    char allowed[64];
    snprintf(allowed, sizeof allowed, "a whole number from %d to %d", least, most);
    if (!json_is_number(node.json)) {
        node_expected(node, allowed);
        return fallback;
    }
    double number = json_number_value(node.json);
    if (number < least || number > most || number != (int)number) {
        node_mistake(node, "must be %s, not %.15g", allowed, number);
        return fallback;
    }
    return (int)number;
}

int node_choice(struct node node, const char *noun, struct names choices, int fallback)
{
    if (!json_is_string(node.json)) {
        char *all = names_joined(choices);
        char *allowed = text_format("text in quotes (one of %s)", all);
        node_expected(node, allowed);
        free(allowed);
        free(all);
        return fallback;
    }
    int index = names_find(choices, json_string_value(node.json));
    if (index < 0) {
        tell_unknown(node, noun, json_string_value(node.json), choices);
        return fallback;
    }
    return index;
}
