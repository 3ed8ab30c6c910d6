/* A chamber as a device of Home Assistant's MQTT discovery. No I/O. */
#pragma once

#include <jansson.h>

#include "gateway/chamber/chamber.h"
#include "gateway/config/mqtt_config.h"

/*
 * Needs the chamber's ranges, so call it while its values are fresh. `previous` is what it gave
 * last, or NULL; a button that was there and is no more is marked for removal, and so is any other
 * entity if the chamber `is_reconfigured` since. free() it.
 */
char *discovery_text(const struct mqtt_config *config, const struct chamber *chamber,
                     json_t *stored_profiles, const char *previous, bool is_reconfigured);
