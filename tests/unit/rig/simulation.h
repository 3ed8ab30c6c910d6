/* chambersim's controllers on a virtual clock. A rule that the master breaks fails the test. */
#pragma once

#include "gateway/bus/transport/exchange.h"
#include "gateway/bus/transport/line_config.h"

struct simulation;

struct simulation *simulation_create(const struct line_config *line, nanos now);
void simulation_destroy(struct simulation *simulation);

/* `keys` as for --chamber, or "". Its clock shows 2026-12-21 09:00. */
void simulation_add(struct simulation *simulation, uint8_t address, const char *model,
                    const char *keys);

/* Runs a command such as "1 starts", and returns its value until the next call. */
const char *simulation_command(struct simulation *simulation, const char *command, nanos now);

/* Gives an exchange that begins now its outcome and its end. */
void simulation_serve(struct simulation *simulation, struct exchange *exchange, nanos now);
