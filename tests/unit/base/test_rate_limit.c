#include "gateway/base/rate_limit.h"
#include "tests/unit/unit.h"

TEST(an_hours_flood_gets_the_limit_in_every_ten_minutes_and_the_rest_is_counted)
{
    struct rate_limit rate_limit = {.limit = 3};
    for (int second = 0; second < 3600; second++) {
        assert_int_equal(rate_limit_take(&rate_limit, SECONDS(77 + second)), second % 600 < 3);
    }
    assert_int_equal(rate_limit_collect_withheld(&rate_limit), 3600 - 6 * 3);
    assert_int_equal(rate_limit_collect_withheld(&rate_limit), 0);
}

TEST(a_trickle_is_never_withheld)
{
    struct rate_limit rate_limit = {.limit = 3};
    for (int second = 0; second < 36000; second += 200) {
        assert_true(rate_limit_take(&rate_limit, SECONDS(second)));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(
            an_hours_flood_gets_the_limit_in_every_ten_minutes_and_the_rest_is_counted),
        cmocka_unit_test(a_trickle_is_never_withheld),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
