#include <assert.h>

#include "gateway/base/memory.h"
#include "gateway/config/sections.h"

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

static const char *const keys[] = {"listen", "read_from", "write_from", "max_clients"};
static const char *const anyone[] = {"::/0"};
static const char *const loopback[] = {"127.0.0.0/8", "::1"};

static struct address_list new_list(struct loader *loader, size_t count)
{
    return (struct address_list){
        .ranges = loader_keep(loader, allocate(count, sizeof(struct address_range))),
        .count = count,
    };
}

static struct address_list default_list(struct loader *loader, struct names ranges)
{
    struct address_list list = new_list(loader, ranges.count);
    for (size_t i = 0; i < list.count; i++) {
        bool parsed = address_parse_range(ranges.items[i], &list.ranges[i]);
        assert(parsed);
    }
    return list;
}

static struct address_list read_ranges(struct loader *loader, struct node node,
                                       struct names fallback)
{
    if (node.json == NULL) {
        return default_list(loader, fallback);
    }
    struct address_list list = new_list(loader, node_list(node, 0, MAX_RANGES));
    for (size_t i = 0; i < list.count; i++) {
        struct node item = node_item(node, i);
        const char *text = node_text(item, NULL);
        if (text != NULL && !address_parse_range(text, &list.ranges[i])) {
            node_mistake(item,
                         "must be an IP address or a CIDR range, such as \"192.0.2.7\" or "
                         "\"192.0.2.0/24\", not \"%.64s\"",
                         text);
        }
    }
    return list;
}

const struct modbus_config *read_modbus_tcp(struct loader *loader, struct node node,
                                            size_t bus_count)
{
    if (!node_object(node, NAMES(keys))) {
        return NULL;
    }
    struct modbus_config *modbus = loader_keep(loader, allocate(1, sizeof *modbus));
    int most_clients = SHARED_DESCRIPTORS - DESCRIPTORS_PER_BUS * (int)bus_count;
    modbus->listen = read_listen(node, &modbus->endpoint);
    modbus->read_from = read_ranges(loader, node_member(node, "read_from"), NAMES(anyone));
    modbus->write_from = read_ranges(loader, node_member(node, "write_from"), NAMES(loopback));
    modbus->max_clients = (unsigned)node_integer(node_member(node, "max_clients"), 1, most_clients,
                                                 DEFAULT_MAX_CLIENTS);
    return modbus;
}
