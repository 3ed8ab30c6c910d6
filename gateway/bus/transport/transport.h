/*
 * A transport is one way for an exchange to travel to a controller and back. Each is a table of
 * operations on an endpoint of its own; line.h has the one for Modbus RTU, and tcp_client.h that
 * for Modbus-TCP. The operations block, so they run on the bus's worker thread, except where a
 * comment says otherwise.
 */
#pragma once

#include "gateway/bus/transport/exchange.h"
#include "gateway/bus/transport/line_config.h"

enum {
    PORT_FAULT_SIZE = 200
};

/* The state of the serial device or the connection. */
struct port_status {
    bool is_open;
    char fault[PORT_FAULT_SIZE]; /* why it is not open, with what to check */
    uint64_t stray_bytes;        /* thrown away between exchanges, since the endpoint was made */
};

struct transport {
    /* On the loop's thread. Borrows `config`, and opens nothing: each exchange does, if need be. */
    void *(*create)(const struct line_config *config);

    /* Sends the request, and fills in the outcome, the reply and when it ended. */
    void (*exchange)(void *endpoint, struct exchange *exchange);

    /* From any thread. While it is held, an exchange ends without sending its request. */
    void (*hold)(void *endpoint, bool is_held);

    /* These two are called from either thread, but never during an exchange. */
    struct port_status (*status)(const void *endpoint);
    void (*destroy)(void *endpoint);

    /* From any thread. An exchange returns within this time, unless a system call blocks. */
    nanos (*longest_exchange)(const struct line_config *config);
};
