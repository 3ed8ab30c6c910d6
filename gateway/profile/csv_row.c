#include "gateway/profile/csv_row.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

#include "drivers/value.h"

#define DIGITS "0123456789"

struct span {
    const char *start;
    const char *end;
};

static size_t occurrences(struct span text, char wanted)
{
    size_t count = 0;
    for (const char *at = text.start; at < text.end; at++) {
        count += *at == wanted;
    }
    return count;
}

/* The comma comes last, because beside another separator it is a decimal comma. */
static char separator_of(struct span line, size_t expected)
{
    char commonest = ',';
    for (const char *candidate = ";\t|,"; *candidate != '\0'; candidate++) {
        size_t count = occurrences(line, *candidate);
        if (count + 1 >= expected) {
            return *candidate;
        }
        if (count > occurrences(line, commonest)) {
            commonest = *candidate;
        }
    }
    return commonest;
}

static bool drop_start(struct span *text, const char *part)
{
    size_t length = strlen(part);
    bool found =
        (size_t)(text->end - text->start) >= length && memcmp(text->start, part, length) == 0;
    text->start += found ? length : 0;
    return found;
}

static bool drop_end(struct span *text, const char *part)
{
    size_t length = strlen(part);
    bool found = (size_t)(text->end - text->start) >= length &&
                 memcmp(text->end - length, part, length) == 0;
    text->end -= found ? length : 0;
    return found;
}

static struct span trimmed(struct span text)
{
    while (drop_start(&text, " ") || drop_start(&text, "\t") || drop_start(&text, "\u00A0") ||
           drop_end(&text, " ") || drop_end(&text, "\t") || drop_end(&text, "\u00A0")) {
    }
    return text;
}

static struct span unquoted(struct span text)
{
    struct span inside = trimmed(text);
    bool is_quoted =
        occurrences(inside, '"') == 2 && drop_start(&inside, "\"") && drop_end(&inside, "\"");
    return is_quoted ? inside : text;
}

static void keep_cell(struct row *row, size_t index, struct span text)
{
    text = trimmed(unquoted(text));
    if (text.start < text.end) {
        row->count = index + 1;
    }
    if (index >= ROW_MAX_CELLS) {
        return;
    }
    const char *sign = drop_start(&text, "\u2212") ? "-" : "";
    int length = (int)(text.end - text.start);
    bool fits = length < CELL_SIZE - 1;
    snprintf(row->cells[index].text, CELL_SIZE, "%s%.*s%s", sign, fits ? length : CELL_SIZE / 2,
             text.start, fits ? "" : "...");
}

static bool is_comma_between_digits(const char *at, struct span text)
{
    return *at == ',' && at > text.start && at + 1 < text.end && isdigit((unsigned char)at[-1]) &&
           isdigit((unsigned char)at[1]);
}

void row_split(struct row *row, const char *line, size_t expected)
{
    /* A spreadsheet that did not know the separator has kept the line as one quoted cell. */
    struct span text = unquoted((struct span){line, strchrnul(line, '\n')});
    char separator = separator_of(text, expected);
    *row = (struct row){0};
    size_t index = 0;
    bool in_quotes = false;
    for (const char *at = text.start; at < text.end; at++) {
        in_quotes ^= *at == '"';
        if (*at == separator && !in_quotes) {
            keep_cell(row, index++, (struct span){text.start, at});
            if (index < ROW_MAX_CELLS) {
                row->cells[index].may_be_decimals = is_comma_between_digits(at, text);
            }
            text.start = at + 1;
        }
    }
    keep_cell(row, index, text);
    row->has_separators = index + 1 >= expected;
}

struct cell row_join_decimals(struct row *row, size_t column)
{
    struct cell *whole = &row->cells[column];
    if (column + 1 >= row->count || row->count > ROW_MAX_CELLS || !whole[1].may_be_decimals) {
        return (struct cell){0};
    }
    struct cell decimals = whole[1];
    size_t length = strlen(whole->text);
    /* Two decimals are enough to round by, and three would look like thousands. */
    snprintf(whole->text + length, CELL_SIZE - length, ".%.2s", decimals.text);
    row->count--;
    memmove(whole + 1, whole + 2, (row->count - column - 1) * sizeof *whole);
    return decimals;
}

/* As in "1,250" and "16.711". */
static bool may_group_thousands(const char *text)
{
    text += strspn(text, "+-");
    size_t lead = strspn(text, DIGITS);
    return lead >= 1 && lead <= 3 && text[0] != '0' && (text[lead] == '.' || text[lead] == ',') &&
           strspn(&text[lead + 1], DIGITS) == 3 && text[lead + 4] == '\0';
}

const char *cell_number(const struct cell *cell, double *number)
{
    if (may_group_thousands(cell->text)) {
        return "may have three decimals or a thousands separator; save the file with neither";
    }
    struct cell plain = *cell;
    char *comma = strchr(plain.text, ',');
    if (comma != NULL) {
        *comma = '.';
    }
    return decimal_parse(plain.text, number)
               ? NULL
               : "is not a plain number, with no unit and no thousands separator";
}
