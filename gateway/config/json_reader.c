#include "gateway/config/json_reader.h"

#include <stdarg.h>
#include <stdlib.h>

#include "gateway/base/memory.h"
#include "gateway/base/utf8.h"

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
node_at(struct diagnostics *diagnostics, json_t *json, const char *path_format, ...)
{
    struct node node = {.diagnostics = diagnostics, .json = json};
    va_list arguments;
    va_start(arguments, path_format);
    vsnprintf(node.path, sizeof node.path, path_format, arguments);
    va_end(arguments);
    return node;
}

struct node node_root(json_t *document, struct diagnostics *diagnostics)
{
    return (struct node){.diagnostics = diagnostics, .json = document};
}

struct node node_member(struct node object, const char *key)
{
    return node_at(object.diagnostics, json_object_get(object.json, key), "%s%s%s", object.path,
                   object.path[0] != '\0' ? "." : "", key);
}

struct node node_item(struct node list, size_t index)
{
    return node_at(list.diagnostics, json_array_get(list.json, index), "%s[%zu]", list.path, index);
}

struct node node_required(struct node object, const char *key, const char *what)
{
    struct node member = node_member(object, key);
    if (member.json == NULL) {
        node_error(member, "is missing; give %s", what);
    }
    return member;
}

__attribute__((format(printf, 3, 0))) static void report(struct node node, bool is_error,
                                                         const char *format, va_list arguments)
{
    struct diagnostics *diagnostics = node.diagnostics;
    char message[MESSAGE_SIZE];
    vsnprintf(message, sizeof message, format, arguments);
    char *line =
        text_format("%s: %s%s%s%s", diagnostics->document, is_error ? "" : "warning: ", node.path,
                    node.path[0] != '\0' ? ": " : "", message);
    utf8_make_harmless(line);
    if (is_error && diagnostics->errors++ == 0) {
        snprintf(diagnostics->first_error, sizeof diagnostics->first_error, "%s", line);
    }
    if (diagnostics->report != NULL) {
        fprintf(diagnostics->report, "%s\n", line);
    }
    free(line);
}

bool node_error(struct node node, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    report(node, true, format, arguments);
    va_end(arguments);
    return false;
}

void node_warning(struct node node, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    report(node, false, format, arguments);
    va_end(arguments);
}

bool node_expected(struct node node, const char *what)
{
    return node.json != NULL &&
           node_error(node, "must be %s, not %s", what, type_names[json_typeof(node.json)]);
}

static void report_unknown(struct node node, const char *noun, const char *name, struct names known)
{
    node_error(node, "unknown %s \"%.64s\"; the nearest is \"%s\" (allowed: %s)", noun, name,
               names_nearest(known, name), names_join(known).text);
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
            report_unknown(node_member(node, key), "key", key, keys);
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
        node_error(node, "has %zu items; it needs at least %zu", count, least);
    } else if (count > most) {
        node_error(node, "has %zu items; at most %zu are allowed", count, most);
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
        node_error(node, "must not be empty");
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
        node_error(node, "must be %s, not %.15g", allowed, number);
        return fallback;
    }
    return (int)number;
}

int node_choice(struct node node, const char *noun, struct names choices, int fallback)
{
    if (!json_is_string(node.json)) {
        char *allowed = text_format("text in quotes (one of %s)", names_join(choices).text);
        node_expected(node, allowed);
        free(allowed);
        return fallback;
    }
    int index = names_find(choices, json_string_value(node.json));
    if (index < 0) {
        report_unknown(node, noun, json_string_value(node.json), choices);
        return fallback;
    }
    return index;
}
