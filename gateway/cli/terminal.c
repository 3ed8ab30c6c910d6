#include "gateway/cli/terminal.h"

#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "gateway/base/memory.h"

#define ERASE_LINE "\r\033[K"

enum {
    COLUMN_GAP = 2,
    BAR_WIDTH = 24,
    USUAL_WIDTH = 80,
};

/* Of ASCII, or U+0080 to U+009F in UTF-8. */
static size_t control_length(const unsigned char *text)
{
    if (text[0] == 0xC2 && text[1] >= 0x80 && text[1] <= 0x9F) {
        return 2;
    }
    return text[0] < ' ' || text[0] == 0x7F;
}

__attribute__((format(printf, 1, 0))) static char *safe_text(const char *format, va_list arguments)
{
    char *text = NULL;
    if (vasprintf(&text, format, arguments) < 0) {
        abort();
    }
    for (char *at = text; *at != '\0'; at++) {
        memset(at, '?', control_length((const unsigned char *)at));
    }
    return text;
}

void print_safely(FILE *out, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    char *text = safe_text(format, arguments);
    va_end(arguments);
    fputs(text, out);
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

void table_end_row(struct table *table)
{
    while (table->count % table->columns != 0) {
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
    size_t padding = 0; /* owed before the next cell that is not empty */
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
    fputs(ERASE_LINE, stderr);
    print_safely(stderr, "%.*s", (size.ws_col > 0 ? size.ws_col : USUAL_WIDTH) - 1, line);
    free(line);
}

void progress_show(struct progress *progress, const char *label, size_t done, size_t total)
{
    if (isatty(STDERR_FILENO)) {
        draw_bar(label, done, total);
        progress->is_drawn = true;
    } else if (strncmp(label, progress->label, sizeof progress->label - 1) != 0) {
        print_safely(stderr, "%s (%zu/%zu)", label, done, total);
        fputc('\n', stderr);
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
