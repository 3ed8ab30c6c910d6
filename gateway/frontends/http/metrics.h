/* Prometheus's text format, version 0.0.4. */
#pragma once

#include "gateway/frontends/http/document.h"

/* A document's `write_part`. A value whose quality is not good is absent. */
bool metrics_write(struct document *document, nanos now, FILE *out);
