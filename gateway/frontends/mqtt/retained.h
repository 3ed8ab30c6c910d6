/*
 * Clears the retained topics of chambers that are gone. The gateway may not be allowed to read its
 * own topics, so it keeps a list of them instead, in the state folder if there is one. A topic
 * leaves the list once the broker has acknowledged the empty message that clears it.
 */
#pragma once

#include <jansson.h>

#include "gateway/config/gateway_config.h"
#include "gateway/mqtt_client/link.h"

/* The first two are JSON objects, used as sets of topics. */
struct retained {
    json_t *in_use;
    json_t *obsolete;
    char *folder; /* or NULL */
};

/* Reads the list of the last run. Call retained_update() next. */
void retained_open(struct retained *retained, const struct config *config);
void retained_close(struct retained *retained);

/* The topics that `config` has no use for become obsolete. */
void retained_update(struct retained *retained, const struct config *config);

/* Call after an update, and on each connection. */
void retained_clear_obsolete(const struct retained *retained, struct link *link);

/* Call when the broker has acknowledged all that. */
void retained_forget_obsolete(struct retained *retained);
