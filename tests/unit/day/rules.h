/* The checker. It sees the wire, the requests and what observers are told, and changes nothing. */
#pragma once

#include "tests/unit/day/world.h"

/* Each `begin` judges world->passage as it is sent, and each `end` before the gateway sees it. */

/* The pace of the line, and the life of a chamber's link. */
void bus_rules_begin(struct world *world);
void bus_rules_end(struct world *world);
void bus_rules_after(struct world *world); /* once the gateway has seen it */

/* How the line's time is shared, and how old the values are. */
void share_rules_end(struct world *world);
void share_rules_step(struct world *world);

/* The longest that one read of everything may take, on a line that is flooded and faulty. */
nanos share_rules_worst_round(const struct world *world, bool live);

/* Whose turn it is, and what a client is answered. This takes over the errand. */
void request_rules_open(struct oven *oven, struct errand *errand);
void request_rules_begin(struct world *world);
void request_rules_step(struct world *world);
void request_rules_result(void *context, const struct result *result);

/* What is written, and what is read before and after. */
void write_rules_begin(struct world *world);
void write_rules_end(struct world *world);

/* A stop is sent even to a controller that will not say whether it is busy. */
bool write_rules_is_blind_stop(const struct world *world);

/* What observers and readers are told. */
void report_rules_observe(struct oven *oven);
void report_rules_end(struct world *world);
void report_rules_step(struct world *world);
void report_rules_read(struct register_read *read, const struct error *error);
