#include <string.h>

#include "gateway/base/memory.h"
#include "gateway/config/access_list.h"
#include "gateway/config/sections.h"

static const char *const keys[] = {"listen", "read_from"};
static const char *const anyone[] = {ANYONE};

const struct http_config *read_http(struct loader *loader, struct node node)
{
    if (!node_object(node, NAMES(keys))) {
        return NULL;
    }
    struct http_config *http = loader_keep(loader, allocate(1, sizeof *http));
    http->listen = read_listen(node, &http->endpoint);
    http->read_from = read_access_list(loader, node_member(node, "read_from"), NAMES(anyone));

    const struct modbus_config *modbus = loader->config.modbus_tcp;
    if (http->listen != NULL && modbus != NULL && modbus->listen != NULL &&
        strcmp(http->listen, modbus->listen) == 0) {
        node_mistake(node_member(node, "listen"),
                     "%s is taken by modbus_tcp.listen; choose another port", http->listen);
    }
    return http;
}
