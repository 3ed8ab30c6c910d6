/* Asks each address of a line, at one setting, what it is. It only reads. Blocks. */
#pragma once

#include "drivers/recognise.h"
#include "gateway/bus/transport/line_config.h"

enum {
    LAST_ADDRESS = 247,
    MAX_LIKE_MODELS = 4,
};

struct address_set {
    bool has[LAST_ADDRESS + 1];
};

/* An address from which something came. */
struct responder {
    uint8_t address;
    bool is_garbled;                             /* nothing that came was a sound reply */
    const struct model *models[MAX_LIKE_MODELS]; /* that it could be; the slowest first */
    size_t model_count;
    struct sighting sighting;
};

struct survey {
    struct line_config line; /* `echo` is set if the adapter turns out to hear itself */
    const struct address_set *addresses;
    const struct model *only_model; /* or NULL */
    bool setting_proves_model;      /* so that models with other settings need not be tried */

    struct responder responders[LAST_ADDRESS];
    size_t responder_count;
    size_t recognised_count;
    bool has_failed;
};

/* Shows its progress. False, once it has logged why, if the line cannot be used. */
bool survey_run(struct survey *survey);

/* As in "9600 8E1". */
struct setting_name {
    char text[16];
};

struct setting_name setting_name(const struct line_config *line);
