#include "gateway/json/command.h"

#include <ctype.h>
#include <float.h>
#include <jansson.h>
#include <stdlib.h>
#include <string.h>

#include "gateway/base/memory.h"

#define BYTE_ORDER_MARK "\xEF\xBB\xBF"

bool form_begin(struct command_form *command, struct payload *payload, struct problem *problem)
{
    *command = (struct command_form){.patience = ORDER_DEFAULT_PATIENCE};
    if (payload->size > COMMAND_MAX_SIZE) {
        return problem_set(problem, PROBLEM_INVALID, "the payload has %zu bytes; the limit is %d",
                           payload->size, COMMAND_MAX_SIZE);
    }
    size_t mark = strlen(BYTE_ORDER_MARK);
    if (payload->size >= mark && memcmp(payload->bytes, BYTE_ORDER_MARK, mark) == 0) {
        payload->bytes += mark;
        payload->size -= mark;
    }
    return true;
}

static bool assign(struct command_form *command, const char *name, const struct value *value,
                   struct problem *problem)
{
    if (command->count == COMMAND_MAX_ASSIGNMENTS) {
        return problem_set(problem, PROBLEM_INVALID, "more than %d values in one command",
                           COMMAND_MAX_ASSIGNMENTS);
    }
    command->assignments = must_have(
        reallocarray(command->assignments, command->count + 1, sizeof *command->assignments));
    command->assignments[command->count++] =
        (struct assignment){.name = must_have(strdup(name)), .value = *value};
    return true;
}

static bool assign_text(struct command_form *command, const char *name, enum value_kind kind,
                        struct payload text, struct problem *problem)
{
    struct value value = {.kind = kind};
    if (text.size >= sizeof value.text) {
        return problem_set(problem, PROBLEM_INVALID, "%s: the text is longer than %zu bytes", name,
                           sizeof value.text - 1);
    }
    if (memchr(text.bytes, '\0', text.size) != NULL) {
        return problem_set(problem, PROBLEM_INVALID, "%s: the text contains a NUL byte", name);
    }
    memcpy(value.text, text.bytes, text.size);
    return assign(command, name, &value, problem);
}

