/* A chamber that comes back is online only once everything has been read afresh. */
#include "tests/unit/rig/profiles.h"

static size_t count_nulls(const struct rig *rig)
{
    const struct chamber *chamber = rig->controllers[0].chamber;
    const struct point_map *map = chamber_points(chamber);
    size_t nulls = 0;
    for (size_t i = 0; i < map->point_count; i++) {
        nulls += chamber_sample(chamber, &map->points[i])->value.kind == VALUE_NULL;
    }
    return nulls;
}

/* Returns how long it took from the first good reply. */
static nanos await_online(struct rig *rig)
{
    rig->record_count = 0;
    for (nanos give_up_at = rig->now + SECONDS(120);
         !chamber_is_online(rig->controllers[0].chamber);) {
        assert_true(rig->now < give_up_at);
        rig_run(rig, MILLISECONDS(20));
    }
    const struct record *first = rig->records;
    while (first->exchange.outcome != OUTCOME_OK) {
        first++;
    }
    return rig->now - first->exchange.ended;
}

static void assert_complete_on_return(const char *model, const char *fault, const char *cure,
                                      nanos within)
{
    for (int seconds = 45; seconds < 90; seconds += 7) {
        struct rig *rig = simulated(model, 1);
        assert_ok(load(rig, test_profile("RUNS", 2), true));
        rig_run(rig, SECONDS(30));
        size_t nulls = count_nulls(rig);
        rig_tell(rig, fault);
        rig_run(rig, SECONDS(seconds));
        assert_false(chamber_is_online(rig->controllers[0].chamber));
        rig_tell(rig, cure);
        assert_in_range(await_online(rig), 0, within);
        assert_int_equal(count_nulls(rig), nulls);
        rig_destroy(rig);
    }
}

TEST(after_a_power_cut)
{
    assert_complete_on_return("ezt-570i", "1 off", "1 on", SECONDS(3));
    assert_complete_on_return("ezt-430i-f4", "1 off", "1 on", SECONDS(25));
}

/* The controller answers throughout, and each field is being retried at its own long intervals. */
TEST(after_every_read_was_answered_with_an_exception)
{
    assert_complete_on_return("ezt-570i", "1 fault exception 4 count=all", "1 clear", SECONDS(4));
    assert_complete_on_return("ezt-430i-f4", "1 fault exception 4 count=all", "1 clear",
                              SECONDS(25));
}

/* The fields have been split in search of a bad register, and each part is read by itself. */
TEST(after_every_address_was_refused)
{
    assert_complete_on_return("ezt-570i", "1 fault exception 2 count=all", "1 clear", SECONDS(45));
}

TEST(with_a_running_profile_whose_flag_is_the_last_register_to_be_read)
{
    struct rig *rig = simulated("ezt-430i-f4", 1);
    assert_ok(load(rig, test_profile("RUNS", 2), true));
    rig_run(rig, SECONDS(30));
    size_t nulls = count_nulls(rig);
    rig_tell(rig, "1 off");
    rig_run(rig, SECONDS(20));
    rig_tell(rig, "1 on");
    rig_tell(rig, "1 fault exception 4 register=200 count=2");
    await_online(rig);
    assert_int_equal(count_nulls(rig), nulls);
    rig_destroy(rig);
}

TEST(after_a_second_reply_from_it_was_heard_in_the_turn_of_another)
{
    struct rig *rig = rig_create("ezt-570s", 2);
    rig_start(rig);
    size_t nulls = count_nulls(rig);
    while (rig->under_way == NULL || rig->under_way->device != 2) {
        rig_run(rig, MILLISECONDS(1));
    }
    rig->under_way->shared_address = 1;
    rig_run(rig, rig->under_way->ended - rig->now);
    assert_false(chamber_is_online(rig->controllers[0].chamber));
    assert_true(chamber_is_online(rig->controllers[1].chamber));
    await_online(rig);
    assert_int_equal(count_nulls(rig), nulls);
    rig_destroy(rig);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(after_a_power_cut),
        cmocka_unit_test(after_every_read_was_answered_with_an_exception),
        cmocka_unit_test(after_every_address_was_refused),
        cmocka_unit_test(with_a_running_profile_whose_flag_is_the_last_register_to_be_read),
        cmocka_unit_test(after_a_second_reply_from_it_was_heard_in_the_turn_of_another),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
