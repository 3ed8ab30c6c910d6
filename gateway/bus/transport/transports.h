/* Chooses among the transports. */
#pragma once

#include "gateway/bus/transport/line.h"
#include "gateway/bus/transport/tcp_client.h"

static inline const struct transport *transport_for(const struct line_config *config)
{
    return config->is_modbus_tcp ? &modbus_tcp_transport : &rtu_transport;
}
