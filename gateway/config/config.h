/* The configuration file, checked whole and with every default filled in. */
#pragma once

#include <stdio.h>

#include "gateway/bus/transport/line_config.h"
#include "gateway/chamber/chamber_config.h"
#include "gateway/config/http_config.h"
#include "gateway/config/modbus_config.h"
#include "gateway/config/mqtt_config.h"

struct bus_config {
    struct line_config line;
    struct chamber_config *chambers;
    size_t chamber_count;
};

struct config {
    const char *name;
    const char *state_dir;                  /* or NULL */
    const char *profile_dir;                /* or NULL */
    const struct mqtt_config *mqtt;         /* NULL when off */
    const struct modbus_config *modbus_tcp; /* NULL when off */
    const struct http_config *http;         /* NULL when off */
    struct bus_config *buses;
    size_t bus_count;
};

/* Writes a line to `report` for every mistake and warning. Returns NULL if there was a mistake. */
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
