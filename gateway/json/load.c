#include "gateway/json/load.h"

#include <ctype.h>
#include <string.h>

#include "gateway/profile/formats.h"

static const char *const sources[] = {"profile", "file", "stored", "blocks"};

static bool read_row(json_t *row, size_t index, struct parsed_load *parsed, struct error *error)
{
    size_t length = parsed->load.words_in_row;
    if (!json_is_array(row) || json_array_size(row) != length || length > MAX_BLOCK_WORDS) {
        return error_set(error, ERROR_INVALID,
                         "blocks[%zu]: expected a list as long as the others, of at most %d words",
                         index, MAX_BLOCK_WORDS);
    }
    for (size_t i = 0; i < length; i++) {
        json_t *word = json_array_get(row, i);
        json_int_t number = json_integer_value(word);
        if (!json_is_integer(word) || number < INT16_MIN || number > UINT16_MAX) {
            return error_set(error, json_is_integer(word) ? ERROR_OUT_OF_RANGE : ERROR_INVALID,
                             "blocks[%zu][%zu]: expected a whole number from %d to %d", index, i,
                             INT16_MIN, UINT16_MAX);
        }
        parsed->words[index * length + i] = (uint16_t)number;
    }
    return true;
}

static bool read_blocks(json_t *rows, struct parsed_load *parsed, struct error *error)
{
    parsed->load = (struct load){.words = parsed->words,
                                 .rows = json_array_size(rows),
                                 .words_in_row = json_array_size(json_array_get(rows, 0))};
    if (parsed->load.rows < 2 || parsed->load.rows > PROFILE_MAX_STEPS + 1) {
        return error_set(error, ERROR_INVALID,
                         "blocks: expected a list of rows: the header, and 1 to %d steps",
                         PROFILE_MAX_STEPS);
    }
    bool ok = true;
    for (size_t i = 0; ok && i < parsed->load.rows; i++) {
        ok = read_row(json_array_get(rows, i), i, parsed, error);
    }
    return ok;
}

static bool read_source(const char *key, json_t *value, struct parsed_load *parsed,
                        const struct equipment *equipment, struct error *error)
{
    if (strcmp(key, "blocks") == 0) {
        return read_blocks(value, parsed, error);
    }
    if (strcmp(key, "profile") == 0 && !json_is_string(value)) {
        return profile_from_json(&parsed->profile, value, equipment, error);
    }
    const char *text = json_string_value(value);
    if (text == NULL) {
        return error_set(error, ERROR_INVALID, "%s: expected text", key);
    }
    if (strcmp(key, "stored") == 0) {
        snprintf(parsed->stored, sizeof parsed->stored, "%s", text);
        parsed->load = (struct load){.stored = parsed->stored};
        return true;
    }
    return profile_from_bytes(&parsed->profile, text, json_string_length(value), equipment, error);
}

/* Takes the one source out of `body`. */
static bool take_source(json_t *body, struct parsed_load *parsed, const struct equipment *equipment,
                        struct error *error)
{
    const char *key = NULL;
    size_t found = 0;
    for (size_t i = 0; i < COUNT_OF(sources); i++) {
        if (json_object_get(body, sources[i]) != NULL) {
            key = sources[i];
            found++;
        }
    }
    if (found != 1) {
        return error_set(error, ERROR_INVALID,
                         "give exactly one of \"profile\", \"file\", \"stored\" and \"blocks\", "
                         "or send a profile itself, which has \"steps\"");
    }
    return read_source(key, json_object_get(body, key), parsed, equipment, error) &&
           json_object_del(body, key) == 0;
}

/* Moves all but the arguments of a body that is itself a profile under "profile". */
static void wrap_bare_profile(json_t *body)
{
    json_t *profile = json_copy(body);
    json_object_clear(body);
    static const char *const arguments[] = {"start", "step"};
    for (size_t i = 0; i < COUNT_OF(arguments); i++) {
        json_object_set(body, arguments[i], json_object_get(profile, arguments[i]));
        json_object_del(profile, arguments[i]);
    }
    json_object_set_new(body, "profile", profile);
}

/* In UTF-8, that is: a file in UTF-16 can only be a profile itself. */
static bool is_json_object(struct payload payload)
{
    size_t at = 0;
    while (at < payload.size && isspace((unsigned char)payload.bytes[at])) {
        at++;
    }
    return at < payload.size && payload.bytes[at] == '{' &&
           memchr(payload.bytes, '\0', payload.size) == NULL;
}

bool parse_load(struct parsed_command *command, struct parsed_load *parsed,
                const struct equipment *equipment, struct payload payload, struct error *error)
{
    parsed->load = (struct load){.profile = &parsed->profile};
    if (!parse_begin(command, &payload, error)) {
        return false;
    }
    if (!is_json_object(payload)) {
        return profile_from_bytes(&parsed->profile, payload.bytes, payload.size, equipment, error);
    }
    json_t *body = parse_body(command, COMMAND_LOAD, payload, error);
    if (json_object_get(body, "steps") != NULL) {
        wrap_bare_profile(body);
    }
    bool ok = body != NULL && take_source(body, parsed, equipment, error) &&
              parse_arguments(command, body, error);
    json_decref(body);
    return ok;
}
