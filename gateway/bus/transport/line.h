/* Runs one exchange at a time on a port. For one thread at a time, unless it says otherwise. */
#pragma once

#include "gateway/bus/transport/exchange.h"
#include "gateway/bus/transport/line_config.h"

enum {
    PORT_FAULT_SIZE = 200
};

struct line;

struct port_status {
    bool is_open;
    char fault[PORT_FAULT_SIZE]; /* why it is not, with what to check */
    uint64_t stray_bytes;        /* thrown away between exchanges, since the line was created */
};

/* Borrows `config`. The port is opened by the first exchange, and again after it was lost. */
struct line *line_create(const struct line_config *config);
void line_destroy(struct line *line);

/* Blocks. Sends the request, and fills in the outcome and when it ended. */
void line_exchange(struct line *line, struct exchange *exchange);

/* An exchange that ends without a port logs why, unless an owner that keeps trying calls this. */
void line_mute(struct line *line);

/* From any thread: while it is held, an exchange ends without sending its request. */
void line_hold(struct line *line, bool is_held);

struct port_status line_port_status(const struct line *line);

/* Why the port is not open, or NULL. Valid until the next exchange. */
const char *line_port_fault(const struct line *line);

/* Whatever is on the wire, line_exchange() returns within this, unless a system call blocks. */
nanos line_longest_exchange(const struct line_config *config);
