/* The sections of the two TCP servers: `modbus_tcp` and `http`. */
#include <string.h>

#include "gateway/base/memory.h"
#include "gateway/config/sections.h"

#define LISTEN_SYNTAX "an IP address and a port, such as \"127.0.0.1:1502\" or \"[::]:1502\""

enum {
    MAX_RANGES = 256,
    DEFAULT_MAX_CLIENTS = 256,
    /*
     * libmodbus aborts on a descriptor of 1024 or more. Clients and buses share this many, which
     * leaves room for the broker, name look-ups and connections that are still closing.
     */
    SHARED_DESCRIPTORS = 800,
    DESCRIPTORS_PER_BUS = 4,
};

static const char *const modbus_keys[] = {"listen", "read_from", "write_from", "max_clients"};
static const char *const http_keys[] = {"listen", "read_from"};
static const char *const anyone[] = {"::/0"};
static const char *const loopback[] = {"127.0.0.0/8", "::1"};

/* Fills in `endpoint`, and returns it as it was written; NULL after an error. */
static const char *read_listen(struct node section, struct sockaddr_storage *endpoint)
{
    struct node node = node_required(section, "listen", LISTEN_SYNTAX);
    if (!json_is_string(node.json)) {
        node_expected(node, LISTEN_SYNTAX);
        return NULL;
    }
    const char *text = json_string_value(node.json);
    if (!address_parse_endpoint(text, endpoint)) {
        node_error(node, "must be " LISTEN_SYNTAX ", not \"%.64s\"", text);
        return NULL;
    }
    return text;
}

/* `fallback` has the ranges that apply if the key is absent. */
static struct address_list read_access_list(struct loader *loader, struct node node,
                                            struct names fallback)
{
    size_t count = node.json != NULL ? node_list(node, 0, MAX_RANGES) : fallback.count;
    struct address_range *ranges = loader_own(loader, allocate(count, sizeof *ranges));
    for (size_t i = 0; i < count; i++) {
        struct node item = node_item(node, i);
        const char *text = node.json != NULL ? node_text(item, NULL) : fallback.items[i];
        if (text != NULL && !address_parse_range(text, &ranges[i])) {
            node_error(item,
                       "must be an IP address or a CIDR range, such as \"192.0.2.7\" or "
                       "\"192.0.2.0/24\", not \"%.64s\"",
                       text);
        }
    }
    return (struct address_list){ranges, count};
}

static void warn_of_writers_shut_out(struct node list, const struct modbus_config *modbus)
{
    /* After an error, a range may be missing. */
    for (size_t i = 0; list.diagnostics->errors == 0 && i < json_array_size(list.json); i++) {
        if (!address_list_overlaps(&modbus->read_from, &modbus->write_from.ranges[i])) {
            node_warning(node_item(list, i), "is not in read_from, so it cannot even connect");
        }
    }
}

const struct modbus_config *read_modbus_tcp(struct loader *loader, struct node node)
{
    if (!node_object(node, NAMES(modbus_keys))) {
        return NULL;
    }
    struct modbus_config *modbus = loader_own(loader, allocate(1, sizeof *modbus));
    int most = SHARED_DESCRIPTORS - DESCRIPTORS_PER_BUS * (int)loader->config.bus_count;
    modbus->listen = read_listen(node, &modbus->endpoint);
    modbus->read_from = read_access_list(loader, node_member(node, "read_from"), NAMES(anyone));
    modbus->write_from = read_access_list(loader, node_member(node, "write_from"), NAMES(loopback));
    warn_of_writers_shut_out(node_member(node, "write_from"), modbus);
    modbus->max_clients =
        (unsigned)node_integer(node_member(node, "max_clients"), 1, most, DEFAULT_MAX_CLIENTS);
    return modbus;
}

const struct http_config *read_http(struct loader *loader, struct node node)
{
    if (!node_object(node, NAMES(http_keys))) {
        return NULL;
    }
    struct http_config *http = loader_own(loader, allocate(1, sizeof *http));
    http->listen = read_listen(node, &http->endpoint);
    http->read_from = read_access_list(loader, node_member(node, "read_from"), NAMES(anyone));

    const struct modbus_config *modbus = loader->config.modbus_tcp;
    if (http->listen != NULL && modbus != NULL && modbus->listen != NULL &&
        strcmp(http->listen, modbus->listen) == 0) {
        node_error(node_member(node, "listen"),
                   "%s is taken by modbus_tcp.listen; choose another port", http->listen);
    }
    return http;
}
