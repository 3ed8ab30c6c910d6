/* What all entities of a device have in common. */
#pragma once

#include <jansson.h>

#include "gateway/chamber/chamber.h"

struct discovery_device {
    const struct chamber *chamber;
    const char *id;     /* unique among all gateways' chambers */
    const char *topics; /* the chamber's, up to the last slash */
    json_t *components;
};

/* Adds an entity that is known by `path` and named after it, and lends it to be filled in. */
json_t *entity_add(struct discovery_device *device, const char *platform, const char *path);

__attribute__((format(printf, 3, 4))) void entity_put(json_t *entity, const char *key,
                                                      const char *format, ...);

/* It then exists, but only once the user enables it. */
void entity_put_away(json_t *entity);

/* Sensors, numbers, switches and selects. */
void entities_of_points(struct discovery_device *device);

/* Buttons. */
void entities_of_commands(struct discovery_device *device, json_t *stored_profiles);
