/* The Modbus-TCP front end: each chamber is a unit. Loop thread only. */
#pragma once

#include <uv.h>

#include "gateway/chamber/chamber.h"
#include "gateway/config/modbus_config.h"

struct modbus_server;

/* Borrows the configuration and the chambers. Logs why if it gives NULL; run the loop even then. */
struct modbus_server *modbus_server_start(uv_loop_t *loop, const struct modbus_config *config,
                                          struct chamber *const *chambers, size_t chamber_count);

/*
 * Call once every request and read has been answered. Frees itself as the loop runs on, and does
 * not touch the chambers after it returns.
 */
void modbus_server_stop(struct modbus_server *server);
