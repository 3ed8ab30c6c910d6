/*
 * From a client's payload to the arguments of an order. Only the form is checked here: whether a
 * point or a verb exists, and what it takes, is the chamber's to say.
 */
#pragma once

#include <jansson.h>

#include "gateway/chamber/order.h"

enum {
    COMMAND_MAX_SIZE = 256 * 1024,
    COMMAND_MAX_ASSIGNMENTS = 256,
    COMMAND_MAX_DEPTH = 6,
    COMMAND_MAX_ID_LENGTH = 256,
    COMMAND_MAX_EXPIRES_S = 3600,
};

/* Owns all that it points to. */
struct command_form {
    char *id;          /* as JSON text; NULL if there is none or it cannot be read */
    char *fingerprint; /* see struct order */
    nanos patience;
    struct assignment *assignments;
    size_t count;
};

/* Of any bytes. `bytes` is not looked at if `size` is over COMMAND_MAX_SIZE. */
struct payload {
    const char *bytes;
    size_t size;
};

/*
 * Each of these fills in `command`, which needs command_form_free() either way. After a failure
 * only its id counts.
 */

/* An object in the shape of `state` and `settings`. */
bool form_read_set(struct command_form *command, struct payload payload, struct problem *problem);

/* One bare value for the point at `path`, as a dashboard's widget sends it. */
bool form_read_plain(struct command_form *command, const char *path, struct payload payload,
                     struct problem *problem);

/* An object of arguments. */
bool form_read_verb(struct command_form *command, const char *verb, struct payload payload,
                    struct problem *problem);

void command_form_free(struct command_form *command);

/* The parts of those, for a verb with arguments of its own kind. */

/* Fills in `command` as empty, and takes a byte-order mark off a payload that is not too large. */
bool form_begin(struct command_form *command, struct payload *payload, struct problem *problem);

/* A new reference to the object without its `id` and `expires_s`, or NULL. `verb` may be NULL. */
json_t *form_read_body(struct command_form *command, const char *verb, struct payload payload,
                       struct problem *problem);

bool form_read_arguments(struct command_form *command, json_t *body, struct problem *problem);
