/* From a command of the model's table, with its arguments, to writes. Private to chamber/. */
#pragma once

#include "gateway/chamber/write/write_job.h"

enum {
    MAX_COMMAND_WRITES = COUNT_OF(((struct command *)0)->writes) + MAX_EVENTS
};

/* Adds the writes to a command that has none yet, or fills in command->error. */
bool command_translate(struct write_job *write_job, const char *name,
                       const struct assignment *arguments, size_t count);

/* Fills in command->error for an argument that its command does not take, and returns false. */
bool command_refuse_argument(struct write_job *write_job, const struct assignment *argument);

bool command_read_flag(struct write_job *write_job, const struct assignment *argument, bool *flag);
