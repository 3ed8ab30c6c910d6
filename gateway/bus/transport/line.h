/*
 * The Modbus RTU transport: runs one exchange at a time on a serial port, or on a TCP connection to
 * a serial device server. A line is for one thread at a time, unless a comment says otherwise.
 */
#pragma once

#include "gateway/bus/transport/transport.h"

/* Its endpoints are lines that do not log the faults of their port, since the bus does that. */
extern const struct transport rtu_transport;

struct line;

/* Borrows `config`. The port is opened by the first exchange, and again after it was lost. */
struct line *line_create(const struct line_config *config);
void line_destroy(struct line *line);

/* Blocks. Sends the request, and fills in the outcome and when it ended. Logs a port fault. */
void line_exchange(struct line *line, struct exchange *exchange);

/* From any thread: while it is held, an exchange ends without sending its request. */
void line_hold(struct line *line, bool is_held);

struct port_status line_port_status(const struct line *line);

/* Whatever is on the wire, line_exchange() returns within this, unless a system call blocks. */
nanos line_longest_exchange(const struct line_config *config);
