/* What the readers of the configuration's sections share. Private to gateway/config/. */
#pragma once

#include <sys/queue.h>

#include "gateway/config/gateway_config.h"
#include "gateway/config/json_reader.h"

/* Owns the configuration and all that it points to. */
struct loader {
    struct config config;
    const struct model *const *models;
    json_t *document;
    json_t *claims;     /* what must be unique, and the path that has it */
    const char *folder; /* of the file */
    SLIST_HEAD(, kept) kept;
};

struct loader *loader_create(const char *path, const struct model *const *known_models);
void loader_destroy(struct loader *loader);

/* Frees `allocation` with the loader, and returns it. */
void *loader_keep(struct loader *loader, void *allocation);

/* Takes `value` within `scope` for `node`. Returns the path that took it before, or NULL. */
const char *loader_claim(struct loader *loader, struct node node, const char *scope,
                         const char *value);

/* A name that is fit for a topic and unique within `scope`; otherwise "". */
const char *read_name(struct loader *loader, struct node node, const char *scope);

/* A path that does not depend on the working directory, or NULL. */
const char *read_path(struct loader *loader, struct node node);

/* The address and port to listen on: the text of it, or NULL. */
const char *read_listen(struct node section, struct sockaddr_storage *endpoint);

struct authority {
    const char *host; /* without brackets */
    uint16_t port;    /* 0 if there is none */
};

/* Reads the "host", "host:port" or "[::1]:port" that ends a URL. */
bool parse_authority(struct loader *loader, const char *text, struct authority *authority);

/* What follows `scheme` in `url`, or NULL if it begins otherwise. */
const char *after_scheme(const char *url, const char *scheme);
