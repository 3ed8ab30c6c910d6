/*
 * Opens, locks and closes the serial device or TCP connection under a line, and says in an
 * installer's words why it fails. The calls block, so only the line's thread makes them.
 */
#pragma once

#include <modbus.h>
#include <sys/types.h>

#include "gateway/bus/transport/transport.h"

/* Zero it and set `config`. */
struct port {
    const struct line_config *config;
    modbus_t *modbus; /* NULL while closed */
    int descriptor;
    int lock;                    /* holds the flock on a serial device, else -1 */
    char fault[PORT_FAULT_SIZE]; /* why it did not open, or was lost */
};

bool port_open(struct port *port);

static inline bool port_is_open(const struct port *port)
{
    return port->modbus != NULL;
}

/* True if there is input, or if the port has failed, which the next read finds out. */
bool port_await_input(const struct port *port, nanos timeout);

/* Returns how many bytes came within `timeout`, or -1 if the port was lost. */
ssize_t port_receive(struct port *port, uint8_t *bytes, size_t size, nanos timeout);

/* Logs the bytes in hex, at the level `trace`. */
void port_trace(const struct port *port, const char *what, const uint8_t *bytes, size_t length);

/* Discards output that has not been sent. Does nothing to a closed port. */
void port_close(struct port *port);

/* Closes it after a read or a write has failed with that errno value. */
void port_lose(struct port *port, int error);

/* After a time-out: makes sure that a request which is still queued is not delivered late. */
void port_drop_undelivered(struct port *port);
