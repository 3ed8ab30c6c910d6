/* What the configuration says about the Modbus-TCP server, with its defaults filled in. */
#pragma once

#include "gateway/base/address.h"

struct modbus_config {
    const char *listen; /* as configured, for messages */
    struct sockaddr_storage endpoint;
    struct address_list read_from;
    struct address_list write_from;
    unsigned max_clients;
};
