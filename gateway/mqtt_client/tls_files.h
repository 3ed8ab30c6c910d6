/* Paho reports a useless certificate or key as it does a broker that is down, so look first. */
#pragma once

#include "gateway/config/mqtt_config.h"

/* Logs what is wrong with `ca_file`, `cert_file` or `key_file`, if anything is. */
bool tls_files_are_usable(const struct mqtt_config *config);
