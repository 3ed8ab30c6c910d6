/* Builds short texts, also from JSON in which any part may be missing or of an unexpected type. */
#pragma once

#include <jansson.h>

/* Held by value, so there is nothing to free. What does not fit is cut off. */
struct text {
    char text[1024];
};

__attribute__((format(printf, 1, 2))) struct text text_of(const char *format, ...);
__attribute__((format(printf, 2, 3))) void text_add(struct text *out, const char *format, ...);

/* Adds an item to a list, after a comma unless it is the first. */
__attribute__((format(printf, 2, 3))) void text_add_item(struct text *list, const char *format,
                                                         ...);

/* The string at a path, or "". */
const char *text_at(json_t *tree, const char *path);

/* A value or a list of values. Null or absent is "unknown"; an empty list is "none". */
struct text describe_value(json_t *value);
