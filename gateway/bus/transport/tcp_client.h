/*
 * The Modbus-TCP transport: one request at a time, on one connection to a controller's Ethernet
 * port or to a Modbus gateway in front of a serial line.
 */
#pragma once

#include "gateway/bus/transport/transport.h"

extern const struct transport modbus_tcp_transport;
