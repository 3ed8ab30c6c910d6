/* One command to a chamber, from the connection to the printed result. */
#pragma once

#include "drivers/error.h"
#include "gateway/cli/arguments.h"
#include "gateway/cli/remote/view.h"

/* Every subcommand that makes a request has these. */
/* clang-format off */
#define TIMEOUT_OPTION {"timeout", "SECONDS", "stop waiting for the result after this long (30)"}
/* clang-format on */
#define REQUEST_EXIT_STATUS                                                                        \
    "0 the gateway reported success, 1 the command failed or its outcome is not known, 2 wrong "   \
    "usage or configuration."

struct cli_request {
    const struct arguments *arguments; /* the first operand is the chamber */
    const char *command;               /* "set", or one such as "profile/start" */
    json_t *body;
    /* If set, it adds to the body once the chamber's `info` is known. */
    bool (*complete)(const struct cli_request *request, const struct chamber_view *chamber,
                     struct error *error);
};

/* Takes request->body. The command is sent once at most. Returns the exit status. */
int cli_request_run(const struct cli_request *request);

/* Prints `error` as its result, and sends nothing. Takes request->body, and returns the exit
 * status. */
int cli_request_refuse(const struct cli_request *request, const struct error *error);
