/* The result of a scan: each controller, what could not be told, and a proposed configuration. */
#pragma once

#include <jansson.h>

#include "gateway/cli/scan/pass.h"

/* A new reference. `addresses` is as given to --addresses; `bus` has the keys from the options. */
json_t *report_create(const struct scan_pass *pass, const char *addresses, json_t *bus);

/* Prints the controllers on standard error, and the configuration on standard output. */
void report_print(json_t *report);
