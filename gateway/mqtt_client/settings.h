/* Copies and compares the broker's settings, for connections that outlive a configuration. */
#pragma once

#include "gateway/config/mqtt_config.h"

/* A copy with strings of its own, all in one block; free() it. */
struct mqtt_config *settings_copy(const struct mqtt_config *config);

/* Whether both connect to the same broker in the same way, the contents of the TLS files aside. */
bool settings_connect_alike(const struct mqtt_config *a, const struct mqtt_config *b);
