/* Output for a person: text that cannot steer the terminal, tables, and a progress bar. */
#pragma once

#include <stdbool.h>
#include <stdio.h>

/* Control characters become '?', and so does a line break. */
__attribute__((format(printf, 2, 3))) void print_safely(FILE *out, const char *format, ...);

/* Starts as all zero but for `columns`. */
struct table {
    size_t columns;
    char **cells; /* row by row */
    size_t count;
};

/* Fills the next cell. */
__attribute__((format(printf, 2, 3))) void table_add(struct table *table, const char *format, ...);

/* Leaves the rest of a row that has been begun empty. */
void table_end_row(struct table *table);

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

/* Makes way for other output. */
void progress_clear(struct progress *progress);
