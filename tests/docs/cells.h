/* Spells the parts of a driver's tables, on standard output, for the cells of Markdown tables. */
#pragma once

#include "drivers/model.h"

/* Models that stand together in `models` and share their tables. */
struct family {
    const struct model *const *members;
    size_t count;
};

/* Where a row lies: once, or once for each member of its scope. */
struct place {
    enum scope scope;
    unsigned address;
    unsigned stride;
    unsigned words;
};

/* How many a chamber of this family can have. */
unsigned scope_size(const struct family *family, enum scope scope);

void print_place(const struct family *family, struct place place);
void print_point_place(const struct family *family, const struct point_row *row);
void print_path(const struct point_row *row);
void print_type(const struct point_row *row);
void print_scale(const struct family *family, const struct point_row *row);
void print_unit(const struct point_row *row);
void print_range(const struct point_row *row);
void print_access(const struct point_row *row);
void print_class(const struct point_row *row);
void print_condition(const struct condition *condition);

/* The options, and the models if it is not all of them. Returns whether it printed anything. */
bool print_needs(const struct family *family, unsigned needs);
