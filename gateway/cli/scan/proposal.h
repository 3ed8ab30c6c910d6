/* The configuration that a scan proposes: a bus for each port with a recognised controller. */
#pragma once

#include <jansson.h>

#include "gateway/cli/scan/pass.h"

/* The unit of a value whose decimal point is not known. */
#define RAW_UNIT "raw"

/* One of the ports that were given. */
struct scanned_port {
    json_t *bus;             /* its name, and the keys from the options */
    struct line_config line; /* those keys, as the gateway reads them */
    struct scan_pass *pass;  /* the best one; NULL if the port could not be used */
};

/* A new reference, in which no two chambers share a name or a unit. JSON null without a chamber. */
json_t *proposed_configuration(const struct scanned_port *ports, size_t count);

/* A new reference. `kind` is "loop" or "monitor". */
json_t *proposed_input_name(const struct sighted_input *inputs, const char *kind, size_t index);
