/*
 * The thread that runs one bus's exchanges, since a transport blocks. These functions are for the
 * loop's thread.
 */
#pragma once

#include <uv.h>

#include "gateway/bus/transport/transport.h"

struct worker;

/* Sends `finished` after each exchange, until worker_dismiss(). Copies `config`. */
struct worker *worker_start(const struct transport *transport, const struct line_config *config,
                            uv_async_t *finished);

/* Only when the exchange before has been collected. */
void worker_give(struct worker *worker, const struct exchange *exchange);

/* Keeps the request from being sent, unless it has been. The exchange must still be collected. */
void worker_cancel(struct worker *worker);

/* False unless an exchange has ended that is yet to be collected. */
bool worker_collect(struct worker *worker, struct exchange *exchange, struct port_status *port);

/*
 * Closes the port and frees the worker. It does not wait for an exchange under way: that one
 * sends nothing more, and the thread cleans up after itself if it ever returns.
 */
void worker_dismiss(struct worker *worker);
