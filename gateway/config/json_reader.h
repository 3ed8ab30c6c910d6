/*
 * Reads typed values from a JSON document, and reports each error with its path. A getter that
 * finds an error returns its fallback, so that reading goes on and finds the other errors too. An
 * absent value is an error only if it is required. For a value of the wrong type, the message
 * gives the type and never the value, which could be a password.
 */
#pragma once

#include <jansson.h>
#include <stdbool.h>

#include "gateway/config/names.h"

/* Collects the errors and warnings of one document, a line each. */
struct diagnostics {
    const char *document; /* its name, which begins each line */
    FILE *report;         /* gets every line; may be NULL */
    unsigned errors;
    char first_error[320];
};

/* A place in the document, whether or not anything is there. */
struct node {
    struct diagnostics *diagnostics;
    json_t *json;   /* NULL if absent */
    char path[128]; /* "buses[0].port" */
};

struct node node_root(json_t *document, struct diagnostics *diagnostics);
struct node node_member(struct node object, const char *key);
struct node node_item(struct node list, size_t index);

/* Like node_member(), but reports an error if it is absent. `what` describes what belongs there. */
struct node node_required(struct node object, const char *key, const char *what);

/* Returns false, so that a check can end with `return node_error(...)`. */
__attribute__((format(printf, 2, 3))) bool node_error(struct node node, const char *format, ...);
__attribute__((format(printf, 2, 3))) void node_warning(struct node node, const char *format, ...);

/* Reports that the value has the wrong type, unless it is absent. Returns false. */
bool node_expected(struct node node, const char *what);

/* Whether there is an object to read. Reports every key that is not among `keys`. */
bool node_object(struct node node, struct names keys);

/* How many items there are to read: never more than `most`. */
size_t node_list(struct node node, size_t least, size_t most);

/* Never empty, unless it is the fallback. It lives as long as the document. */
const char *node_text(struct node node, const char *fallback);

bool node_bool(struct node node, bool fallback);
double node_number(struct node node, double fallback);
int node_integer(struct node node, int least, int most, int fallback);

/* An index into `choices`, each of which is a `noun`, such as "model". */
int node_choice(struct node node, const char *noun, struct names choices, int fallback);
