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
    bool may_be_decimals; /* the separator before it is a comma between two digits */
};

struct row {
    struct cell cells[ROW_MAX_CELLS];
    size_t count;        /* up to the last cell that is not empty; may exceed ROW_MAX_CELLS */
    bool has_separators; /* enough for the expected cells, even if all are empty */
};

/*
 * `line` ends at a newline or at the end of the text. The separator is the one that gives at least
 * `expected` cells, so that a decimal comma is not taken for one.
 */
void row_split(struct row *row, const char *line, size_t expected);

/*
 * Takes the comma after a cell for a decimal comma, and makes one cell of the two. Returns the
 * digits after that comma, which are empty if it cannot be one.
 */
struct cell row_join_decimals(struct row *row, size_t column);

/* Returns NULL, or why the cell is not one number, as the end of a sentence: "is not a ...". */
const char *cell_number(const struct cell *cell, double *number);
