/* Parses the configuration's IP addresses, ports and ranges, and matches clients against them. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/socket.h>

/* IPv4 is kept as IPv4-mapped IPv6, so that one comparison serves both. */
struct address_range {
    uint8_t bytes[16];
    unsigned prefix_bits;
};

struct address_list {
    struct address_range *ranges;
    size_t count;
};

/* 1-65535, in digits alone. */
bool address_parse_port(const char *text, uint16_t *port);

/* "127.0.0.1:1502" or "[::1]:1502". */
bool address_parse_endpoint(const char *text, struct sockaddr_storage *endpoint);

/* "192.0.2.7", "192.0.2.0/24", "::1" or "2001:db8::/32". */
bool address_parse_range(const char *text, struct address_range *range);

bool address_list_contains(const struct address_list *list, const struct sockaddr_storage *peer);

bool address_list_equal(const struct address_list *list, const struct address_list *other);

/* Whether some address is both in the list and in the range. */
bool address_list_overlaps(const struct address_list *list, const struct address_range *range);

/* The address alone, without the port; an IPv4-mapped one as IPv4. */
void address_format(const struct sockaddr_storage *peer, char *text, size_t size);
