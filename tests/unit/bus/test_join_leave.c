/* Chambers come and go on a running line. The rig checks the pause and the pace throughout. */
#include "tests/unit/rig/profiles.h"

enum {
    POWER_RECOVERY = 5,
    TEMPERATURE = 61,
};

static struct rig *started(const char *model, size_t chambers)
{
    struct rig *rig = rig_create(model, chambers);
    rig_start(rig);
    return rig;
}

/* Stops while such an exchange is on the wire, and returns its index. */
static size_t run_until_sent(struct rig *rig, size_t chamber, enum function function)
{
    for (nanos give_up_at = rig->now + SECONDS(60);;) {
        assert_true(rig->now < give_up_at);
        size_t next = rig->record_count;
        rig_run(rig, MILLISECONDS(1));
        if (rig->record_count > next && rig->records[next].exchange.device == chamber + 1 &&
            rig->records[next].exchange.function == function) {
            return next;
        }
    }
}

static nanos pause_after(const struct rig *rig, size_t record)
{
    assert_true(record + 1 < rig->record_count);
    return rig->records[record + 1].began - rig->records[record].exchange.ended;
}

TEST(a_chamber_that_leaves_during_a_poll_goes_offline_and_is_never_asked_again)
{
    struct rig *rig = started("ezt-570i", 3);
    size_t last = run_until_sent(rig, 1, FUNCTION_READ);
    rig_leave(rig, 1);
    assert_string_equal(rig->controllers[1].told, "online offline ");
    rig_run(rig, SECONDS(60));
    for (size_t i = last + 1; i < rig->record_count; i++) {
        assert_int_not_equal(rig->records[i].exchange.device, 2);
    }
    assert_in_range(rig_cadence(rig, 0, TEMPERATURE).longest, 0, SECONDS(3));
    assert_string_equal(rig->controllers[0].told, "online ");
    rig_destroy(rig);
}

TEST(a_write_on_the_wire_ends_in_doubt_and_a_waiting_one_ends_unsent)
{
    struct rig *rig = started("ezt-570i", 2);
    rig_give_set(rig, 0, rig, "loops/temperature/setpoint", "85");
    rig_give_set(rig, 0, rig, "light", "on");
    run_until_sent(rig, 0, FUNCTION_WRITE);
    rig_leave(rig, 0);
    assert_int_equal(rig->note_count, 2);
    assert_string_equal(rig->notes[0].code, "unknown_outcome");
    assert_outcome(&rig->notes[1], "offline", "removed");
    rig_run(rig, SECONDS(30));
    assert_string_equal(rig_write_trace(rig), "w60=850");
    rig_destroy(rig);
}

TEST(a_load_ends_with_one_result_when_its_chamber_leaves)
{
    struct rig *rig = simulated("ezt-570i", 2);
    give_load(rig, 0, test_profile("LONG", 20), true, NULL);
    run_until_sent(rig, 0, FUNCTION_WRITE_BLOCK);
    rig_leave(rig, 0);
    rig_run(rig, SECONDS(60));
    assert_int_equal(rig->note_count, 1);
    assert_string_not_equal(rig->notes[0].code, "ok");
    assert_string_equal(rig_write_trace(rig), "b200");
    rig_destroy(rig);
}

TEST(a_controller_keeps_its_rest_when_its_chamber_is_replaced_at_any_moment)
{
    struct rig *rig = simulated("ezt-570s", 2);
    for (unsigned i = 0; i < 200; i++) {
        rig_run(rig, MILLISECONDS(13 * i));
        rig_leave(rig, 0);
        rig_join(rig, 0);
        rig->controllers[0].told[0] = '\0';
    }
    rig_run(rig, SECONDS(10));
    assert_string_equal(rig->controllers[0].told, "online ");
    assert_string_equal(rig->controllers[1].told, "online ");
    assert_in_range(rig_cadence(rig, 1, TEMPERATURE).longest, 0, SECONDS(2));
    rig_destroy(rig);
}

TEST(a_late_reply_to_a_chamber_that_left_cannot_pass_for_its_successors)
{
    struct rig *rig = started("ezt-570s", 1);
    rig_leave(rig, 0);
    rig_join(rig, 0);
    rig->controllers[0].lost_reads = 1;
    size_t lost = run_until_sent(rig, 0, FUNCTION_READ);
    rig_leave(rig, 0);
    rig_join(rig, 0);
    size_t next = run_until_sent(rig, 0, FUNCTION_READ);
    assert_int_not_equal(rig->records[next].exchange.range.count,
                         rig->records[lost].exchange.range.count);
    rig_destroy(rig);
}

TEST(the_pause_follows_the_slowest_controller_on_the_line)
{
    struct rig *rig = started("ezt-570s", 20);
    rig_leave(rig, 0);
    rig->controllers[0].config.model = model_named("ezt-570i");
    size_t before_joining = run_until_sent(rig, 1, FUNCTION_READ);
    rig_run(rig, rig->records[before_joining].exchange.ended - rig->now);
    rig_join(rig, 0);
    rig_run(rig, SECONDS(20));
    size_t last = run_until_sent(rig, 0, FUNCTION_READ);
    rig_leave(rig, 0);
    rig_run(rig, SECONDS(1));
    for (size_t i = before_joining; i <= last; i++) {
        assert_true(pause_after(rig, i) >= MILLISECONDS(203));
    }
    assert_int_equal(pause_after(rig, last + 1), line_pause(&rig->line));
    rig_destroy(rig);
}

TEST(the_periods_follow_the_number_of_chambers)
{
    struct rig *rig = started("ezt-570i", 8);
    for (size_t i = 1; i < rig->count; i++) {
        rig_leave(rig, i);
    }
    rig->record_count = 0;
    rig_run(rig, SECONDS(600));
    assert_in_range(rig_cadence(rig, 0, POWER_RECOVERY).longest, 0, SECONDS(20));

    rig->record_count = 0;
    for (size_t i = 1; i < rig->count; i++) {
        rig_join(rig, i);
    }
    rig_run(rig, SECONDS(600));
    assert_in_range(rig_cadence(rig, 0, POWER_RECOVERY).longest, SECONDS(21), SECONDS(120));
    assert_in_range(rig_cadence(rig, 0, TEMPERATURE).longest, 0, SECONDS(10));
    assert_string_equal(rig->controllers[7].told, "online offline online ");
    rig_destroy(rig);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_chamber_that_leaves_during_a_poll_goes_offline_and_is_never_asked_again),
        cmocka_unit_test(a_write_on_the_wire_ends_in_doubt_and_a_waiting_one_ends_unsent),
        cmocka_unit_test(a_load_ends_with_one_result_when_its_chamber_leaves),
        cmocka_unit_test(a_controller_keeps_its_rest_when_its_chamber_is_replaced_at_any_moment),
        cmocka_unit_test(a_late_reply_to_a_chamber_that_left_cannot_pass_for_its_successors),
        cmocka_unit_test(the_pause_follows_the_slowest_controller_on_the_line),
        cmocka_unit_test(the_periods_follow_the_number_of_chambers),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
