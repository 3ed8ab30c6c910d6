#include "gateway/cli/words.h"

#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "gateway/base/memory.h"
#include "gateway/json/encode.h"

void words_add(struct words *words, const char *format, ...)
{
    size_t length = strlen(words->text);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(words->text + length, sizeof words->text - length, format, arguments);
    va_end(arguments);
}

const char *words_comma(const struct words *list)
{
    return list->text[0] != '\0' ? ", " : "";
}

const char *text_at(json_t *tree, const char *path)
{
    const char *text = json_string_value(tree_get(tree, path));
    return text != NULL ? text : "";
}

static void add_scalar(struct words *words, json_t *value)
{
    if (json_is_string(value)) {
        words_add(words, "%s", json_string_value(value));
    } else if (json_is_boolean(value)) {
        words_add(words, "%s", json_is_true(value) ? "on" : "off");
    } else if (json_is_number(value)) {
        char *text = must_have(json_dumps(value, JSON_ENCODE_ANY | JSON_REAL_PRECISION(15)));
        words_add(words, "%s", text);
        free(text);
    } else {
        words_add(words, "-");
    }
}

struct words value_words(json_t *value)
{
    struct words words = {""};
    if (!json_is_array(value)) {
        add_scalar(&words, value);
    } else if (json_array_size(value) == 0) {
        words_add(&words, "none");
    }
    for (size_t i = 0; i < json_array_size(value); i++) {
        words_add(&words, "%s", words_comma(&words));
        add_scalar(&words, json_array_get(value, i));
    }
    return words;
}

void print_json(json_t *json)
{
    char *text = encode_line(json);
    puts(text);
    free(text);
}
