/* The serial device or TCP connection under a line. Blocks, so only the line's thread uses it. */
#pragma once

#include <modbus.h>

#include "gateway/bus/line_config.h"

struct port {
    modbus_t *modbus; /* NULL while closed */
    int descriptor;
    int lock;          /* holds the flock on a serial device, else -1 */
    char failure[200]; /* why it did not open */
};

bool port_open(struct port *port, const struct line_config *config);

/* Does nothing to a closed port. */
void port_close(struct port *port);
