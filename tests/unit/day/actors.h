/* What makes a day happen. */
#pragma once

#include "tests/unit/day/world.h"

/* Draws a line with its chambers, and configures the simulator and the gateway for it. */
void site_build(struct world *world);
void site_demolish(struct world *world);

/* Gives the simulator a command for that controller. */
__attribute__((format(printf, 2, 3))) void site_tell(struct oven *oven, const char *format, ...);

/* What the controller really holds. */
uint16_t site_register(const struct oven *oven, uint16_t address);

/* Gives the exchange that begins now its outcome and its end. */
void wire_carry(struct world *world);

void clients_request(struct world *world);
void clients_flood(struct world *world);
void clients_read(struct world *world);
void clients_relay(struct world *world);

/* A change at a panel, a power cut, an unplugged port. */
void mishaps_strike(struct world *world);

/* Ends those whose time is over, and returns when the next one's is. */
nanos mishaps_mend(struct world *world);
