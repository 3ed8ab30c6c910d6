/* A point's value in engineering terms, on its way in or out. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

enum {
    VALUE_TEXT_SIZE = 64
};

enum value_kind {
    VALUE_NULL,
    VALUE_BOOL,
    VALUE_NUMBER,
    VALUE_TEXT,
    VALUE_PLAIN, /* in only: text from a widget, to be read as whatever type the point has */
};

struct value {
    enum value_kind kind;
    bool flag;
    bool whole; /* the number is a count, to be shown without a decimal point */
    double number;
    char text[VALUE_TEXT_SIZE]; /* always printable ASCII when it comes from a controller */
};

struct value value_bool(bool flag);

/* steps / 10^decimals, as the double that prints as exactly that in 15 digits. */
struct value value_scaled(int32_t steps, unsigned decimals);

__attribute__((format(printf, 1, 2))) struct value value_text(const char *format, ...);

bool value_equal(const struct value *a, const struct value *b);

/* A VALUE_TEXT that spells the value as a message should. */
struct value value_spelled(const struct value *value);

/* number * 10^decimals, scaled in decimal, halves away from zero. False beyond nine digits. */
bool decimal_to_steps(double number, unsigned decimals, int32_t *steps);

/* Reads a plain decimal number, with an optional exponent, that is the whole of `text`. */
bool decimal_parse(const char *text, double *number);
