#include "drivers/value.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* A decimal of this many digits survives the trip through a double. */
enum {
    EXACT_DIGITS = 15
};

static int64_t power_of_ten(long exponent)
{
    int64_t power = 1;
    while (exponent-- > 0) {
        power *= 10;
    }
    return power;
}

struct value value_bool(bool flag)
{
    return (struct value){.kind = VALUE_BOOL, .flag = flag};
}

struct value value_scaled(int32_t steps, unsigned decimals)
{
    return (struct value){.kind = VALUE_NUMBER,
                          .whole = decimals == 0,
                          .number = steps / (double)power_of_ten((long)decimals)};
}

struct value value_text(const char *format, ...)
{
    struct value value = {.kind = VALUE_TEXT};
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(value.text, sizeof value.text, format, arguments);
    va_end(arguments);
    return value;
}

bool value_equal(const struct value *a, const struct value *b)
{
    return a->kind == b->kind && a->flag == b->flag && a->number == b->number &&
           strcmp(a->text, b->text) == 0;
}

static struct value spell_number(const struct value *value)
{
    struct value spelled = value_text("%.*g", EXACT_DIGITS, value->number);
    bool looks_whole = spelled.text[strspn(spelled.text, "-0123456789")] == '\0';
    return looks_whole && !value->whole ? value_text("%.1f", value->number) : spelled;
}

struct value value_spelled(const struct value *value)
{
    switch (value->kind) {
    case VALUE_NULL:
        return value_text("null");
    case VALUE_BOOL:
        return value_text("%s", value->flag ? "true" : "false");
    case VALUE_NUMBER:
        return spell_number(value);
    default:
        return value_text("\"%.60s\"", value->text);
    }
}

bool decimal_to_steps(double number, unsigned decimals, int32_t *steps)
{
    if (!isfinite(number)) {
        return false;
    }
    /* Multiplying would round 1.005 down, because the double lies just below what was typed. */
    char text[32];
    snprintf(text, sizeof text, "%.*e", EXACT_DIGITS - 1, number < 0 ? -number : number);
    int64_t digits = 0;
    const char *c = text;
    for (; *c != 'e'; c++) {
        if (*c >= '0' && *c <= '9') {
            digits = digits * 10 + (*c - '0');
        }
    }
    long kept = strtol(c + 1, NULL, 10) + 1 + (long)decimals;
    if (kept > 9) {
        return false;
    }
    int64_t step = power_of_ten(kept < -1 ? EXACT_DIGITS + 1 : EXACT_DIGITS - kept);
    int64_t rounded = (digits + step / 2) / step;
    *steps = (int32_t)(number < 0 ? -rounded : rounded);
    return true;
}

bool decimal_parse(const char *text, double *number)
{
    /* strtod() alone would take hexadecimal, "nan" and leading space. */
    if (text[0] == '\0' || text[strspn(text, "+-.0123456789eE")] != '\0') {
        return false;
    }
    char *end = NULL;
    *number = strtod(text, &end);
    return *end == '\0' && isfinite(*number);
}
