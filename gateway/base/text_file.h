/*
 * Text as editors and spreadsheets save it, made uniform: valid UTF-8 with no byte-order mark,
 * lines separated by '\n', and nothing after the last line that is not blank.
 */
#pragma once

#include <stddef.h>

/* Worded to follow the file's name, as in "is a folder, not a file". Never quotes the content. */
struct text_error {
    char message[160];
};

/* These return text to free(), or NULL with `error` filled in. `limit` counts undecoded bytes. */
char *text_decode(const void *bytes, size_t size, size_t limit, struct text_error *error);
char *text_file_read(const char *path, size_t limit, struct text_error *error);

/* Counted from 1, in characters, as an editor shows it. */
struct text_place {
    unsigned line;
    unsigned column;
};

struct text_place text_place_at(const char *text, size_t offset);
