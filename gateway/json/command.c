#include "gateway/json/command.h"

#include <ctype.h>
#include <float.h>
#include <jansson.h>
#include <stdlib.h>
#include <string.h>

#include "gateway/base/memory.h"

#define BYTE_ORDER_MARK "\xEF\xBB\xBF"

bool parse_begin(struct parsed_command *command, struct payload *payload, struct error *error)
{
    *command = (struct parsed_command){.timeout = REQUEST_DEFAULT_TIMEOUT};
    if (payload->size > COMMAND_MAX_SIZE) {
        return error_set(error, ERROR_INVALID, "the payload has %zu bytes; the limit is %d",
                         payload->size, COMMAND_MAX_SIZE);
    }
    size_t mark = strlen(BYTE_ORDER_MARK);
    if (payload->size >= mark && memcmp(payload->bytes, BYTE_ORDER_MARK, mark) == 0) {
        payload->bytes += mark;
        payload->size -= mark;
    }
    return true;
}

static bool assign(struct parsed_command *command, const char *name, const struct value *value,
                   struct error *error)
{
    if (command->count == COMMAND_MAX_ASSIGNMENTS) {
        return error_set(error, ERROR_INVALID, "more than %d values in one command",
                         COMMAND_MAX_ASSIGNMENTS);
    }
    command->assignments = must_have(
        reallocarray(command->assignments, command->count + 1, sizeof *command->assignments));
    command->assignments[command->count++] =
        (struct assignment){.name = must_have(strdup(name)), .value = *value};
    return true;
}

static bool assign_text(struct parsed_command *command, const char *name, enum value_kind kind,
                        struct payload text, struct error *error)
{
    struct value value = {.kind = kind};
    if (text.size >= sizeof value.text) {
        return error_set(error, ERROR_INVALID, "%s: the text is longer than %zu bytes", name,
                         sizeof value.text - 1);
    }
    if (memchr(text.bytes, '\0', text.size) != NULL) {
        return error_set(error, ERROR_INVALID, "%s: the text contains a NUL byte", name);
    }
    memcpy(value.text, text.bytes, text.size);
    return assign(command, name, &value, error);
}

static bool assign_json(struct parsed_command *command, const char *name, const json_t *json,
                        struct error *error)
{
    if (json_is_array(json) || json_is_object(json)) {
        return error_set(error, ERROR_INVALID, "%s: expected a single value, not an %s", name,
                         json_is_array(json) ? "array" : "object");
    }
    if (json_is_string(json)) {
        struct payload text = {json_string_value(json), json_string_length(json)};
        return assign_text(command, name, VALUE_TEXT, text, error);
    }
    struct value value = {.kind = VALUE_NULL};
    if (json_is_boolean(json)) {
        value = value_bool(json_is_true(json));
    } else if (json_is_number(json)) {
        value.kind = VALUE_NUMBER;
        value.number = json_number_value(json);
        value.whole = json_is_integer(json);
    }
    return assign(command, name, &value, error);
}

/* A real gets the fewest digits that read back as the same number, which is how clients print. */
static char *spell_id(const json_t *id)
{
    for (size_t digits = DBL_DIG;; digits++) {
        char *text = must_have(json_dumps(id, JSON_ENCODE_ANY | JSON_REAL_PRECISION(digits)));
        if (!json_is_real(id) || strtod(text, NULL) == json_real_value(id)) {
            return text;
        }
        free(text);
    }
}

static bool read_id(struct parsed_command *command, const json_t *id, struct error *error)
{
    if (id == NULL || json_is_null(id)) {
        return true;
    }
    if (!json_is_string(id) && !json_is_number(id)) {
        return error_set(error, ERROR_INVALID, "id: expected a string or a number");
    }
    if (json_string_length(id) > COMMAND_MAX_ID_LENGTH) {
        return error_set(error, ERROR_INVALID, "id: longer than %d bytes", COMMAND_MAX_ID_LENGTH);
    }
    command->id = spell_id(id);
    return true;
}

static bool read_timeout(struct parsed_command *command, const json_t *expires_s,
                         struct error *error)
{
    if (expires_s == NULL) {
        return true;
    }
    double seconds = json_number_value(expires_s);
    if (!json_is_number(expires_s) || seconds < 0 || seconds > COMMAND_MAX_EXPIRES_S) {
        return error_set(error, ERROR_INVALID,
                         "expires_s: expected a number of seconds from 0 to %d",
                         COMMAND_MAX_EXPIRES_S);
    }
    command->timeout = (nanos)(seconds * (double)SECONDS(1));
    return true;
}

/* Reads the keys that any command may carry, and takes them out of `root`. */
static bool take_envelope(struct parsed_command *command, json_t *root, struct error *error)
{
    if (!json_is_object(root)) {
        return error_set(error, ERROR_INVALID, "the payload must be a JSON object");
    }
    if (!read_id(command, json_object_get(root, "id"), error) ||
        !read_timeout(command, json_object_get(root, "expires_s"), error)) {
        return false;
    }
    json_object_del(root, "id");
    json_object_del(root, "expires_s");
    return true;
}

/* A payload that is refused for a duplicate key still has an id to answer to. */
static void salvage_id(struct parsed_command *command, struct payload payload)
{
    struct error ignored;
    json_t *root = json_loadb(payload.bytes, payload.size, 0, NULL);
    read_id(command, json_object_get(root, "id"), &ignored);
    json_decref(root);
}

