/* Publishes what one chamber announces. */
#pragma once

#include <jansson.h>

#include "gateway/frontends/mqtt/requests.h"

struct reporter {
    struct chamber_observer observer;
    struct chamber *chamber;
    const struct mqtt_config *config;
    struct link *link;
    struct requests *requests;
    json_t *stored_profiles;
    char *info;      /* as last published, or NULL */
    char *discovery; /* likewise */
};

/* Borrows `config`, `chamber`, `requests` with its link, and the list of stored profiles. */
void reporter_start(struct reporter *reporter, const struct mqtt_config *config,
                    struct chamber *chamber, struct requests *requests, json_t *stored_profiles);

void reporter_note_stored_profiles(struct reporter *reporter);

/* For Home Assistant, if that is configured and the chamber has been online. */
void reporter_publish_discovery(struct reporter *reporter);

/* Overwrites what the broker may have retained from an earlier connection or an earlier run. */
void reporter_refresh(struct reporter *reporter);

/* Publishes `offline` and lets go of the chamber. */
void reporter_stop(struct reporter *reporter);
