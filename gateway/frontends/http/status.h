/* The JSON of /api/, and the verdict of /readyz. Each writer is a document's `write_part`. */
#pragma once

#include "gateway/frontends/http/document.h"

/* The gateway, its links and every chamber. One that is offline has no values. */
bool status_write(const struct document *document, size_t part, nanos now, FILE *out);

bool status_write_trend(const struct document *document, size_t part, nanos now, FILE *out);

/* Writes a line for each port, chamber and broker that is away or stale. Returns how many. */
size_t status_write_troubles(const struct site *site, nanos now, FILE *out);
