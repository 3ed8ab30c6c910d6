/* From a verb of the model's table, with its arguments, to writes. Private to chamber/. */
#pragma once

#include "gateway/chamber/command.h"

enum {
    MAX_VERB_WRITES = COUNT_OF(((struct verb *)0)->writes) + MAX_EVENTS
};

/* Adds the writes to a command that has none yet, or fills in command->problem. */
bool verb_translate(struct command *command, const char *name, const struct assignment *arguments,
                    size_t count);

/* Fills in command->problem for an argument that its verb does not take, and returns false. */
bool verb_refuse_argument(struct command *command, const struct assignment *argument);

bool verb_read_flag(struct command *command, const struct assignment *argument, bool *flag);
