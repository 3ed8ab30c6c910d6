#include "gateway/json/encode.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include "gateway/base/clock.h"
#include "gateway/base/memory.h"
#include "gateway/base/utf8.h"

#define REPLACEMENT_CHARACTER "\xEF\xBF\xBD"

json_t *encode_object(void)
{
    return must_have(json_object());
}

json_t *encode_array(void)
{
    return must_have(json_array());
}

json_t *encode_text(const char *text)
{
    char *clean = allocate(strlen(text) + 1, strlen(REPLACEMENT_CHARACTER));
    char *end = clean;
    for (const char *stop = text + strlen(text); text < stop;) {
        uint32_t character = 0;
        size_t length = utf8_decode((const uint8_t *)text, (size_t)(stop - text), &character);
        if (length > 0) {
            end = mempcpy(end, text, length);
            text += length;
        } else {
            end = stpcpy(end, REPLACEMENT_CHARACTER);
            text++;
        }
    }
    json_t *string = must_have(json_string(clean));
    free(clean);
    return string;
}

json_t *encode_time(nanos instant)
{
    char text[TIMESTAMP_SIZE];
    return encode_text(clock_timestamp(instant, text));
}

json_t *encode_seconds(nanos duration)
{
    nanos milliseconds = duration / MILLISECONDS(1);
    return json_real((double)milliseconds / 1000);
}

json_t *encode_value(const struct value *value)
{
    switch (value->kind) {
    case VALUE_BOOL:
        return json_boolean(value->flag);
    case VALUE_NUMBER:
        return must_have(value->whole ? json_integer((json_int_t)value->number)
                                      : json_real(value->number));
    case VALUE_TEXT:
    case VALUE_PLAIN:
        return encode_text(value->text);
    case VALUE_NULL:
        break;
    }
    return json_null();
}

json_t *tree_get(json_t *tree, const char *path)
{
    for (const char *slash; (slash = strchr(path, '/')) != NULL; path = slash + 1) {
        tree = json_object_getn(tree, path, (size_t)(slash - path));
    }
    return json_object_get(tree, path);
}

void tree_put(json_t *tree, const char *path, json_t *leaf)
{
    for (const char *slash; (slash = strchr(path, '/')) != NULL; path = slash + 1) {
        size_t length = (size_t)(slash - path);
        if (json_object_getn(tree, path, length) == NULL) {
            json_object_setn_new(tree, path, length, encode_object());
        }
        tree = json_object_getn(tree, path, length);
    }
    assert(json_is_object(tree)); /* no point's path leads through another point */
    json_object_set_new(tree, path, leaf);
}

char *encode_line(json_t *json)
{
    /* With the default of 17 digits, 23.6 would read 23.600000000000001. */
    char *text = must_have(json_dumps(json, JSON_COMPACT | JSON_REAL_PRECISION(15)));
    json_decref(json);
    return text;
}
