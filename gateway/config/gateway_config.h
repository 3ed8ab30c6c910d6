/* The settings of the whole gateway, checked and with every default filled in. */
#pragma once

#include "gateway/bus/transport/line_config.h"
#include "gateway/chamber/chamber_config.h"
#include "gateway/config/http_config.h"
#include "gateway/config/modbus_config.h"
#include "gateway/config/mqtt_config.h"

struct bus_config {
    struct line_config line;
    struct chamber_config *chambers;
    size_t chamber_count;
};

struct config {
    const char *name;
    const char *state_dir;                  /* or NULL */
    const char *profile_dir;                /* or NULL */
    const struct mqtt_config *mqtt;         /* NULL when off */
    const struct modbus_config *modbus_tcp; /* NULL when off */
    const struct http_config *http;         /* NULL when off */
    struct bus_config *buses;
    size_t bus_count;
};
