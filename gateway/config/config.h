/* Loads the configuration file, and reports every error in it. */
#pragma once

#include <stdio.h>

#include "gateway/config/gateway_config.h"

/* Writes a line to `report` for every error and warning. Returns NULL if there was an error. */
struct config *config_load(const char *path, FILE *report);

/* The same, with a NULL-terminated list in place of the supported models. */
struct config *config_load_for(const struct model *const *known_models, const char *path,
                               FILE *report);

struct json_t;

/*
 * Takes `document`, made from a command line: it need not have `buses`, and its paths start at the
 * working folder. `source` begins each line of the report.
 */
struct config *config_from_json(struct json_t *document, const char *source, FILE *report);

/* Frees all that the configuration points to. */
void config_free(struct config *config);
