/* Text put together from JSON, of which any part may be missing or of another type. */
#pragma once

#include <jansson.h>

/* Held by value, and cut short if need be. */
struct words {
    char text[1024];
};

__attribute__((format(printf, 2, 3))) void words_add(struct words *words, const char *format, ...);

/* What goes before one more item of a list: ", ", or "" before the first. */
const char *words_comma(const struct words *list);

/* The string at a path, or "". */
const char *text_at(json_t *tree, const char *path);

/* Any value; "-" for none. */
struct words value_words(json_t *value);

/* Takes `json`, and prints it as one line. */
void print_json(json_t *json);
