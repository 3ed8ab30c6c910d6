/* The state of the whole gateway: the JSON of /api/status, and the verdict of /readyz. */
#pragma once

#include "gateway/frontends/http/document.h"

/* A document's `write_part`: the gateway, its links and every chamber. */
bool status_write(struct document *document, nanos now, FILE *out);

/* Writes a line for each front end, port and chamber that is not ready. */
void status_write_troubles(const struct plant *plant, nanos now, FILE *out);
