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

static bool read_word(const struct file *file, size_t column, bool is_scaled, uint16_t *word)
{
    double number = 0;
    const char *cause = cell_number(&file->row.cells[column], &number);
    if (cause != NULL) {
        return refuse_cell(file, column, ERROR_INVALID, cause);
    }
    if (!is_scaled) {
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
    bool too_wide = count > (block == 0 ? with_spares : file->columns);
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

static bool read_block(const struct file *file, size_t block, struct profile *profile)
{
    if (!check_no_gap(file) || !check_width(file, block)) {
        return false;
    }
    const struct profile_file_layout *layout = file->layout;
    unsigned scaled = block == 0 ? layout->scaled_in_header : layout->scaled_in_steps;
    uint16_t words[MAX_BLOCK_WORDS];
    for (size_t column = 0; column < layout->format->block_words; column++) {
        if (!read_word(file, column, (scaled >> column & 1) != 0, &words[column])) {
            return false;
        }
    }
    struct error cause;
    return layout->format->decode(profile, block, words, &cause) ||
           error_set(file->error, cause.code, "line %u: %s", file->line, cause.message);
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
    struct file file = {.layout = &controller_file_layout, .rest = text, .error = error};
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
    return is_read;
}
