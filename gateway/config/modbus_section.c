#include "gateway/base/memory.h"
#include "gateway/config/access_list.h"
#include "gateway/config/sections.h"

enum {
    DEFAULT_MAX_CLIENTS = 256,
    /*
     * libmodbus aborts on a descriptor of 1024 or more. Clients and buses share this many, which
     * leaves room for the broker, name look-ups and connections that are still closing.
     */
    SHARED_DESCRIPTORS = 800,
    DESCRIPTORS_PER_BUS = 4,
};

static const char *const keys[] = {"listen", "read_from", "write_from", "max_clients"};
static const char *const anyone[] = {ANYONE};
static const char *const loopback[] = {"127.0.0.0/8", "::1"};

const struct modbus_config *read_modbus_tcp(struct loader *loader, struct node node,
                                            size_t bus_count)
{
    if (!node_object(node, NAMES(keys))) {
        return NULL;
    }
    struct modbus_config *modbus = loader_keep(loader, allocate(1, sizeof *modbus));
    int most_clients = SHARED_DESCRIPTORS - DESCRIPTORS_PER_BUS * (int)bus_count;
    modbus->listen = read_listen(node, &modbus->endpoint);
    modbus->read_from = read_access_list(loader, node_member(node, "read_from"), NAMES(anyone));
    modbus->write_from = read_access_list(loader, node_member(node, "write_from"), NAMES(loopback));
    modbus->max_clients = (unsigned)node_integer(node_member(node, "max_clients"), 1, most_clients,
                                                 DEFAULT_MAX_CLIENTS);
    return modbus;
}
