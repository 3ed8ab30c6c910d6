/* One line of numbers in cells, as a controller or a spreadsheet in any locale writes it. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

enum {
    ROW_MAX_CELLS = 32,
    CELL_SIZE = 32,
};

/* Without quotes and padding. What is too long is cut and ends in "...". */
struct cell {
    char text[CELL_SIZE];
};

struct row {
    struct cell cells[ROW_MAX_CELLS];
    size_t count; /* up to the last cell that is not empty; may exceed what is kept */
    bool has_separators;
};

/* `line` ends at a newline or with the text. `expected` cells tell separators from decimal commas.
 */
void row_split(struct row *row, const char *line, size_t expected);

/* Returns NULL, or why the cell is not plainly one number, in words that read on from its text. */
const char *cell_number(const struct cell *cell, double *number);
