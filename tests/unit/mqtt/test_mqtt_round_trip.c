#include "gateway/mqtt_client/message.h"
#include "gateway/mqtt_client/round_trip.h"
#include "tests/unit/unit.h"

/* How long a command that arrives now, and may wait 10 s, has left. */
static nanos time_left(struct round_trip *trip, nanos now)
{
    struct delivery delivery = {
        .arrived = now, .sent_after = round_trip_date(trip), .expires = NEVER};
    return delivery_deadline(&delivery, SECONDS(10)) - now;
}

TEST(a_healthy_link_costs_a_command_nothing_however_many_come)
{
    struct round_trip trip;
    round_trip_begin(&trip, 0);
    for (nanos now = SECONDS(1); now < SECONDS(100); now += SECONDS(1)) {
        assert_true(round_trip_probe(&trip, now));
        assert_true(time_left(&trip, now + MILLISECONDS(900)) == SECONDS(10));
        assert_false(round_trip_answered(&trip, now + MILLISECONDS(900)));
    }
}

TEST(after_a_stall_commands_expire_until_a_round_trip_passes_without_one)
{
    struct round_trip trip;
    round_trip_begin(&trip, 0);
    assert_true(round_trip_probe(&trip, SECONDS(1)));
    assert_false(round_trip_probe(&trip, SECONDS(2)));
    nanos now = SECONDS(26);
    for (int round = 0; round < 10; round++, now += MILLISECONDS(100)) {
        assert_true(time_left(&trip, now) < 0);
        assert_true(round_trip_answered(&trip, now));
        assert_true(round_trip_probe(&trip, now));
    }
    assert_false(round_trip_answered(&trip, now));
    assert_true(time_left(&trip, now) == SECONDS(10));
}

TEST(a_client_that_never_pauses_is_served_again_5_s_after_a_stall)
{
    struct round_trip trip;
    round_trip_begin(&trip, 0);
    for (nanos now = SECONDS(26); now < SECONDS(40); now += MILLISECONDS(100)) {
        round_trip_probe(&trip, now);
        assert_int_equal(time_left(&trip, now) > 0, now > SECONDS(31));
        round_trip_answered(&trip, now);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_healthy_link_costs_a_command_nothing_however_many_come),
        cmocka_unit_test(after_a_stall_commands_expire_until_a_round_trip_passes_without_one),
        cmocka_unit_test(a_client_that_never_pauses_is_served_again_5_s_after_a_stall),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
