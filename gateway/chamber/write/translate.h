/*
 * From a request's paths, commands and arguments to register writes. Each function adds to an empty
 * list, which needs write_list_clear() even after a failure.
 */
#pragma once

#include "gateway/chamber/write/write.h"

/* For any request but a load. */
bool translate_request(struct write_list *list, const struct controller *controller,
                       const struct request *request, struct error *error);

/* For a load of `profile`: the writes that start it afterwards, if its arguments ask for that. */
bool translate_start(struct write_list *list, const struct controller *controller,
                     const struct request *request, const struct profile *profile,
                     struct error *error);

/* See chamber_command(). */
const struct command *command_at(const struct model *model, size_t index);

/* Fills in the error for an argument that a command does not take, and returns false. */
bool refuse_argument(const char *command, const struct assignment *argument, struct error *error);
