#include "gateway/base/address.h"

#include <arpa/inet.h>
#include <netinet/in.h>
#include <stdlib.h>
#include <string.h>

enum {
    IPV6_BITS = 128,
    IPV4_BITS = 32,
};

static struct in6_addr mapped(struct in_addr ipv4)
{
    struct in6_addr ipv6 = {.s6_addr = {[10] = 0xFF, [11] = 0xFF}};
    memcpy(&ipv6.s6_addr[12], &ipv4, sizeof ipv4);
    return ipv6;
}

static struct in6_addr as_ipv6(const struct sockaddr_storage *peer)
{
    if (peer->ss_family == AF_INET) {
        return mapped(((const struct sockaddr_in *)peer)->sin_addr);
    }
    return ((const struct sockaddr_in6 *)peer)->sin6_addr;
}

/* inet_pton() for the text from `start` up to `end`. */
static bool parse_host(int family, const char *start, const char *end, void *address)
{
    char host[INET6_ADDRSTRLEN] = "";
    size_t length = (size_t)(end - start);
    if (length >= sizeof host) {
        return false;
    }
    memcpy(host, start, length);
    return inet_pton(family, host, address) == 1;
}

/* Digits only: strtoul() alone would take a sign and spaces. */
static bool parse_number(const char *text, unsigned most, unsigned *number)
{
    if (text[0] == '\0' || text[strspn(text, "0123456789")] != '\0') {
        return false;
    }
    unsigned long parsed = strtoul(text, NULL, 10);
    *number = (unsigned)parsed;
    return parsed <= most;
}

bool address_parse_port(const char *text, uint16_t *port)
{
    unsigned number = 0;
    if (!parse_number(text, UINT16_MAX, &number) || number == 0) {
        return false;
    }
    *port = (uint16_t)number;
    return true;
}

bool address_parse_endpoint(const char *text, struct sockaddr_storage *endpoint)
{
    const char *colon = strrchr(text, ':');
    uint16_t port = 0;
    if (colon == NULL || !address_parse_port(colon + 1, &port)) {
        return false;
    }
    memset(endpoint, 0, sizeof *endpoint);
    if (text[0] == '[' && colon[-1] == ']') {
        struct sockaddr_in6 *ipv6 = (struct sockaddr_in6 *)endpoint;
        ipv6->sin6_family = AF_INET6;
        ipv6->sin6_port = htons(port);
        return parse_host(AF_INET6, text + 1, colon - 1, &ipv6->sin6_addr);
    }
    struct sockaddr_in *ipv4 = (struct sockaddr_in *)endpoint;
    ipv4->sin_family = AF_INET;
    ipv4->sin_port = htons(port);
    return parse_host(AF_INET, text, colon, &ipv4->sin_addr);
}

bool address_parse_range(const char *text, struct address_range *range)
{
    const char *end = strchrnul(text, '/');
    struct in_addr ipv4;
    struct in6_addr ipv6;
    unsigned width = IPV6_BITS;
    if (parse_host(AF_INET, text, end, &ipv4)) {
        ipv6 = mapped(ipv4);
        width = IPV4_BITS;
    } else if (!parse_host(AF_INET6, text, end, &ipv6)) {
        return false;
    }
    unsigned prefix_bits = width;
    if (*end == '/' && !parse_number(end + 1, width, &prefix_bits)) {
        return false;
    }
    memcpy(range->bytes, &ipv6, sizeof range->bytes);
    range->prefix_bits = IPV6_BITS - width + prefix_bits;
    return true;
}

static bool range_contains(const struct address_range *range, const struct in6_addr *address)
{
    unsigned whole_bytes = range->prefix_bits / 8;
    unsigned more_bits = range->prefix_bits % 8;
    if (memcmp(range->bytes, address->s6_addr, whole_bytes) != 0) {
        return false;
    }
    return more_bits == 0 ||
           (range->bytes[whole_bytes] ^ address->s6_addr[whole_bytes]) >> (8 - more_bits) == 0;
}

bool address_list_contains(const struct address_list *list, const struct sockaddr_storage *peer)
{
    if (peer->ss_family != AF_INET && peer->ss_family != AF_INET6) {
        return false;
    }
    struct in6_addr address = as_ipv6(peer);
    for (size_t i = 0; i < list->count; i++) {
        if (range_contains(&list->ranges[i], &address)) {
            return true;
        }
    }
    return false;
}

bool address_list_overlaps(const struct address_list *list, const struct address_range *range)
{
    for (size_t i = 0; i < list->count; i++) {
        const struct address_range *other = &list->ranges[i];
        bool is_wider = range->prefix_bits < other->prefix_bits;
        struct in6_addr inner;
        memcpy(&inner, is_wider ? other->bytes : range->bytes, sizeof inner);
        if (range_contains(is_wider ? range : other, &inner)) {
            return true;
        }
    }
    return false;
}

void address_format(const struct sockaddr_storage *peer, char *text, size_t size)
{
    struct in6_addr address = as_ipv6(peer);
    const char *formatted = IN6_IS_ADDR_V4MAPPED(&address)
                                ? inet_ntop(AF_INET, &address.s6_addr[12], text, (socklen_t)size)
                                : inet_ntop(AF_INET6, &address, text, (socklen_t)size);
    if (formatted == NULL && size > 0) {
        text[0] = '\0';
    }
}

bool address_list_equal(const struct address_list *list, const struct address_list *other)
{
    bool equal = list->count == other->count;
    for (size_t i = 0; equal && i < list->count; i++) {
        const struct address_range *a = &list->ranges[i];
        const struct address_range *b = &other->ranges[i];
        equal =
            a->prefix_bits == b->prefix_bits && memcmp(a->bytes, b->bytes, sizeof a->bytes) == 0;
    }
    return equal;
}
