#include "gateway/cli/terminal.h"

#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "gateway/base/memory.h"
#include "gateway/base/utf8.h"
#include "gateway/json/encode.h"

#define ERASE_LINE "\r\033[K"

enum {
    COLUMN_GAP = 2,
    BAR_WIDTH = 24,
    USUAL_WIDTH = 80,
};

__attribute__((format(printf, 1, 0))) static char *safe_text(const char *format, va_list arguments)
{
    char *text = NULL;
    if (vasprintf(&text, format, arguments) < 0) {
        abort();
    }
    utf8_make_harmless(text);
    return text;
}

void print_line(FILE *out, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    char *text = safe_text(format, arguments);
    va_end(arguments);
    fprintf(out, "%s\n", text);
    free(text);
}

void print_json(json_t *json)
{
    char *text = encode_line(json_incref(json));
    puts(text);
    free(text);
}

void table_add(struct table *table, const char *format, ...)
{
    table->cells = must_have(reallocarray(table->cells, table->count + 1, sizeof *table->cells));
    va_list arguments;
    va_start(arguments, format);
    table->cells[table->count++] = safe_text(format, arguments);
    va_end(arguments);
}

struct table table_create(const char *const *headings)
{
    struct table table = {0};
    for (; headings[table.columns] != NULL; table.columns++) {
        table_add(&table, "%s", headings[table.columns]);
    }
    return table;
}

void table_skip_to(struct table *table, size_t column)
{
    while (table->count % table->columns != column) {
        table_add(table, "%s", "");
    }
}

static size_t character_count(const char *text)
{
    size_t count = 0;
    for (; *text != '\0'; text++) {
        count += ((unsigned char)*text & 0xC0) != 0x80;
    }
    return count;
}

void table_print(struct table *table)
{
    size_t *widths = allocate(table->columns, sizeof *widths);
    for (size_t i = 0; i < table->count; i++) {
        size_t width = character_count(table->cells[i]);
        size_t *widest = &widths[i % table->columns];
        *widest = width > *widest ? width : *widest;
    }
    size_t padding = 0; /* printed only before a cell with text, so that no line ends in spaces */
    for (size_t i = 0; i < table->count; i++) {
        char *cell = table->cells[i];
        if (cell[0] != '\0') {
            printf("%*s%s", (int)padding, "", cell);
            padding = 0;
        }
        padding += widths[i % table->columns] - character_count(cell) + COLUMN_GAP;
        if ((i + 1) % table->columns == 0) {
            putchar('\n');
            padding = 0;
        }
        free(cell);
    }
    free(table->cells);
    free(widths);
}

/* A line that wrapped could not be erased, so it is cut to the terminal's width. */
static void draw_bar(const char *label, size_t done, size_t total)
{
    char bar[BAR_WIDTH + 1] = "";
    memset(bar, '.', BAR_WIDTH);
    memset(bar, '#', total == 0 ? 0 : (done < total ? done : total) * BAR_WIDTH / total);
    struct winsize size = {0};
    ioctl(STDERR_FILENO, TIOCGWINSZ, &size);
    char *line = text_format("[%s] %zu/%zu %s", bar, done, total, label);
    utf8_make_harmless(line);
    fprintf(stderr, ERASE_LINE "%.*s", (size.ws_col > 0 ? size.ws_col : USUAL_WIDTH) - 1, line);
    free(line);
}

void progress_show(struct progress *progress, const char *label, size_t done, size_t total)
{
    if (isatty(STDERR_FILENO)) {
        draw_bar(label, done, total);
        progress->is_drawn = true;
    } else if (strncmp(label, progress->label, sizeof progress->label - 1) != 0) {
        print_line(stderr, "%s (%zu/%zu)", label, done, total);
    }
    snprintf(progress->label, sizeof progress->label, "%s", label);
}

void progress_clear(struct progress *progress)
{
    if (progress->is_drawn) {
        fputs(ERASE_LINE, stderr);
        progress->is_drawn = false;
    }
}
