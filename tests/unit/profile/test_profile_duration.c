/* A profile's duration, against plain enumeration and where enumeration would never finish. */
#include "drivers/profile_duration.h"
#include "tests/unit/profile/profile_bench.h"

static struct profile_duration enumerate(const struct profile *profile)
{
    struct profile_duration duration = {.kind = DURATION_KNOWN};
    unsigned made[PROFILE_MAX_STEPS] = {0};
    for (size_t index = 0; index < profile->step_count;) {
        const struct profile_step *step = &profile->steps[index];
        duration.seconds += step->seconds;
        duration.steps_run++;
        duration.can_stall |= step->guaranteed_soak != 0;
        if (made[index] < step->jump_count) {
            made[index]++;
            index = step->jump_to - 1;
        } else {
            made[index++] = 0;
        }
    }
    return duration;
}

static void add_step(struct profile *profile, uint32_t seconds, unsigned to, unsigned count)
{
    profile->steps[profile->step_count++] =
        (struct profile_step){.seconds = seconds, .jump_to = to, .jump_count = count};
}

static void assert_as_enumerated(const struct profile *profile)
{
    struct profile_duration expected = enumerate(profile);
    struct profile_duration computed = profile_duration(profile);
    assert_int_equal(computed.kind, DURATION_KNOWN);
    assert_int_equal(computed.seconds, expected.seconds);
    assert_int_equal(computed.steps_run, expected.steps_run);
    assert_int_equal(computed.can_stall, expected.can_stall);
}

TEST(any_jumps_give_what_enumeration_gives)
{
    uint64_t seed = 1;
    for (int round = 0; round < 20000; round++) {
        struct profile profile = {0};
        unsigned count = 1 + random_below(&seed, 10);
        for (unsigned i = 0; i < count; i++) {
            unsigned jumps = random_below(&seed, 2) ? 0 : random_below(&seed, 5);
            unsigned to = 1 + random_below(&seed, count);
            add_step(&profile, random_below(&seed, 5000), to, jumps);
            profile.steps[i].guaranteed_soak = random_below(&seed, 10) == 0;
        }
        assert_as_enumerated(&profile);
    }
}

TEST(jumps_out_of_long_loops_give_what_enumeration_gives)
{
    struct profile profile = {0};
    add_step(&profile, 1, 3, 997);
    add_step(&profile, 10, 5, 2);
    add_step(&profile, 100, 1, 999);
    add_step(&profile, 1000, 1, 0);
    add_step(&profile, 10000, 1, 998);
    assert_as_enumerated(&profile);
}

TEST(a_count_is_the_number_of_jumps)
{
    struct profile profile = {0};
    add_step(&profile, 600, 1, 0);
    add_step(&profile, 60, 1, 9);
    assert_int_equal(profile_duration(&profile).seconds, 6600);
}

TEST(six_nested_loops_of_a_thousand_are_computed)
{
    struct profile profile = {0};
    add_step(&profile, 1, 3, 1);
    add_step(&profile, 2, 1, 0); /* runs every other time */
    for (int depth = 0; depth < 6; depth++) {
        add_step(&profile, 0, 1, 999);
    }
    struct profile_duration duration = profile_duration(&profile);
    assert_int_equal(duration.kind, DURATION_KNOWN);
    assert_int_equal(duration.seconds, 2000000000000000000U);

    profile.steps[0].seconds = 18;
    assert_int_equal(profile_duration(&profile).kind, DURATION_OVERFLOWS);
}

TEST(ninety_nine_nested_loops_overflow)
{
    struct profile profile = {0};
    for (int depth = 0; depth < 99; depth++) {
        add_step(&profile, 1, 1, 999);
    }
    assert_int_equal(profile_duration(&profile).kind, DURATION_OVERFLOWS);
}

TEST(a_tangle_is_given_up_with_a_lower_bound)
{
    struct profile profile = {0};
    add_step(&profile, 1, 4, 999);
    add_step(&profile, 1, 4, 999);
    add_step(&profile, 1, 6, 1); /* the rare way out of both loops */
    add_step(&profile, 1, 1, 999);
    add_step(&profile, 1, 1, 999);
    add_step(&profile, 1, 1, 0);
    struct profile_duration duration = profile_duration(&profile);
    assert_int_equal(duration.kind, DURATION_TANGLED);
    assert_in_range(duration.seconds, 100000, enumerate(&profile).seconds);
}

TEST(a_wait_makes_it_a_minimum_only_if_it_is_reached)
{
    struct profile profile = {0};
    add_step(&profile, 1, 3, 1);
    add_step(&profile, 1, 1, 0);
    add_step(&profile, 1, 1, 0);
    profile.steps[1].wait.kind = WAIT_DIGITAL_INPUT;
    assert_false(profile_duration(&profile).can_stall);
    profile.steps[2].wait.kind = WAIT_DIGITAL_INPUT;
    assert_true(profile_duration(&profile).can_stall);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(any_jumps_give_what_enumeration_gives),
        cmocka_unit_test(jumps_out_of_long_loops_give_what_enumeration_gives),
        cmocka_unit_test(a_count_is_the_number_of_jumps),
        cmocka_unit_test(six_nested_loops_of_a_thousand_are_computed),
        cmocka_unit_test(ninety_nine_nested_loops_overflow),
        cmocka_unit_test(a_tangle_is_given_up_with_a_lower_bound),
        cmocka_unit_test(a_wait_makes_it_a_minimum_only_if_it_is_reached),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
