#include "gateway/frontends/mqtt/topics.h"
#include "tests/unit/unit.h"

#define PREFIX "site/lab"

static void assert_route(const char *topic, const char *chamber, enum route_kind kind,
                         const char *subject)
{
    struct route route;
    assert_true(topic_route(PREFIX, topic, &route));
    assert_int_equal(route.chamber_length, strlen(chamber));
    assert_memory_equal(route.chamber, chamber, strlen(chamber));
    assert_int_equal(route.kind, kind);
    assert_string_equal(route.subject, subject);
}

static bool fit_for_response(char *topic)
{
    return topic_unfit_for_response(PREFIX, (struct bytes){topic, strlen(topic)}) == NULL;
}

TEST(a_command_is_routed_by_its_topic)
{
    assert_route(PREFIX "/oven/set", "oven", ROUTE_SET, "");
    assert_route(PREFIX "/oven/set/events/purge", "oven", ROUTE_PLAIN, "events/purge");
    assert_route(PREFIX "/oven/cmd/alarms/reset", "oven", ROUTE_COMMAND, "alarms/reset");
    assert_route(PREFIX "/set/cmd/set", "set", ROUTE_COMMAND, "set");
    assert_route(PREFIX "/oven/cmd", "oven", ROUTE_COMMAND, "");
}

TEST(other_topics_are_no_commands)
{
    struct route route;
    assert_false(topic_route(PREFIX, PREFIX "/oven/settings", &route));
    assert_false(topic_route(PREFIX, PREFIX "/status", &route));
    assert_false(topic_route(PREFIX, PREFIX "2/oven/set", &route));
    assert_false(topic_route(PREFIX, PREFIX, &route));
}

TEST(a_response_goes_only_to_a_plain_topic_outside_the_prefix)
{
    assert_true(fit_for_response("replies/7"));
    assert_true(fit_for_response(PREFIX "-replies"));
    assert_false(fit_for_response(PREFIX "/oven/set/light"));
    assert_false(fit_for_response(PREFIX "/status"));
    assert_false(fit_for_response("homeassistant/device/lab/oven/config"));
    assert_false(fit_for_response("replies/#"));
    assert_false(fit_for_response("replies/+/7"));
    assert_false(fit_for_response("$SYS/broker"));
    assert_false(fit_for_response(""));
    assert_non_null(topic_unfit_for_response(PREFIX, (struct bytes){"a\0b", 3}));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_command_is_routed_by_its_topic),
        cmocka_unit_test(other_topics_are_no_commands),
        cmocka_unit_test(a_response_goes_only_to_a_plain_topic_outside_the_prefix),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
