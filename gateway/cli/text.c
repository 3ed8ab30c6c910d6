#include "gateway/cli/text.h"

#include <stdarg.h>
#include <string.h>

#include "gateway/json/encode.h"

__attribute__((format(printf, 2, 0))) static void append(struct text *out, const char *format,
                                                         va_list arguments)
{
    size_t length = strlen(out->text);
    vsnprintf(out->text + length, sizeof out->text - length, format, arguments);
}

struct text text_of(const char *format, ...)
{
    struct text out = {""};
    va_list arguments;
    va_start(arguments, format);
    append(&out, format, arguments);
    va_end(arguments);
    return out;
}

void text_add(struct text *out, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    append(out, format, arguments);
    va_end(arguments);
}

void text_add_item(struct text *list, const char *format, ...)
{
    text_add(list, "%s", list->text[0] != '\0' ? ", " : "");
    va_list arguments;
    va_start(arguments, format);
    append(list, format, arguments);
    va_end(arguments);
}

const char *text_at(json_t *tree, const char *path)
{
    const char *text = json_string_value(tree_get(tree, path));
    return text != NULL ? text : "";
}

static struct text scalar_text(json_t *value)
{
    if (json_is_string(value)) {
        return text_of("%s", json_string_value(value));
    }
    if (json_is_boolean(value)) {
        return text_of("%s", json_is_true(value) ? "on" : "off");
    }
    struct text number = {""};
    if (json_is_number(value)) {
        json_dumpb(value, number.text, sizeof number.text - 1,
                   JSON_ENCODE_ANY | JSON_REAL_PRECISION(15));
        return number;
    }
    return text_of("unknown");
}

struct text describe_value(json_t *value)
{
    if (!json_is_array(value)) {
        return scalar_text(value);
    }
    struct text list = {""};
    for (size_t i = 0; i < json_array_size(value); i++) {
        text_add_item(&list, "%s", scalar_text(json_array_get(value, i)).text);
    }
    return json_array_size(value) > 0 ? list : text_of("none");
}
