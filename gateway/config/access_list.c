#include "gateway/config/access_list.h"

#include <assert.h>

#include "gateway/base/memory.h"

enum {
    MAX_RANGES = 256
};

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

struct address_list read_access_list(struct loader *loader, struct node node, struct names fallback)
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
