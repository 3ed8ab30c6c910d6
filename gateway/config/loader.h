/* What the readers of the configuration's sections share. Private to gateway/config/. */
#pragma once

#include "gateway/config/gateway_config.h"
#include "gateway/config/json_reader.h"

/* Owns the configuration and all that it points to. */
struct loader {
    struct config config;
    const struct model *const *models;
    json_t *document;
    json_t *claims;     /* each value that must be unique, with the path of its first use */
    const char *folder; /* of the file */
    void **owned;
    size_t owned_count;
};

/* Takes `document`, which was read from `path`. */
struct loader *loader_create(json_t *document, const char *path,
                             const struct model *const *known_models);
void loader_destroy(struct loader *loader);

/* Frees `allocation` with the loader, and returns it. */
void *loader_own(struct loader *loader, void *allocation);

/* Checks that `value` is unique within `scope`. Returns the path of an earlier use, or NULL. */
const char *loader_claim(struct loader *loader, struct node node, const char *scope,
                         const char *value);

/* A name that can stand in an MQTT topic and is unique within `scope`; "" after an error. */
const char *read_name(struct loader *loader, struct node node, const char *scope);

/* A path that does not depend on the working directory, or NULL. */
const char *read_path(struct loader *loader, struct node node);

struct authority {
    const char *host; /* without brackets */
    uint16_t port;    /* 0 if there is none */
};

/* Reads the "host", "host:port" or "[::1]:port" that ends a URL. */
bool parse_authority(struct loader *loader, const char *text, struct authority *authority);

/* What follows `scheme` in `url`, or NULL if it begins otherwise. */
const char *after_scheme(const char *url, const char *scheme);
