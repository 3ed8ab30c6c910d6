/*
 * One client's socket. It serves one request at a time, from buffers of a fixed size: a client
 * that sends too fast or reads too slowly is made to wait by TCP. Loop thread only.
 */
#pragma once

#include <uv.h>

#include "gateway/base/rate_limit.h"
#include "gateway/frontends/modbus/transaction.h"

struct connection;

/* What the connections of one server share. One that is closed no longer touches it. */
struct connection_pool {
    struct units units;
    TAILQ_HEAD(, connection) open; /* the longest idle first */
    unsigned open_count;
    struct log_limit framing_warning;
    struct log_limit eviction_warning;
};

/* Takes the client that waits at `listener`; then serve it or close it. NULL if it has left. */
struct connection *connection_accept(uv_stream_t *listener, struct sockaddr_storage *address);

void connection_serve(struct connection *connection, struct connection_pool *pool,
                      const struct peer *peer);

/* It frees itself as the loop runs on, once no chamber owes it an answer. */
void connection_close(struct connection *connection);

/* Closes the connection that has been idle the longest. False if all are waiting for a chamber. */
bool connection_pool_evict(struct connection_pool *pool);

/* Sends the replies that are ready, as far as that needs no waiting, and closes them all. */
void connection_pool_close(struct connection_pool *pool);
