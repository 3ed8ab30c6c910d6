/* What the configuration says about the broker. Strings are NULL where not given. */
#pragma once

#include <stdbool.h>

struct mqtt_config {
    const char *gateway_name;
    const char *url; /* mqtt://host[:port] or mqtts://host[:port], already checked */
    const char *prefix;
    const char *client_id;
    bool version_5; /* else 3.1.1 */
    const char *username;
    const char *password; /* from `password` or `password_file` */
    const char *ca_file;
    const char *cert_file;
    const char *key_file;
    const char *spool_dir; /* NULL if messages wait in memory only */
    unsigned spool_mb;
    bool home_assistant;
};