/* The same whatever the white space, the order of the keys and `expires_s`. */
static char *dedup_key(const char *command, const char *id, const json_t *arguments)
{
    char *canonical = must_have(json_dumps(arguments, JSON_COMPACT | JSON_SORT_KEYS));
    char *text = text_format("%s %s %s", command, id, canonical);
    free(canonical);
    return text;
}

json_t *parse_body(struct parsed_command *command, const char *name, struct payload payload,
                   struct error *error)
{
    if (!parse_begin(command, &payload, error)) {
        return NULL;
    }
    json_error_t syntax;
    json_t *root =
        json_loadb(payload.bytes, payload.size, JSON_DECODE_ANY | JSON_REJECT_DUPLICATES, &syntax);
    if (root == NULL) {
        salvage_id(command, payload);
        error_set(error, ERROR_INVALID, "malformed JSON at line %d, column %d: %s", syntax.line,
                  syntax.column,
                  json_error_code(&syntax) == json_error_stack_overflow
                      ? "brackets are nested far too deep"
                      : syntax.text);
        return NULL;
    }
    if (!take_envelope(command, root, error)) {
        json_decref(root);
        return NULL;
    }
    if (name != NULL && command->id != NULL) {
        command->dedup_key = dedup_key(name, command->id, root);
    }
    return root;
}

/* A depth-first walk through nested objects. */
struct walk {
    char path[PATH_SIZE];
    size_t depth;
    struct level {
        json_t *object;
        void *next;    /* jansson's iterator; NULL after the last member */
        size_t key_at; /* where this level's key goes in `path` */
    } levels[COMMAND_MAX_DEPTH];
};

static bool place_key(struct walk *walk, size_t at, const char *key, struct error *error)
{
    if (at > 0) {
        walk->path[at - 1] = '/';
    }
    size_t room = sizeof walk->path - at;
    if ((size_t)snprintf(walk->path + at, room, "%s", key) >= room) {
        return error_set(error, ERROR_INVALID, "%.*s...: the path is too long",
                         (int)sizeof walk->path - 1, walk->path);
    }
    if (strchr(key, '/') != NULL) {
        return error_set(error, ERROR_INVALID, "%s: a key cannot contain '/'; nest objects instead",
                         walk->path);
    }
    return true;
}

static bool descend(struct walk *walk, json_t *object, size_t key_at, struct error *error)
{
    if (walk->depth == COMMAND_MAX_DEPTH) {
        return error_set(error, ERROR_INVALID, "%s: nested more than %d deep", walk->path,
                         COMMAND_MAX_DEPTH);
    }
    walk->levels[walk->depth++] = (struct level){object, json_object_iter(object), key_at};
    return true;
}

static bool step(struct walk *walk, struct parsed_command *command, struct error *error)
{
    struct level *level = &walk->levels[walk->depth - 1];
    void *member = level->next;
    if (member == NULL) {
        walk->depth--;
        return true;
    }
    level->next = json_object_iter_next(level->object, member);
    if (!place_key(walk, level->key_at, json_object_iter_key(member), error)) {
        return false;
    }
    json_t *value = json_object_iter_value(member);
    return json_is_object(value) ? descend(walk, value, strlen(walk->path) + 1, error)
                                 : assign_json(command, walk->path, value, error);
}

static bool flatten(struct parsed_command *command, json_t *body, struct error *error)
{
    struct walk walk = {0};
    bool ok = descend(&walk, body, 0, error);
    while (ok && walk.depth > 0) {
        ok = step(&walk, command, error);
    }
    if (ok && command->count == 0) {
        return error_set(error, ERROR_INVALID, "the set is empty: it names no point");
    }
    return ok;
}

bool parse_set(struct parsed_command *command, struct payload payload, struct error *error)
{
    json_t *body = parse_body(command, NULL, payload, error);
    bool ok = body != NULL && flatten(command, body, error);
    json_decref(body);
    return ok;
}

static struct payload trimmed(struct payload text)
{
    while (text.size > 0 && isspace((unsigned char)text.bytes[0])) {
        text.bytes++;
        text.size--;
    }
    while (text.size > 0 && isspace((unsigned char)text.bytes[text.size - 1])) {
        text.size--;
    }
    return text;
}

static struct payload unquoted(struct payload text)
{
    bool quoted = text.size >= 2 && (text.bytes[0] == '"' || text.bytes[0] == '\'') &&
                  text.bytes[text.size - 1] == text.bytes[0];
    return quoted ? (struct payload){text.bytes + 1, text.size - 2} : text;
}

bool parse_plain(struct parsed_command *command, const char *path, struct payload payload,
                 struct error *error)
{
    return parse_begin(command, &payload, error) &&
           assign_text(command, path, VALUE_PLAIN, unquoted(trimmed(payload)), error);
}

bool parse_arguments(struct parsed_command *command, json_t *body, struct error *error)
{
    for (void *it = json_object_iter(body); it != NULL; it = json_object_iter_next(body, it)) {
        if (!assign_json(command, json_object_iter_key(it), json_object_iter_value(it), error)) {
            return false;
        }
    }
    return true;
}

bool parse_command(struct parsed_command *command, const char *name, struct payload payload,
                   struct error *error)
{
    json_t *body = parse_body(command, name, payload, error);
    bool ok = body != NULL && parse_arguments(command, body, error);
    json_decref(body);
    return ok;
}

void parsed_command_free(struct parsed_command *command)
{
    for (size_t i = 0; i < command->count; i++) {
        free((char *)command->assignments[i].name);
    }
    free(command->assignments);
    free(command->dedup_key);
    free(command->id);
}
