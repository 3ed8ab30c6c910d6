/* Lines, tables and a progress bar. Text from the broker cannot send the terminal commands. */
#pragma once

#include <jansson.h>
#include <stdbool.h>
#include <stdio.h>

/* Prints one line. Control characters in it, line breaks too, become '?'. */
__attribute__((format(printf, 2, 3))) void print_line(FILE *out, const char *format, ...);

/* Prints it as one line on standard output. */
void print_json(json_t *json);

struct table {
    size_t columns;
    char **cells; /* row by row */
    size_t count;
};

/* `headings` ends with NULL. */
struct table table_create(const char *const *headings);

/* Fills the next cell. */
__attribute__((format(printf, 2, 3))) void table_add(struct table *table, const char *format, ...);

/* Leaves cells empty until the next one is in `column`. With 0, it ends the row. */
void table_skip_to(struct table *table, size_t column);

/* Prints it on standard output in aligned columns, and frees the cells. */
void table_print(struct table *table);

enum {
    PROGRESS_LABEL_SIZE = 96
};

/* On standard error. Starts as all zero. */
struct progress {
    bool is_drawn;
    char label[PROGRESS_LABEL_SIZE]; /* as last shown */
};

/* Redraws one line on a terminal. Elsewhere it writes a line whenever `label` changes. */
void progress_show(struct progress *progress, const char *label, size_t done, size_t total);

/* Erases the bar, so that other output can follow. */
void progress_clear(struct progress *progress);
