#include "drivers/simulator/text.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

__attribute__((format(printf, 2, 0))) static void append(struct sim_text *text, const char *format,
                                                         va_list arguments)
{
    char *end = text->chars + text->length;
    vsnprintf(end, sizeof text->chars - text->length, format, arguments);
    text->length += strlen(end);
}

void sim_say(struct sim_text *text, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    append(text, format, arguments);
    va_end(arguments);
}

bool sim_fail(struct sim_text *error, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    append(error, format, arguments);
    va_end(arguments);
    return false;
}

bool sim_parse_number(const char *word, const char *what, long low, long high, long *number,
                      struct sim_text *error)
{
    if (word == NULL) {
        return sim_fail(error, "%s is missing", what);
    }
    char *end = NULL;
    long parsed = strtol(word, &end, strncmp(word, "0x", 2) == 0 ? 16 : 10);
    if (end == word || *end != '\0' || parsed < low || parsed > high) {
        return sim_fail(error, "%s must be a whole number from %ld to %ld, not '%s'", what, low,
                        high, word);
    }
    *number = parsed;
    return true;
}

bool sim_parse_switch(const char *word, const char *what, bool *on, struct sim_text *error)
{
    if (word == NULL || (strcmp(word, "on") != 0 && strcmp(word, "off") != 0)) {
        return sim_fail(error, "%s must be followed by on or off", what);
    }
    *on = strcmp(word, "on") == 0;
    return true;
}

static const char *const *row_at(const void *rows, size_t row_size, size_t index)
{
    return (const void *)((const char *)rows + index * row_size);
}

const void *sim_choose(const char *word, const char *what, const void *rows, size_t count,
                       size_t row_size, struct sim_text *error)
{
    for (size_t i = 0; word != NULL && i < count; i++) {
        if (strcmp(*row_at(rows, row_size, i), word) == 0) {
            return row_at(rows, row_size, i);
        }
    }
    if (word == NULL) {
        sim_say(error, "the %s is missing; choose from", what);
    } else {
        sim_say(error, "unknown %s '%s'; choose from", what, word);
    }
    for (size_t i = 0; i < count; i++) {
        sim_say(error, "%s %s", i == 0 ? "" : ",", *row_at(rows, row_size, i));
    }
    return NULL;
}

char *sim_next_word(char **rest)
{
    return strtok_r(*rest, " \t\r\n", rest);
}

bool sim_parse_end(char **rest, struct sim_text *error)
{
    const char *word = sim_next_word(rest);
    return word == NULL || sim_fail(error, "unexpected '%s'", word);
}

bool sim_parse_last_switch(char *words, const char *what, bool *target, struct sim_text *error)
{
    bool on = false;
    if (!sim_parse_switch(sim_next_word(&words), what, &on, error) ||
        !sim_parse_end(&words, error)) {
        return false;
    }
    *target = on;
    return true;
}
