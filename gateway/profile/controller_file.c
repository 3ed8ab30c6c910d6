#include "gateway/profile/controller_file.h"

#include <string.h>

#include "gateway/profile/csv_row.h"

struct file {
    const struct profile_file_layout *layout;
    const char *rest; /* NULL after the last line */
    unsigned line;
    struct row row;
    size_t columns; /* of the header */
    struct error *error;

    /* Two decimal commas in each line make a file without spare columns look like one with them. */
    bool may_have_decimal_commas; /* every line so far can be read in that way */
    unsigned ambiguous_line;      /* the first that has other values if it is; or 0 */
};

/* Skips lines with nothing on them. False at the end of the text. */
static bool next_row(struct file *file)
{
    while (file->rest != NULL) {
        row_split(&file->row, file->rest, file->layout->format->block_words);
        file->line++;
        const char *end = strchr(file->rest, '\n');
        file->rest = end != NULL ? end + 1 : NULL;
        if (file->row.count > 0 || file->row.has_separators) {
            return true;
        }
    }
    return false;
}

/* A title, column headings, a comment or a spreadsheet's "sep=;". */
static bool is_caption(const struct row *row)
{
    size_t numbers = 0;
    for (size_t i = 0; i < row->count && i < ROW_MAX_CELLS; i++) {
        double number = 0;
        numbers += cell_number(&row->cells[i], &number) == NULL;
    }
    return numbers * 2 <= row->count &&
           row->cells[0].text[strspn(row->cells[0].text, "0123456789")] != '\0';
}

static bool refuse_cell(const struct file *file, size_t column, enum error_code code,
                        const char *reason)
{
    return error_set(file->error, code, "line %u, column %zu: \"%s\" %s", file->line, column + 1,
                     file->row.cells[column].text, reason);
}

static bool read_word(const struct file *file, size_t column, bool has_decimals, uint16_t *word)
{
    double number = 0;
    const char *cause = cell_number(&file->row.cells[column], &number);
    if (cause != NULL) {
        return refuse_cell(file, column, ERROR_INVALID, cause);
    }
    if (!has_decimals) {
        if (number < 0 || number > UINT16_MAX || number != (uint16_t)number) {
            return refuse_cell(file, column, ERROR_INVALID,
                               "is not a whole number from 0 to 65535");
        }
        *word = (uint16_t)number;
        return true;
    }
    unsigned decimals = file->layout->format->decimals;
    int32_t steps = 0;
    if (!decimal_to_steps(number, decimals, &steps) || steps < INT16_MIN || steps > INT16_MAX) {
        refuse_cell(file, column, ERROR_OUT_OF_RANGE, "does not fit a register");
        return error_append(file->error, ", which holds %g to %g",
                            value_scaled(INT16_MIN, decimals).number,
                            value_scaled(INT16_MAX, decimals).number);
    }
    *word = (uint16_t)steps;
    return true;
}

/* Every line must be as wide as the header, or a decimal comma could shift its cells unseen. */
static bool check_width(const struct file *file, size_t block)
{
    size_t count = file->row.count;
    size_t words = file->layout->format->block_words;
    size_t with_spares = words + file->layout->spare_columns;
    if (block == 0 && count != words && count != with_spares) {
        error_set(file->error, ERROR_INVALID,
                  "line %u has %zu columns; a controller's profile file has %zu or %zu", file->line,
                  count, words, with_spares);
    } else if (count != file->columns) {
        error_set(file->error, ERROR_INVALID,
                  "line %u, which is step %zu, has %zu columns where the header has %zu",
                  file->line, block, count, file->columns);
    } else {
        return true;
    }
    bool too_wide = count > (block == 0 ? words : file->columns);
    return error_append(file->error, "%s",
                        too_wide ? "; a decimal comma between commas needs quotes" : "");
}

static bool check_no_gap(const struct file *file)
{
    for (size_t column = 0; column < file->row.count && column < ROW_MAX_CELLS; column++) {
        if (file->row.cells[column].text[0] == '\0') {
            return error_set(file->error, ERROR_INVALID,
                             "line %u, column %zu is empty; every column needs a number",
                             file->line, column + 1);
        }
    }
    return true;
}

static bool is_scaled(const struct file *file, size_t block, size_t column)
{
    unsigned scaled = block == 0 ? file->layout->scaled_in_header : file->layout->scaled_in_steps;
    return (scaled >> column & 1) != 0;
}

