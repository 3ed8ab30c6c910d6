/* Where the master connects: a pseudo-terminal, or a TCP port. */
#pragma once

#include <limits.h>

#include "drivers/simulator/frame.h"
#include "drivers/simulator/text.h"

/* Descriptors that are not in use are -1. None of them blocks. */
struct sim_port {
    char name[PATH_MAX]; /* what the master opens */
    int data;
    int watch;    /* readable when a master comes (TCP) or goes (pty) */
    int terminal; /* the master's end of a pty, held so that it outlives each master */
    bool linked;
    bool is_modbus_tcp;
};

struct sim_input {
    uint8_t bytes[4096];
    size_t length;
    bool hung_up; /* the bytes may be the old master's or a new one's */
};

/* Close the port even if opening it fails. */
bool sim_port_open_pty(struct sim_port *port, const char *link, struct sim_text *error);
bool sim_port_open_tcp(struct sim_port *port, const char *endpoint, bool is_modbus_tcp,
                       struct sim_text *error);
void sim_port_close(struct sim_port *port);

/* Whether this has the form HOST:PORT. */
bool sim_port_check_endpoint(const char *endpoint, struct sim_text *error);

void sim_port_read(struct sim_port *port, struct sim_input *input);

/* Closes the connection of a TCP port's client. */
void sim_port_hang_up(struct sim_port *port);

/* As on a wire, what nobody takes is lost. */
void sim_port_write(const struct sim_port *port, const struct sim_frame *frame);
