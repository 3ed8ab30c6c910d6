/* The result of a scan: each controller, what could not be told, and a proposed configuration. */
#pragma once

#include "gateway/cli/scan/proposal.h"

/* A new reference. `addresses` is as given to --addresses. */
json_t *report_create(const struct scanned_port *ports, size_t count, const char *addresses);

/* Prints the controllers on standard error, and the configuration on standard output. */
void report_print(json_t *report);
