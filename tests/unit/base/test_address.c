#include <netinet/in.h>

#include "gateway/base/address.h"
#include "tests/unit/unit.h"

static struct sockaddr_storage endpoint_of(const char *text)
{
    struct sockaddr_storage endpoint;
    assert_true(address_parse_endpoint(text, &endpoint));
    return endpoint;
}

static bool contains(const char *range_text, const char *peer_text)
{
    struct address_range range;
    assert_true(address_parse_range(range_text, &range));
    struct sockaddr_storage peer = endpoint_of(peer_text);
    return address_list_contains(&(struct address_list){&range, 1}, &peer);
}

static void assert_formats_as(const char *peer_text, const char *expected)
{
    char text[INET6_ADDRSTRLEN];
    struct sockaddr_storage peer = endpoint_of(peer_text);
    address_format(&peer, text, sizeof text);
    assert_string_equal(text, expected);
}

TEST(an_endpoint_has_a_family_and_a_port)
{
    struct sockaddr_storage ipv4 = endpoint_of("127.0.0.1:1502");
    assert_int_equal(ipv4.ss_family, AF_INET);
    assert_int_equal(ntohs(((struct sockaddr_in *)&ipv4)->sin_port), 1502);

    struct sockaddr_storage ipv6 = endpoint_of("[::1]:65535");
    assert_int_equal(ipv6.ss_family, AF_INET6);
    assert_int_equal(ntohs(((struct sockaddr_in6 *)&ipv6)->sin6_port), 65535);
}

TEST(malformed_endpoints_are_refused)
{
    static const char *const texts[] = {
        "",
        ":502",
        "127.0.0.1",
        "127.0.0.1:",
        "127.0.0.1:0",
        "127.1:502",
        "127.0.0.1:+1",
        "127.0.0.1:65536",
        "127.0.0.1:5 ",
        "::1:502",
        "[::1]",
        "[::1:502",
        "[]:502",
        "localhost:502",
        "[127.0.0.1]:502",
        "0.0.0.0:4294967798",
        NULL,
    };
    for (const char *const *text = texts; *text != NULL; text++) {
        struct sockaddr_storage endpoint;
        if (address_parse_endpoint(*text, &endpoint)) {
            fail_msg("accepted \"%s\"", *text);
        }
    }
}

TEST(malformed_ranges_are_refused)
{
    static const char *const texts[] = {
        "",
        "/8",
        "192.0.2",
        "192.0.2.0/",
        "192.0.2.0/33",
        "192.0.2.0/-1",
        "::/129",
        "[::1]",
        "192.0.2.*",
        "0000:0000:0000:0000:0000:0000:0000:0000:0000:0000:0000",
        NULL,
    };
    for (const char *const *text = texts; *text != NULL; text++) {
        struct address_range range;
        if (address_parse_range(*text, &range)) {
            fail_msg("accepted \"%s\"", *text);
        }
    }
}

TEST(a_range_ends_exactly_at_its_prefix)
{
    assert_true(contains("192.0.2.7", "192.0.2.7:1"));
    assert_false(contains("192.0.2.7", "192.0.2.6:1"));
    assert_true(contains("192.0.2.64/26", "192.0.2.127:1"));
    assert_false(contains("192.0.2.64/26", "192.0.2.128:1"));
    assert_false(contains("192.0.2.64/26", "192.0.2.63:1"));
    assert_true(contains("2001:db8::/33", "[2001:db8:7fff::1]:1"));
    assert_false(contains("2001:db8::/33", "[2001:db8:8000::1]:1"));
}

TEST(ipv4_ranges_match_peers_of_a_dual_stack_socket)
{
    assert_true(contains("192.0.2.0/24", "[::ffff:192.0.2.7]:1"));
    assert_true(contains("::/0", "192.0.2.7:1"));
    assert_false(contains("0.0.0.0/0", "[2001:db8::1]:1"));
}

TEST(an_address_is_shown_as_its_owner_knows_it)
{
    assert_formats_as("192.0.2.7:502", "192.0.2.7");
    assert_formats_as("[::ffff:192.0.2.7]:502", "192.0.2.7");
    assert_formats_as("[2001:db8::1]:502", "2001:db8::1");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_endpoint_has_a_family_and_a_port),
        cmocka_unit_test(malformed_endpoints_are_refused),
        cmocka_unit_test(malformed_ranges_are_refused),
        cmocka_unit_test(a_range_ends_exactly_at_its_prefix),
        cmocka_unit_test(ipv4_ranges_match_peers_of_a_dual_stack_socket),
        cmocka_unit_test(an_address_is_shown_as_its_owner_knows_it),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
