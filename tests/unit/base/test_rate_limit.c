#include "gateway/base/rate_limit.h"
#include "tests/unit/rig/log_capture.h"

TEST(an_hours_flood_gets_the_limit_in_every_ten_minutes_and_the_rest_is_counted)
{
    struct rate_limit rate_limit = {0};
    for (int second = 0; second < 3600; second++) {
        assert_int_equal(rate_limit_take(&rate_limit, PER_TEN_MINUTES(3), SECONDS(77 + second)),
                         second % 600 < 3);
    }
    assert_int_equal(rate_limit_collect_suppressed(&rate_limit), 3600 - 6 * 3);
    assert_int_equal(rate_limit_collect_suppressed(&rate_limit), 0);
}

TEST(a_trickle_is_never_suppressed)
{
    struct rate_limit rate_limit = {0};
    for (int second = 0; second < 36000; second += 200) {
        assert_true(rate_limit_take(&rate_limit, PER_TEN_MINUTES(3), SECONDS(second)));
    }
}

TEST(after_a_burst_only_the_refill_is_allowed_until_a_pause_has_restored_the_burst)
{
    const struct rate rate = {.burst = 3, .refill = 1, .period = SECONDS(10)};
    struct rate_limit rate_limit = {0};
    for (int second = 0; second < 100; second++) {
        assert_int_equal(rate_limit_take(&rate_limit, rate, SECONDS(second)),
                         second < 3 || second % 10 == 0);
    }
    for (int i = 0; i < 5; i++) {
        assert_int_equal(rate_limit_take(&rate_limit, rate, SECONDS(1000)), i < 3);
    }
}

TEST(a_repeating_fault_is_logged_at_its_start_and_every_ten_minutes)
{
    struct log_limit fault = {0};
    log_capture_begin();
    for (int second = 0; second < 3600; second++) {
        log_fault(&fault, SECONDS(second), "no broker");
    }
    const char *log = log_capture_end();
    assert_int_equal(occurrences(log, "\n"), 1 + 5);
    assert_contains(log, "no broker\n");
    assert_contains(log, "no broker (601 times so far)\n");
    assert_true(log_limit_end(&fault));
    assert_false(log_limit_end(&fault));
}

TEST(a_new_cause_is_logged_but_cannot_flood_the_log)
{
    struct log_limit fault = {0};
    log_capture_begin();
    for (int second = 0; second < 500; second++) {
        log_fault(&fault, SECONDS(second), "reason %d", second);
    }
    const char *log = log_capture_end();
    assert_int_equal(occurrences(log, "\n"), 10);
    assert_contains(log, "reason 1\n");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(
            an_hours_flood_gets_the_limit_in_every_ten_minutes_and_the_rest_is_counted),
        cmocka_unit_test(a_trickle_is_never_suppressed),
        cmocka_unit_test(
            after_a_burst_only_the_refill_is_allowed_until_a_pause_has_restored_the_burst),
        cmocka_unit_test(a_repeating_fault_is_logged_at_its_start_and_every_ten_minutes),
        cmocka_unit_test(a_new_cause_is_logged_but_cannot_flood_the_log),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
