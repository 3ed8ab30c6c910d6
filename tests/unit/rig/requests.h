/* Shorthand for giving a chamber each kind of request. `base` says who asks, and by when. */
#pragma once

#include "gateway/chamber/chamber.h"

static inline void request_set(struct chamber *chamber, const struct request *base,
                               const struct assignment *assignments, size_t count, nanos now)
{
    struct request request = *base;
    request.kind = REQUEST_SET;
    request.assignments = assignments;
    request.count = count;
    chamber_submit(chamber, &request, now);
}

static inline void request_command(struct chamber *chamber, const struct request *base,
                                   const char *command, const struct assignment *arguments,
                                   size_t count, nanos now)
{
    struct request request = *base;
    request.kind = REQUEST_COMMAND;
    request.command = command;
    request.assignments = arguments;
    request.count = count;
    chamber_submit(chamber, &request, now);
}

static inline void request_load(struct chamber *chamber, const struct request *base,
                                const struct load *load, const struct assignment *arguments,
                                size_t count, nanos now)
{
    struct request request = *base;
    request.kind = REQUEST_LOAD;
    request.load = load;
    request.assignments = arguments;
    request.count = count;
    chamber_submit(chamber, &request, now);
}

static inline void request_write(struct chamber *chamber, const struct request *base,
                                 const struct register_write *writes, size_t count, nanos now)
{
    struct request request = *base;
    request.kind = REQUEST_REGISTERS;
    request.writes = writes;
    request.count = count;
    chamber_submit(chamber, &request, now);
}
