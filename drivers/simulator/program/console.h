/* Where commands come from: standard input and the clients of a Unix socket. */
#pragma once

#include <poll.h>

#include "drivers/simulator/line.h"

enum {
    SIM_CONSOLE_CLIENTS = 16, /* the first is standard input */
    SIM_CONSOLE_DESCRIPTORS = SIM_CONSOLE_CLIENTS + 1,
};

struct sim_console_client {
    int descriptor; /* -1 for a free place */
    char command[256];
    size_t length; /* of the line so far, which may be more than fits */
};

struct sim_console {
    const char *path; /* NULL without a socket */
    int listener;
    struct sim_console_client clients[SIM_CONSOLE_CLIENTS];
};

/* `path` may be NULL, and is borrowed. Close the console even if opening it fails. */
bool sim_console_open(struct sim_console *console, const char *path, struct sim_text *error);
void sim_console_close(struct sim_console *console);

/* Fills in SIM_CONSOLE_DESCRIPTORS entries to poll, and afterwards serves those that are ready. */
void sim_console_watch(const struct sim_console *console, struct pollfd *watched);
void sim_console_serve(struct sim_console *console, const struct pollfd *watched,
                       struct sim_line *line, sim_time now);

/* The other end: sends one command and returns true with its answer, or false with an error. */
bool sim_console_ask(const char *path, const char *command, struct sim_text *answer);
