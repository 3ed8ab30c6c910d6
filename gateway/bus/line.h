/* Runs one exchange at a time on a port. Blocks, so only the line's thread uses it. */
#pragma once

#include "gateway/bus/exchange.h"
#include "gateway/bus/line_config.h"

struct line;

/* Borrows `config`. The port is opened by the first exchange, and again after it was lost. */
struct line *line_create(const struct line_config *config);
void line_destroy(struct line *line);

/* Sends the request, and fills in the outcome and when it ended. */
void line_exchange(struct line *line, struct exchange *exchange);

/* Between exchanges, any one thread may ask these. The fault is NULL while the port is open. */
const char *line_port_fault(const struct line *line);
uint64_t line_stray_bytes(const struct line *line);
