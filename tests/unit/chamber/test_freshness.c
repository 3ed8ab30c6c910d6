/* What a chamber announces and serves, and when it stops trusting it. */
#include <stdio.h>

#include "gateway/base/memory.h"
#include "tests/unit/rig/rig.h"

#define TEMPERATURE "loops/temperature/value"

struct client_read {
    struct register_read read;
    char outcome[32]; /* empty while it waits */
    uint8_t exception;
};

static void on_done(struct register_read *read, const struct error *error)
{
    struct client_read *client = CONTAINER_OF(read, struct client_read, read);
    assert_string_equal(client->outcome, "");
    snprintf(client->outcome, sizeof client->outcome, "%s",
             error != NULL ? error_name(error->code) : "ok");
    client->exception = error != NULL ? error->exception : 0;
}

static void ask(struct rig *rig, struct client_read *client, uint16_t address, uint16_t count)
{
    *client = (struct client_read){.read = {address, count, .done = on_done}};
    chamber_read(rig->controllers[0].chamber, &client->read, rig->now);
}

static struct rig *one_chamber(void)
{
    struct rig *rig = rig_create("ezt-570i", 1);
    rig->controllers[0].registers[61] = 236;
    rig_start(rig);
    return rig;
}

TEST(a_state_is_notified_on_change_and_otherwise_within_ten_seconds)
{
    struct rig *rig = one_chamber();
    struct controller *controller = &rig->controllers[0];
    rig_run(rig, SECONDS(5));
    assert_int_equal(controller->states, 1);
    controller->registers[61] = 237;
    rig_run(rig, SECONDS(2));
    assert_int_equal(controller->states, 2);
    rig_run(rig, SECONDS(100));
    assert_in_range(controller->states, 12, 14);
    assert_in_range(controller->longest_without_state, 0, SECONDS(10));
    rig_destroy(rig);
}

TEST(each_change_of_an_alarm_is_told_once_also_across_an_outage)
{
    struct rig *rig = rig_create("ezt-570i", 1);
    struct controller *controller = &rig->controllers[0];
    controller->registers[57] = 1 << 9;
    controller->registers[59] = 1 << 8;
    rig_start(rig);
    controller->registers[57] |= 1 << 11;
    rig_run(rig, SECONDS(5));
    controller->off = true;
    rig_run(rig, SECONDS(10));
    controller->registers[57] = 1 << 11;
    controller->off = false;
    rig_run(rig, SECONDS(20));
    assert_string_equal(controller->told,
                        "online +door_open +unknown_57_11 offline online -door_open ");
    rig_destroy(rig);
}

TEST(frozen_measurements_are_null_until_they_are_read_again)
{
    struct rig *rig = one_chamber();
    struct controller *controller = &rig->controllers[0];
    controller->registers[0] = 0;
    rig_run(rig, SECONDS(7));
    assert_int_equal(chamber_mode(controller->chamber), MODE_MAINTENANCE);
    assert_string_equal(rig_value(rig, TEMPERATURE).text, "null");
    assert_string_equal(rig_value(rig, "loops/temperature/output").text, "null");
    assert_string_equal(rig_value(rig, "loops/temperature/setpoint").text, "0.0");
    controller->registers[0] = 1;
    while (chamber_mode(controller->chamber) == MODE_MAINTENANCE) {
        rig_run(rig, MILLISECONDS(10));
    }
    assert_string_equal(rig_value(rig, TEMPERATURE).text, "null");
    rig_run(rig, SECONDS(2));
    assert_string_equal(rig_value(rig, TEMPERATURE).text, "23.6");
    rig_destroy(rig);
}

TEST(a_chamber_none_of_whose_live_values_can_be_read_is_offline_although_it_answers)
{
    struct rig *rig = one_chamber();
    rig->controllers[0].unreadable = (struct range){55, 20};
    rig->controllers[0].read_exception = 2;
    rig_run(rig, SECONDS(11));
    assert_string_equal(rig->controllers[0].told, "online offline ");
    rig_run(rig, SECONDS(120));
    rig->controllers[0].unreadable = (struct range){0};
    rig_run(rig, SECONDS(35));
    assert_string_equal(rig->controllers[0].told, "online offline online ");
    rig_destroy(rig);
}

