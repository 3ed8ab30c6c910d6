/* Reading what users type, and answering them. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#define SIM_COUNT(array) (sizeof(array) / sizeof((array)[0]))

/* An answer or an error. Starts zeroed, and has room for the longest profile. */
struct sim_text {
    char chars[12288];
    size_t length;
};

void sim_say(struct sim_text *text, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* Appends like sim_say and returns false. */
bool sim_fail(struct sim_text *error, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* The parsers take a NULL word as a missing one, and name `what` in the error. */
bool sim_parse_number(const char *word, const char *what, long low, long high, long *number,
                      struct sim_text *error);
bool sim_parse_switch(const char *word, const char *what, bool *on, struct sim_text *error);

/* Finds a word in a table whose rows begin with their name. NULL, with the choices, if absent. */
const void *sim_choose(const char *word, const char *what, const void *rows, size_t count,
                       size_t row_size, struct sim_text *error);
#define SIM_CHOOSE(word, what, table, error)                                                       \
    sim_choose(word, what, table, SIM_COUNT(table), sizeof((table)[0]), error)

/* Cuts the next word off the front of *rest, in place. NULL when there is none. */
char *sim_next_word(char **rest);

/* Fails if a word is left. */
bool sim_parse_end(char **rest, struct sim_text *error);

/* Parses an on or off that ends the line. Changes *target only if it does. */
bool sim_parse_last_switch(char *words, const char *what, bool *target, struct sim_text *error);
