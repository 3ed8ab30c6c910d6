#include "gateway/base/standstill.h"
#include "tests/unit/unit.h"

TEST(there_is_none_until_it_is_watched_nor_while_the_checks_come)
{
    standstill_check(SECONDS(100));
    assert_false(standstill_since(0, SECONDS(200)));
    standstill_watch(SECONDS(200));
    standstill_check(SECONDS(203));
    assert_false(standstill_since(0, SECONDS(206)));
}

TEST(one_shows_even_before_the_next_check_and_then_only_for_what_is_older)
{
    standstill_watch(0);
    assert_true(standstill_since(SECONDS(4), SECONDS(4)));
    standstill_check(SECONDS(4));
    assert_true(standstill_since(SECONDS(4) - 1, SECONDS(5)));
    assert_false(standstill_since(SECONDS(4), SECONDS(5)));
}

TEST(tcp_may_deliver_late_for_as_long_as_it_lasted_up_to_two_minutes)
{
    static const int lasted_s[] = {10, 3600};
    static const int doubted_s[] = {10, 120};
    for (size_t i = 0; i < 2; i++) {
        standstill_watch(0);
        for (int after = 0; after < 200; after++) {
            standstill_check(SECONDS(lasted_s[i] + after));
            assert_int_equal(standstill_may_delay_tcp(SECONDS(lasted_s[i] + after)),
                             after < doubted_s[i]);
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(there_is_none_until_it_is_watched_nor_while_the_checks_come),
        cmocka_unit_test(one_shows_even_before_the_next_check_and_then_only_for_what_is_older),
        cmocka_unit_test(tcp_may_deliver_late_for_as_long_as_it_lasted_up_to_two_minutes),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
