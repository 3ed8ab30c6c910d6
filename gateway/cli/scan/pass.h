/*
 * One pass of a scan: at one baud rate and parity, it reads each address of a line to learn which
 * model is there. It never writes, and it blocks.
 */
#pragma once

#include "drivers/recognise.h"
#include "gateway/bus/transport/line_config.h"
#include "gateway/cli/text.h"

enum {
    LAST_ADDRESS = 247,
    MAX_LIKE_MODELS = 4,
};

struct address_set {
    bool has[LAST_ADDRESS + 1];
};

/* An address that answered, validly or not. */
struct responder {
    uint8_t address;
    bool is_garbled;                             /* bytes came, but no valid reply */
    const struct model *models[MAX_LIKE_MODELS]; /* that fit, the slowest first */
    size_t model_count;
    struct sighting sighting;
};

struct scan_pass {
    struct line_config line; /* `echo` is set if the adapter turns out to hear itself */
    const char *label;       /* for the progress: the port if there are several, else "" */
    const struct address_set *addresses;
    const struct model *only_model; /* or NULL */
    bool setting_proves_model;      /* so models with another setting are skipped */

    struct responder responders[LAST_ADDRESS];
    size_t responder_count;
    size_t recognised_count;
    bool has_heard;    /* anything at all, if only a Modbus gateway's exception */
    bool ignores_unit; /* one controller answers to every unit id, so no further one is asked */
    bool has_failed;
};

/* Shows its progress. False, once it has logged why, if the line cannot be used. */
bool scan_pass_run(struct scan_pass *pass);

/* "9600 8E1" */
struct text setting_name(const struct line_config *line);
