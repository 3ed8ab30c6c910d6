#include "gateway/config/loader.h"

#include <arpa/inet.h>
#include <libgen.h>
#include <stdlib.h>
#include <string.h>

#include "gateway/base/memory.h"

#define NAME_CHARACTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-"

struct loader *loader_create(json_t *document, const char *path,
                             const struct model *const *known_models)
{
    struct loader *loader = allocate(1, sizeof *loader);
    loader->document = document;
    loader->models = known_models;
    loader->claims = must_have(json_object());
    const char *folder = dirname(loader_own(loader, text_format("%s", path)));
    char *absolute = loader_own(loader, realpath(folder, NULL));
    loader->folder = absolute != NULL ? absolute : folder;
    return loader;
}

void loader_destroy(struct loader *loader)
{
    for (size_t i = 0; i < loader->owned_count; i++) {
        free(loader->owned[i]);
    }
    free(loader->owned);
    json_decref(loader->claims);
    json_decref(loader->document);
    free(loader);
}

void *loader_own(struct loader *loader, void *allocation)
{
    loader->owned = must_have(reallocarray(loader->owned, loader->owned_count + 1, sizeof(void *)));
    loader->owned[loader->owned_count++] = allocation;
    return allocation;
}

const char *loader_claim(struct loader *loader, struct node node, const char *scope,
                         const char *value)
{
    char *key = text_format("%s\n%s", scope, value);
    const char *owner = json_string_value(json_object_get(loader->claims, key));
    if (owner == NULL) {
        json_object_set_new_nocheck(loader->claims, key, json_string_nocheck(node.path));
    }
    free(key);
    return owner;
}

const char *read_name(struct loader *loader, struct node node, const char *scope)
{
    const char *name = node_text(node, NULL);
    if (name == NULL) {
        return "";
    }
    if (name[strspn(name, NAME_CHARACTERS)] != '\0') {
        node_error(node, "\"%.64s\" is not a name; use only A-Z, a-z, 0-9, _ and -", name);
        return "";
    }
    if (strlen(name) >= NAME_SIZE) {
        node_error(node, "has %zu characters; a name has at most %d", strlen(name), NAME_SIZE - 1);
        return "";
    }
    const char *owner = loader_claim(loader, node, scope, name);
    if (owner != NULL) {
        node_error(node, "\"%s\" is taken by %s; each needs its own name", name, owner);
        return "";
    }
    return name;
}

const char *read_path(struct loader *loader, struct node node)
{
    const char *path = node_text(node, NULL);
    if (path == NULL || path[0] == '/') {
        return path;
    }
    return loader_own(loader, text_format("%s/%s", loader->folder, path));
}

/* Returns what follows the host, or NULL if `text` does not begin with one. */
static const char *parse_host(struct loader *loader, const char *text, const char **host)
{
    if (text[0] != '[') {
        size_t length = strspn(text, NAME_CHARACTERS ".");
        *host = loader_own(loader, must_have(strndup(text, length)));
        return length > 0 ? text + length : NULL;
    }
    const char *end = strchrnul(text, ']');
    struct in6_addr address;
    *host = loader_own(loader, must_have(strndup(text + 1, (size_t)(end - text - 1))));
    return *end == ']' && inet_pton(AF_INET6, *host, &address) == 1 ? end + 1 : NULL;
}

bool parse_authority(struct loader *loader, const char *text, struct authority *authority)
{
    authority->port = 0;
    const char *rest = parse_host(loader, text, &authority->host);
    if (rest == NULL) {
        return false;
    }
    return rest[0] == '\0' || (rest[0] == ':' && address_parse_port(rest + 1, &authority->port));
}

const char *after_scheme(const char *url, const char *scheme)
{
    return strncmp(url, scheme, strlen(scheme)) == 0 ? url + strlen(scheme) : NULL;
}