static size_t count_null_points(const struct chamber *chamber)
{
    const struct point_map *map = chamber_points(chamber);
    size_t count = 0;
    for (size_t i = 0; i < map->point_count; i++) {
        count += chamber_value(chamber, &map->points[i]).kind == VALUE_NULL;
    }
    return count;
}

TEST(a_refused_register_nulls_its_own_point_alone_until_it_is_given_again)
{
    static const struct {
        uint16_t address;
        uint8_t exception;
        const char *path;
    } cases[] = {
        {62, 2, "loops/temperature/output"},
        {21, 3, "light"},
        {21, 0, "light"},
        {6, 2, "power_recovery/time"},
        {6, 0, "power_recovery/time"},
        {69, 2, "loops/temperature/alarm/high"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct rig *rig = one_chamber();
        struct controller *controller = &rig->controllers[0];
        size_t nulls = count_null_points(controller->chamber);
        controller->unreadable = (struct range){cases[i].address, 1};
        controller->read_exception = cases[i].exception;
        rig_run(rig, SECONDS(120));
        assert_string_equal(rig_value(rig, cases[i].path).text, "null");
        assert_int_equal(count_null_points(controller->chamber), nulls + 1);
        rig->record_count = 0;
        rig_run(rig, SECONDS(120));
        assert_in_range(rig_cadence(rig, 0, 61).mean, 0, MILLISECONDS(2000));

        controller->unreadable = (struct range){0};
        rig_run(rig, SECONDS(40));
        assert_int_equal(count_null_points(controller->chamber), nulls);
        assert_string_equal(controller->told, "online ");
        rig_destroy(rig);
    }
}

TEST(a_refused_register_that_no_point_needs_is_read_around)
{
    struct rig *rig = one_chamber();
    rig->controllers[0].unreadable = (struct range){54, 1};
    rig->controllers[0].read_exception = 2;
    rig_run(rig, SECONDS(60));
    uint64_t failed = chamber_health(rig->controllers[0].chamber).failed_exchanges;
    assert_in_range(failed, 1, 2);
    rig_run(rig, SECONDS(600));
    assert_int_equal(chamber_health(rig->controllers[0].chamber).failed_exchanges, failed);
    rig_destroy(rig);
}

TEST(settings_that_cannot_be_read_become_null_and_their_limits_are_not_assumed)
{
    struct rig *rig = one_chamber();
    rig->controllers[0].unreadable = (struct range){76, 1};
    rig_run(rig, SECONDS(120));
    assert_string_equal(rig->controllers[0].told, "online ");
    assert_string_equal(rig_value(rig, "loops/humidity/limit_high").text, "null");
    const struct note *note = rig_set(rig, "loops/humidity/setpoint", "50");
    assert_contains(note->error.message, "has not told its limits");
    assert_string_equal(rig_write_trace(rig), "");
    rig_destroy(rig);
}

TEST(a_polled_register_is_served_at_once_and_one_outside_the_map_is_refused)
{
    struct rig *rig = one_chamber();
    struct client_read client;
    ask(rig, &client, 60, 2);
    assert_string_equal(client.outcome, "ok");
    assert_int_equal(client.read.words[1], 236);
    ask(rig, &client, 180, 2);
    assert_string_equal(client.outcome, "unknown_point");
    ask(rig, &client, UINT16_MAX, 125);
    assert_string_equal(client.outcome, "unknown_point");
    rig_destroy(rig);
}

TEST(a_register_that_a_client_asks_for_is_polled_for_ten_minutes)
{
    struct rig *rig = one_chamber();
    struct client_read client;
    rig->controllers[0].registers[150] = 7;
    ask(rig, &client, 150, 1);
    assert_string_equal(client.outcome, "");
    rig_run(rig, SECONDS(1));
    assert_int_equal(client.read.words[0], 7);
    rig_run(rig, SECONDS(590));
    assert_in_range(rig_cadence(rig, 0, 150).longest, 0, SECONDS(20));
    rig_run(rig, SECONDS(30));

    rig->record_count = 0;
    rig->controllers[0].registers[150] = 8;
    rig_run(rig, SECONDS(600));
    assert_int_equal(rig_cadence(rig, 0, 150).reads, 0);
    ask(rig, &client, 150, 1);
    rig_run(rig, SECONDS(1));
    assert_int_equal(client.read.words[0], 8);
    rig_destroy(rig);
}

TEST(a_register_that_only_a_client_wants_never_makes_the_chamber_offline)
{
    struct rig *rig = one_chamber();
    struct client_read client;
    rig->controllers[0].unreadable = (struct range){100, 70};
    ask(rig, &client, 56, 125);
    rig_run(rig, SECONDS(300));
    assert_int_equal(client.exception, 0x0B);
    rig->controllers[0].read_exception = 2;
    rig_run(rig, SECONDS(60));
    ask(rig, &client, 150, 1);
    assert_int_equal(client.exception, 2);
    assert_string_equal(rig->controllers[0].told, "online ");
    assert_in_range(rig_cadence(rig, 0, 61).mean, 0, MILLISECONDS(1300));
    rig_destroy(rig);
}

TEST(an_offline_chamber_serves_no_old_values)
{
    struct rig *rig = one_chamber();
    struct client_read client;
    rig->controllers[0].off = true;
    rig_run(rig, SECONDS(6));
    ask(rig, &client, 61, 1);
    assert_string_equal(client.outcome, "offline");
    rig_destroy(rig);
}

static void acknowledge_only(struct controller *controller, uint16_t address, uint16_t word)
{
    (void)controller, (void)address, (void)word;
}

static void note_settled(void *context, const struct error *error)
{
    *(bool *)context = error == NULL;
}

TEST(a_client_reads_its_acknowledged_write_until_the_controller_says_otherwise)
{
    struct rig *rig = one_chamber();
    rig->controllers[0].on_write = acknowledge_only;
    bool acknowledged = false;
    struct request request = rig_request(rig, rig);
    request.context = &acknowledged;
    request.on_ack = note_settled;
    struct register_write write = {60, UINT16_MAX, 850};
    request_write(rig->controllers[0].chamber, &request, &write, 1, rig->now);
    while (!acknowledged && rig->note_count == 0) {
        rig_run(rig, MILLISECONDS(10));
    }
    struct client_read client;
    ask(rig, &client, 60, 1);
    assert_int_equal(client.read.words[0], 850);
    assert_string_equal(rig_value(rig, "loops/temperature/setpoint").text, "0.0");
    assert_string_equal(rig_await(rig, 1)->code, "not_applied");
    ask(rig, &client, 60, 1);
    assert_int_equal(client.read.words[0], 0);
    rig_destroy(rig);
}

TEST(a_live_value_that_is_long_overdue_is_null)
{
    struct rig *rig = one_chamber();
    rig->line.gap = SECONDS(130);
    rig_run(rig, SECONDS(100));
    assert_string_equal(rig_value(rig, TEMPERATURE).text, "23.6");
    rig->record_count = 0;
    rig_run(rig, SECONDS(29));
    assert_string_equal(rig_value(rig, TEMPERATURE).text, "null");
    rig_destroy(rig);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_state_is_notified_on_change_and_otherwise_within_ten_seconds),
        cmocka_unit_test(each_change_of_an_alarm_is_told_once_also_across_an_outage),
        cmocka_unit_test(frozen_measurements_are_null_until_they_are_read_again),
        cmocka_unit_test(
            a_chamber_none_of_whose_live_values_can_be_read_is_offline_although_it_answers),
        cmocka_unit_test(a_refused_register_nulls_its_own_point_alone_until_it_is_given_again),
        cmocka_unit_test(a_refused_register_that_no_point_needs_is_read_around),
        cmocka_unit_test(settings_that_cannot_be_read_become_null_and_their_limits_are_not_assumed),
        cmocka_unit_test(a_polled_register_is_served_at_once_and_one_outside_the_map_is_refused),
        cmocka_unit_test(a_register_that_a_client_asks_for_is_polled_for_ten_minutes),
        cmocka_unit_test(a_register_that_only_a_client_wants_never_makes_the_chamber_offline),
        cmocka_unit_test(an_offline_chamber_serves_no_old_values),
        cmocka_unit_test(a_client_reads_its_acknowledged_write_until_the_controller_says_otherwise),
        cmocka_unit_test(a_live_value_that_is_long_overdue_is_null),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
