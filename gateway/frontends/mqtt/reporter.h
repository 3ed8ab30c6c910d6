/* Publishes each chamber's topics, as a subscriber of the plant. */
#pragma once

#include "gateway/mqtt_client/link.h"
#include "gateway/plant/plant.h"

struct reporter {
    const struct mqtt_config *config;
    struct link *link;
    struct plant *plant;
    bool has_connected;
    /* By name: the discovery message that a chamber had before a reload, until it has a new one. */
    json_t *former_discoveries;
    struct message *response; /* that gets a copy of the next result as its payload; or NULL */
};

/* Its owner is a struct reporter. */
extern const struct subscriber reporter_subscriber;

/* Call on connecting. Overwrites what the broker may have retained from before. */
void reporter_refresh(struct reporter *reporter);

/* For Home Assistant, if that is configured, of every chamber that has been online. */
void reporter_publish_discovery(const struct reporter *reporter);

/* Call at the end of each reload. Borrows `config`, which has the same prefix. */
void reporter_reconfigure(struct reporter *reporter, const struct mqtt_config *config);
