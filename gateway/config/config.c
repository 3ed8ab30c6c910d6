#include "gateway/config/config.h"

#include <stdlib.h>

#include "gateway/base/memory.h"
#include "gateway/base/text_file.h"
#include "gateway/config/json_syntax.h"
#include "gateway/config/sections.h"

enum {
    MAX_FILE_SIZE = 1024 * 1024,
    MAX_BUSES = 64,
};

static const char *const keys[] = {"$schema", "name",       "state_dir", "profile_dir",
                                   "mqtt",    "modbus_tcp", "http",      "buses"};

static void read_config(struct loader *loader, struct node root, bool needs_buses)
{
    if (!node_object(root, NAMES(keys))) {
        return;
    }
    node_text(node_member(root, "$schema"), NULL); /* for editors */
    struct config *config = &loader->config;
    config->name = read_name(loader, node_required(root, "name", "the gateway a name"), "gateway");
    config->state_dir = read_path(loader, node_member(root, "state_dir"));
    config->profile_dir = read_path(loader, node_member(root, "profile_dir"));

    struct node buses = needs_buses ? node_required(root, "buses", "a list of the serial lines")
                                    : node_member(root, "buses");
    config->bus_count = node_list(buses, 1, MAX_BUSES);
    config->buses = loader_own(loader, allocate(config->bus_count, sizeof *config->buses));

    config->mqtt = read_mqtt(loader, node_member(root, "mqtt"));
    config->modbus_tcp = read_modbus_tcp(loader, node_member(root, "modbus_tcp"));
    config->http = read_http(loader, node_member(root, "http"));
    for (size_t i = 0; i < config->bus_count; i++) {
        read_bus(loader, node_item(buses, i), &config->buses[i]);
    }
}

/* Takes `document`, which is NULL after a syntax error. `path` is NULL for a command line. */
static struct config *read_document(json_t *document, struct diagnostics *diagnostics,
                                    const char *path, const struct model *const *known_models)
{
    struct loader *loader = loader_create(document, path != NULL ? path : ".", known_models);
    read_config(loader, node_root(document, diagnostics), path != NULL);
    if (diagnostics->errors > 0) {
        loader_destroy(loader);
        return NULL;
    }
    return &loader->config;
}

struct config *config_from_json(json_t *document, const char *source, FILE *report)
{
    struct diagnostics diagnostics = {.document = source, .report = report};
    return read_document(document, &diagnostics, NULL, models);
}

struct config *config_load_for(const struct model *const *known_models, const char *path,
                               FILE *report)
{
    struct diagnostics diagnostics = {.document = path, .report = report};
    struct text_error error;
    char *text = text_file_read(path, MAX_FILE_SIZE, &error);
    if (text == NULL) {
        node_error(node_root(NULL, &diagnostics), "%s", error.message);
        return NULL;
    }
    json_t *document = json_syntax_parse(text, &diagnostics);
    free(text);
    return read_document(document, &diagnostics, path, known_models);
}

struct config *config_load(const char *path, FILE *report)
{
    return config_load_for(models, path, report);
}

void config_free(struct config *config)
{
    if (config != NULL) {
        loader_destroy(CONTAINER_OF(config, struct loader, config));
    }
}
