/* What the configuration says about the HTTP front end. */
#pragma once

#include "gateway/base/address.h"

struct http_config {
    const char *listen; /* as written */
    struct sockaddr_storage endpoint;
    struct address_list read_from;
};
