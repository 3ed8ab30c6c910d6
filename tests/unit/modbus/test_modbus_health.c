#include "tests/unit/unit.h"

#include "gateway/frontends/modbus/health_registers.h"

#define NOW SECONDS(100000)

static uint16_t age_register(nanos live_read_at)
{
    struct register_read read = {.address = 9001, .count = 1};
    health_registers_read(&read, &(struct chamber_status){.read_at = live_read_at}, NOW);
    return read.words[0];
}

TEST(only_a_range_within_9000_to_9003_is_covered)
{
    assert_true(health_registers_cover(9000, 4));
    assert_true(health_registers_cover(9003, 1));
    assert_false(health_registers_cover(8999, 2));
    assert_false(health_registers_cover(9003, 2));
    assert_false(health_registers_cover(0xFFFF, 1));
}

TEST(the_registers_are_online_age_and_two_counts_that_wrap)
{
    struct chamber_status status = {
        .quality = QUALITY_GOOD,
        .read_at = NOW - MILLISECONDS(1290),
        .good_exchanges = 65536 + 40,
        .failed_exchanges = 2 * 65536 + 3,
    };
    struct register_read read = {.address = 9000, .count = 4};
    health_registers_read(&read, &status, NOW);
    const uint16_t expected[] = {1, 12, 40, 3};
    assert_memory_equal(read.words, expected, sizeof expected);
}

TEST(the_age_saturates)
{
    assert_int_equal(age_register(NOW - MILLISECONDS(6553400)), 65534);
    assert_int_equal(age_register(NOW - MILLISECONDS(6553600)), 65535);
    assert_int_equal(age_register(LONG_AGO), 65535);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(only_a_range_within_9000_to_9003_is_covered),
        cmocka_unit_test(the_registers_are_online_age_and_two_counts_that_wrap),
        cmocka_unit_test(the_age_saturates),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
