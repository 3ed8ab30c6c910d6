#include "gateway/config/names.h"

#include <ctype.h>
#include <limits.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>

enum {
    COMPARED_LENGTH = 40
};

int names_find(struct names names, const char *name)
{
    for (size_t i = 0; i < names.count; i++) {
        if (names.items[i] != NULL && strcmp(names.items[i], name) == 0) {
            return (int)i;
        }
    }
    return -1;
}

static bool alike(char a, char b)
{
    return tolower((unsigned char)a) == tolower((unsigned char)b);
}

static unsigned least(unsigned a, unsigned b)
{
    return a < b ? a : b;
}

/*
 * Counts characters added, dropped or swapped with a neighbour, whatever their case. A replaced
 * one counts twice, so that "timeout" is nearer to "timeout_ms" than to a short, unrelated name.
 */
static unsigned distance(const char *a, const char *b)
{
    size_t a_length = strnlen(a, COMPARED_LENGTH);
    size_t b_length = strnlen(b, COMPARED_LENGTH);
    unsigned costs[COMPARED_LENGTH + 1][COMPARED_LENGTH + 1] = {{0}};
    for (size_t i = 0; i <= a_length; i++) {
        for (size_t j = 0; j <= b_length; j++) {
            if (i == 0 || j == 0) {
                costs[i][j] = (unsigned)(i + j);
            } else if (alike(a[i - 1], b[j - 1])) {
                costs[i][j] = costs[i - 1][j - 1];
            } else {
                costs[i][j] = least(costs[i - 1][j], costs[i][j - 1]) + 1;
            }
            if (i > 1 && j > 1 && alike(a[i - 1], b[j - 2]) && alike(a[i - 2], b[j - 1])) {
                costs[i][j] = least(costs[i][j], costs[i - 2][j - 2] + 1);
            }
        }
    }
    return costs[a_length][b_length];
}

const char *names_nearest(struct names names, const char *name)
{
    const char *nearest = NULL;
    unsigned shortest = UINT_MAX;
    for (size_t i = 0; i < names.count; i++) {
        unsigned edits = names.items[i] != NULL ? distance(names.items[i], name) : UINT_MAX;
        if (edits < shortest) {
            nearest = names.items[i];
            shortest = edits;
        }
    }
    return nearest;
}

struct joined_names names_join(struct names names)
{
    struct joined_names all = {""};
    for (size_t i = 0; i < names.count; i++) {
        size_t length = strlen(all.text);
        if (names.items[i] != NULL) {
            snprintf(all.text + length, sizeof all.text - length, "%s%s", length > 0 ? ", " : "",
                     names.items[i]);
        }
    }
    return all;
}
