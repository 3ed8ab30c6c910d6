/* Starts and stops whichever front ends the configuration turns on. */
#pragma once

#include <uv.h>

#include "gateway/bus/bus.h"
#include "gateway/chamber/chamber.h"
#include "gateway/config/config.h"

/* What the front ends serve, all of it borrowed until they have stopped. */
struct served {
    const struct config *config;
    struct bus *const *buses; /* in the configuration's order */
    struct chamber *const *chambers;
    size_t chamber_count;
};

struct front_ends {
    struct mqtt *mqtt;
    struct modbus_server *modbus;
    struct http_server *http;
};

/* Logs why if one fails; front_ends_stop() is then still due. */
bool front_ends_start(struct front_ends *front_ends, uv_loop_t *loop, const struct served *served);

/* Call as soon as a stop begins, since polling ends there. */
void front_ends_announce_stop(struct front_ends *front_ends);

/* Call once the buses have stopped, so that the answers to what was waiting are passed on. */
void front_ends_stop(struct front_ends *front_ends);