static bool assign_json(struct command_form *command, const char *name, const json_t *json,
                        struct problem *problem)
{
    if (json_is_array(json) || json_is_object(json)) {
        return problem_set(problem, PROBLEM_INVALID, "%s: expected a single value, not an %s", name,
                           json_is_array(json) ? "array" : "object");
    }
    if (json_is_string(json)) {
        struct payload text = {json_string_value(json), json_string_length(json)};
        return assign_text(command, name, VALUE_TEXT, text, problem);
    }
    struct value value = {.kind = VALUE_NULL};
    if (json_is_boolean(json)) {
        value = value_bool(json_is_true(json));
    } else if (json_is_number(json)) {
        value.kind = VALUE_NUMBER;
        value.number = json_number_value(json);
        value.whole = json_is_integer(json);
    }
    return assign(command, name, &value, problem);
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

static bool read_id(struct command_form *command, const json_t *id, struct problem *problem)
{
    if (id == NULL || json_is_null(id)) {
        return true;
    }
    if (!json_is_string(id) && !json_is_number(id)) {
        return problem_set(problem, PROBLEM_INVALID, "id: expected a string or a number");
    }
    if (json_string_length(id) > COMMAND_MAX_ID_LENGTH) {
        return problem_set(problem, PROBLEM_INVALID, "id: longer than %d bytes",
                           COMMAND_MAX_ID_LENGTH);
    }
    command->id = spell_id(id);
    return true;
}

static bool read_patience(struct command_form *command, const json_t *expires_s,
                          struct problem *problem)
{
    if (expires_s == NULL) {
        return true;
    }
    double seconds = json_number_value(expires_s);
    if (!json_is_number(expires_s) || seconds < 0 || seconds > COMMAND_MAX_EXPIRES_S) {
        return problem_set(problem, PROBLEM_INVALID,
                           "expires_s: expected a number of seconds from 0 to %d",
                           COMMAND_MAX_EXPIRES_S);
    }
    command->patience = (nanos)(seconds * (double)SECONDS(1));
    return true;
}

/* Reads the keys that any command may carry, and takes them out of `root`. */
static bool take_envelope(struct command_form *command, json_t *root, struct problem *problem)
{
    if (!json_is_object(root)) {
        return problem_set(problem, PROBLEM_INVALID, "the payload must be a JSON object");
    }
    if (!read_id(command, json_object_get(root, "id"), problem) ||
        !read_patience(command, json_object_get(root, "expires_s"), problem)) {
        return false;
    }
    json_object_del(root, "id");
    json_object_del(root, "expires_s");
    return true;
}

/* A payload that is refused for a duplicate key still has an id to answer to. */
static void salvage_id(struct command_form *command, struct payload payload)
{
    struct problem ignored;
    json_t *root = json_loadb(payload.bytes, payload.size, 0, NULL);
    read_id(command, json_object_get(root, "id"), &ignored);
    json_decref(root);
}

/* The same whatever the white space, the order of the keys and `expires_s`. */
static char *fingerprint(const char *verb, const char *id, const json_t *arguments)
{
    char *canonical = must_have(json_dumps(arguments, JSON_COMPACT | JSON_SORT_KEYS));
    char *text = text_format("%s %s %s", verb, id, canonical);
    free(canonical);
    return text;
}

json_t *form_read_body(struct command_form *command, const char *verb, struct payload payload,
                       struct problem *problem)
{
    if (!form_begin(command, &payload, problem)) {
        return NULL;
    }
    json_error_t error;
    json_t *root =
        json_loadb(payload.bytes, payload.size, JSON_DECODE_ANY | JSON_REJECT_DUPLICATES, &error);
    if (root == NULL) {
        salvage_id(command, payload);
        problem_set(problem, PROBLEM_INVALID, "malformed JSON at line %d, column %d: %s",
                    error.line, error.column,
                    json_error_code(&error) == json_error_stack_overflow
                        ? "brackets are nested far too deep"
                        : error.text);
        return NULL;
    }
    if (!take_envelope(command, root, problem)) {
        json_decref(root);
        return NULL;
    }
    if (verb != NULL && command->id != NULL) {
        command->fingerprint = fingerprint(verb, command->id, root);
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

static bool place_key(struct walk *walk, size_t at, const char *key, struct problem *problem)
{
    if (at > 0) {
        walk->path[at - 1] = '/';
    }
    size_t room = sizeof walk->path - at;
    if ((size_t)snprintf(walk->path + at, room, "%s", key) >= room) {
        return problem_set(problem, PROBLEM_INVALID, "%.*s...: the path is too long",
                           (int)sizeof walk->path - 1, walk->path);
    }
    if (strchr(key, '/') != NULL) {
        return problem_set(problem, PROBLEM_INVALID,
                           "%s: a key cannot contain '/'; nest objects instead", walk->path);
    }
    return true;
}

static bool descend(struct walk *walk, json_t *object, size_t key_at, struct problem *problem)
{
    if (walk->depth == COMMAND_MAX_DEPTH) {
        return problem_set(problem, PROBLEM_INVALID, "%s: nested more than %d deep", walk->path,
                           COMMAND_MAX_DEPTH);
    }
    walk->levels[walk->depth++] = (struct level){object, json_object_iter(object), key_at};
    return true;
}

static bool step(struct walk *walk, struct command_form *command, struct problem *problem)
{
    struct level *level = &walk->levels[walk->depth - 1];
    void *member = level->next;
    if (member == NULL) {
        walk->depth--;
        return true;
    }
    level->next = json_object_iter_next(level->object, member);
    if (!place_key(walk, level->key_at, json_object_iter_key(member), problem)) {
        return false;
    }
    json_t *value = json_object_iter_value(member);
    return json_is_object(value) ? descend(walk, value, strlen(walk->path) + 1, problem)
                                 : assign_json(command, walk->path, value, problem);
}

static bool flatten(struct command_form *command, json_t *body, struct problem *problem)
{
    struct walk walk = {0};
    bool ok = descend(&walk, body, 0, problem);
    while (ok && walk.depth > 0) {
        ok = step(&walk, command, problem);
    }
    if (ok && command->count == 0) {
        return problem_set(problem, PROBLEM_INVALID, "the set is empty: it names no point");
    }
    return ok;
}

bool form_read_set(struct command_form *command, struct payload payload, struct problem *problem)
{
    json_t *body = form_read_body(command, NULL, payload, problem);
    bool ok = body != NULL && flatten(command, body, problem);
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

bool form_read_plain(struct command_form *command, const char *path, struct payload payload,
                     struct problem *problem)
{
    return form_begin(command, &payload, problem) &&
           assign_text(command, path, VALUE_PLAIN, unquoted(trimmed(payload)), problem);
}

bool form_read_arguments(struct command_form *command, json_t *body, struct problem *problem)
{
    for (void *it = json_object_iter(body); it != NULL; it = json_object_iter_next(body, it)) {
        if (!assign_json(command, json_object_iter_key(it), json_object_iter_value(it), problem)) {
            return false;
        }
    }
    return true;
}

bool form_read_verb(struct command_form *command, const char *verb, struct payload payload,
                    struct problem *problem)
{
    json_t *body = form_read_body(command, verb, payload, problem);
    bool ok = body != NULL && form_read_arguments(command, body, problem);
    json_decref(body);
    return ok;
}

void command_form_free(struct command_form *command)
{
    for (size_t i = 0; i < command->count; i++) {
        free((char *)command->assignments[i].name);
    }
    free(command->assignments);
    free(command->fingerprint);
    free(command->id);
}
