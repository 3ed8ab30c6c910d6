#include "gateway/mqtt_client/settings.h"

#include "gateway/base/memory.h"

struct mqtt_config *settings_copy(const struct mqtt_config *config)
{
    struct mqtt_config copy = *config;
    const char **texts[] = {&copy.gateway_name, &copy.url,      &copy.prefix,  &copy.client_id,
                            &copy.username,     &copy.password, &copy.ca_file, &copy.cert_file,
                            &copy.key_file,     &copy.spool_dir};
    return copy_with_texts(&copy, sizeof copy, texts, sizeof texts / sizeof texts[0]);
}

bool settings_connect_alike(const struct mqtt_config *a, const struct mqtt_config *b)
{
    return text_equal(a->url, b->url) && text_equal(a->client_id, b->client_id) &&
           a->version_5 == b->version_5 && text_equal(a->username, b->username) &&
           text_equal(a->password, b->password) && text_equal(a->ca_file, b->ca_file) &&
           text_equal(a->cert_file, b->cert_file) && text_equal(a->key_file, b->key_file);
}
