/*
 * The two ways to ask for a reload. SIGHUP is the usual one, but its sender learns nothing. So
 * `chamberd --reload PID` connects to a Unix socket named after that process, and is told the
 * outcome. Only root and the gateway's own user are heard there, as with a signal.
 */
#pragma once

#include <stdbool.h>
#include <uv.h>

struct reload_requests {
    bool (*reload)(struct reload_requests *requests); /* set by the owner; true on success */
    uv_poll_t sources[2];                             /* the signal's descriptor, and the socket */
    size_t source_count;
};

/* Call before any thread starts. From then on SIGHUP cannot kill; it waits to be heard. */
void reload_requests_block_signal(void);

/* Logs a warning for a way that cannot be opened. */
void reload_requests_open(struct reload_requests *requests, uv_loop_t *loop);

/* Even if it was never opened. The loop must run before `requests` goes away. */
void reload_requests_close(struct reload_requests *requests);

/* Asks the gateway with that process id, and waits. Says on standard error why it has failed. */
bool reload_request_send(pid_t gateway);
