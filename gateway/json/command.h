/*
 * From a client's payload to the arguments of a request. Only the form is checked here: whether a
 * point or a command exists, and what it takes, is the chamber's to say.
 */
#pragma once

#include <jansson.h>

#include "gateway/chamber/chamber.h"

enum {
    COMMAND_MAX_SIZE = 256 * 1024,
    COMMAND_MAX_ASSIGNMENTS = 256,
    COMMAND_MAX_DEPTH = 6,
    COMMAND_MAX_ID_LENGTH = 256,
    COMMAND_MAX_EXPIRES_S = 3600,
};

/* Owns all that it points to. */
struct parsed_command {
    char *id;        /* as JSON text; NULL if there is none or it cannot be read */
    char *dedup_key; /* see struct request */
    nanos timeout;
    struct assignment *assignments;
    size_t count;
};

/* Of any bytes. `bytes` is not looked at if `size` is over COMMAND_MAX_SIZE. */
struct payload {
    const char *bytes;
    size_t size;
};

/*
 * Each of these fills in `command`, which needs parsed_command_free() either way. After a failure
 * only its id counts.
 */

/* An object in the shape of `state` and `settings`. */
bool parse_set(struct parsed_command *command, struct payload payload, struct error *error);

/* One bare value for the point at `path`, as a dashboard's widget sends it. */
bool parse_plain(struct parsed_command *command, const char *path, struct payload payload,
                 struct error *error);

/* An object of arguments. */
bool parse_command(struct parsed_command *command, const char *name, struct payload payload,
                   struct error *error);

void parsed_command_free(struct parsed_command *command);

/* The parts of those, for a command with arguments of its own kind. */

/* Fills in `command` as empty, and takes a byte-order mark off a payload that is not too large. */
bool parse_begin(struct parsed_command *command, struct payload *payload, struct error *error);

/* A new reference to the object without its `id` and `expires_s`, or NULL. `name` may be NULL. */
json_t *parse_body(struct parsed_command *command, const char *name, struct payload payload,
                   struct error *error);

bool parse_arguments(struct parsed_command *command, json_t *body, struct error *error);
