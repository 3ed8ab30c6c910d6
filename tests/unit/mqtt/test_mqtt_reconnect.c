#include "gateway/mqtt_client/reconnect.h"
#include "tests/unit/rig/log_capture.h"

TEST(the_pause_doubles_to_4_s_and_only_a_steady_connection_resets_it)
{
    struct mqtt_health health = {0};
    struct reconnect reconnect;
    reconnect_init(&reconnect, "broker", &health, 0);
    const uint64_t pauses[] = {250, 500, 1000, 2000, 4000, 4000};
    for (size_t i = 0; i < sizeof pauses / sizeof *pauses; i++) {
        assert_int_equal(reconnect_lost(&reconnect, 0, "refused"), pauses[i]);
    }
    reconnect_made(&reconnect, SECONDS(20));
    assert_int_equal(reconnect_lost(&reconnect, SECONDS(29), "lost"), 4000);
    reconnect_made(&reconnect, SECONDS(40));
    assert_int_equal(reconnect_lost(&reconnect, SECONDS(50), "lost"), 250);
}

TEST(the_health_tells_since_when_and_why)
{
    struct mqtt_health health = {0};
    struct reconnect reconnect;
    reconnect_init(&reconnect, "broker", &health, 0);
    reconnect_made(&reconnect, SECONDS(1));
    assert_true(health.connected && health.since == SECONDS(1));
    reconnect_lost(&reconnect, SECONDS(2), "lost");
    reconnect_lost(&reconnect, SECONDS(3), "no\nroute");
    assert_true(!health.connected && health.since == SECONDS(2));
    assert_string_equal(health.last_fault, "cannot connect: no?route");
}

/* As when two gateways share a client id, or the broker acknowledges nothing. */
static const char *log_of_an_hour_of_connections_that_last(int seconds)
{
    struct mqtt_health health = {0};
    struct reconnect reconnect;
    reconnect_init(&reconnect, "broker", &health, 0);
    log_capture_begin();
    for (int second = 0; second < 3800; second++) {
        if (second <= 3600 && second % seconds == 0) {
            if (health.connected) {
                reconnect_lost(&reconnect, SECONDS(second), "lost");
            }
            reconnect_made(&reconnect, SECONDS(second));
        }
        reconnect_review(&reconnect, SECONDS(second));
    }
    return log_capture_end();
}

static void assert_logs_start_reminders_and_end(const char *log)
{
    assert_int_equal(occurrences(log, "again and again"), 1);
    assert_int_equal(occurrences(log, "times so far"), 5);
    assert_int_equal(occurrences(log, "mqtt: disconnected"), 11 + 5);
    assert_int_equal(occurrences(log, "mqtt: connected"), 11 + 1);
    assert_string_equal(strrchr(log, ':'), ": connected to broker\n");
}

TEST(a_connection_that_keeps_being_lost_is_logged_at_the_start_the_end_and_between)
{
    assert_logs_start_reminders_and_end(log_of_an_hour_of_connections_that_last(4));
    assert_logs_start_reminders_and_end(log_of_an_hour_of_connections_that_last(35));
}

TEST(a_rare_loss_is_always_logged_with_its_return)
{
    const char *log = log_of_an_hour_of_connections_that_last(120);
    assert_int_equal(occurrences(log, "mqtt: disconnected"), 30);
    assert_int_equal(occurrences(log, "mqtt: connected"), 31);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_pause_doubles_to_4_s_and_only_a_steady_connection_resets_it),
        cmocka_unit_test(the_health_tells_since_when_and_why),
        cmocka_unit_test(
            a_connection_that_keeps_being_lost_is_logged_at_the_start_the_end_and_between),
        cmocka_unit_test(a_rare_loss_is_always_logged_with_its_return),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