static bool decode_row(const struct file *file, size_t block, uint16_t *words,
                       struct profile *profile)
{
    const struct profile_format *format = file->layout->format;
    for (size_t column = 0; column < format->block_words; column++) {
        if (!read_word(file, column, is_scaled(file, block, column), &words[column])) {
            return false;
        }
    }
    struct error cause;
    return format->decode(profile, block, words, &cause) ||
           error_set(file->error, cause.code, "line %u: %s", file->line, cause.message);
}

/* Programs write a fixed number of decimals or no zero at the end, so not 25,50 beside 0,0. */
static bool are_written_alike(const char *decimals, const char *others)
{
    size_t length = strlen(decimals);
    size_t other_length = strlen(others);
    return length > 0 && other_length > 0 &&
           (length == other_length ||
            (decimals[length - 1] != '0' && others[other_length - 1] != '0'));
}

/* Reads the line as if the numbers in two of its columns had a decimal comma. */
static bool decode_with_commas(const struct file *file, size_t block, size_t first, size_t second,
                               uint16_t *words)
{
    if (!is_scaled(file, block, first) || !is_scaled(file, block, second)) {
        return false;
    }
    struct error ignored;
    struct file joined = *file;
    joined.error = &ignored;
    struct cell decimals = row_join_decimals(&joined.row, first);
    struct cell others = row_join_decimals(&joined.row, second);
    struct profile profile = {0};
    if (!are_written_alike(decimals.text, others.text) ||
        !decode_row(&joined, block, words, &profile)) {
        return false;
    }
    /* In a step with no wait, "0,1" is an unused value to wait for and then the step to jump to. */
    bool is_unused_wait = block > 0 && !is_scaled(file, block, first + 1) &&
                          profile.steps[block - 1].wait.kind == WAIT_NONE;
    return !is_unused_wait || words[first] == 0 || strcmp(file->row.cells[first].text, "0") != 0;
}

static bool has_decimal_mark(const struct row *row)
{
    bool found = false;
    for (size_t column = 0; column < row->count; column++) {
        found |= strpbrk(row->cells[column].text, ".,") != NULL;
    }
    return found;
}

/* `words` are those of the line as it stands. */
static void look_for_decimal_commas(struct file *file, size_t block, const uint16_t *words)
{
    size_t count = file->layout->format->block_words;
    bool may_have = file->may_have_decimal_commas && file->columns == count + 2 &&
                    !has_decimal_mark(&file->row);
    file->may_have_decimal_commas = false;
    for (size_t first = 0; may_have && first < count; first++) {
        for (size_t second = first + 1; second < count; second++) {
            uint16_t others[MAX_BLOCK_WORDS];
            if (!decode_with_commas(file, block, first, second, others)) {
                continue;
            }
            file->may_have_decimal_commas = true;
            if (file->ambiguous_line == 0 && memcmp(others, words, count * sizeof *words) != 0) {
                file->ambiguous_line = file->line;
            }
        }
    }
}

static bool read_block(struct file *file, size_t block, struct profile *profile)
{
    if (!check_no_gap(file) || !check_width(file, block)) {
        file->may_have_decimal_commas = false;
        return false;
    }
    uint16_t words[MAX_BLOCK_WORDS] = {0};
    bool is_read = decode_row(file, block, words, profile);
    look_for_decimal_commas(file, block, words);
    return is_read;
}

static bool find_header(struct file *file)
{
    while (next_row(file)) {
        if (file->row.count > 0 && !is_caption(&file->row)) {
            file->columns = file->row.count;
            return true;
        }
    }
    return false;
}

bool controller_file_read(struct profile *profile, const char *text, struct error *error)
{
    memset(profile, 0, sizeof *profile);
    struct file file = {.layout = &controller_file_layout,
                        .rest = text,
                        .error = error,
                        .may_have_decimal_commas = true};
    if (!find_header(&file)) {
        return error_set(error, ERROR_INVALID, "the profile is %s",
                         text[0] == '\0' ? "empty"
                                         : "neither JSON nor a controller's lines of numbers");
    }
    bool is_read = read_block(&file, 0, profile);
    for (size_t block = 1; is_read && block <= profile->step_count; block++) {
        if (!next_row(&file)) {
            return error_set(error, ERROR_INVALID,
                             "the file ends at line %u, after %zu of the %zu steps that its "
                             "header announces",
                             file.line, block - 1, profile->step_count);
        }
        is_read = read_block(&file, block, profile);
    }
    if (file.may_have_decimal_commas && file.ambiguous_line != 0) {
        return error_set(error, ERROR_INVALID,
                         "line %u may be %zu columns, or %u with two decimal commas; write the "
                         "set points with a decimal point, as in 25.0, or save with semicolons",
                         file.ambiguous_line, file.columns, file.layout->format->block_words);
    }
    return is_read;
}
