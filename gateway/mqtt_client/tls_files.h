/*
 * Checks the TLS files at the start. Paho would report an unusable certificate or key in the same
 * words as a broker that is down.
 */
#pragma once

#include <stdint.h>

#include "gateway/config/mqtt_config.h"

/* Logs what is wrong with `ca_file`, `cert_file` or `key_file`, if anything is. */
bool tls_files_are_usable(const struct mqtt_config *config);

/* A hash of what the files hold, to tell whether they have been replaced. */
uint64_t tls_files_hash(const struct mqtt_config *config);
