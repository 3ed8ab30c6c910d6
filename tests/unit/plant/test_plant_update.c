/* What a new configuration does to requests that wait, and to the polling. */
#include <stdio.h>

#include "gateway/plant/update.h"
#include "tests/unit/rig/lab.h"

static struct lab lab;
static struct chamber_config chambers[2];
static struct bus_config bus;
static const struct chamber *oven;
static int outcome; /* of the last request: its error code, or one of these */

enum {
    WAITING = -1,
    DONE = -2,
};

static void update(size_t chamber_count)
{
    bus.chamber_count = chamber_count;
    plant_update(lab.plant, &(struct config){.buses = &bus, .bus_count = 1});
}

static void open_lab(void)
{
    lab_open(&lab, NULL, NULL);
    oven = lab_add(&lab, "oven", 1);
    chambers[0] = *chamber_config(oven);
    chambers[1] = lab_chamber("ezt-570s", "fridge", 2);
    bus = (struct bus_config){*lab.bus->line, chambers, 1};
}

static void on_reply(void *context, const struct result *result)
{
    (void)context;
    outcome = result->error != NULL ? (int)result->error->code : DONE;
}

static void submit(struct request request)
{
    outcome = WAITING;
    request.sender = (struct sender){"test", &lab};
    request.deadline = clock_now() + SECONDS(60);
    request.reply.send = on_reply;
    plant_submit(oven, &request, MAY_WRITE, clock_now());
    assert_int_equal(outcome, WAITING);
}

static void ask_for(int degrees)
{
    struct assignment setpoint = {"loops/temperature/setpoint", value_scaled(degrees, 0)};
    submit((struct request){.kind = REQUEST_SET, .assignments = &setpoint, .count = 1});
}

static int outcome_after_update(void)
{
    update(1);
    lab_run(&lab, SECONDS(30));
    return outcome;
}

static void a_waiting_write_obeys_the_new_configuration(void **state)
{
    (void)state;
    open_lab();
    ask_for(40);
    chambers[0].equipment.loops[0].max = 40;
    assert_int_equal(outcome_after_update(), DONE);

    ask_for(35);
    chambers[0].equipment.loops[0].max = 30;
    assert_int_equal(outcome_after_update(), ERROR_OUT_OF_RANGE);

    ask_for(25);
    chambers[0].read_only = true;
    assert_int_equal(outcome_after_update(), ERROR_FORBIDDEN);
    assert_string_equal(lab_tell("1 get 60"), "400");
    lab_close(&lab);
}

static void events_come_and_go_while_writes_wait_and_alarms_are_active(void **state)
{
    (void)state;
    open_lab();
    struct assignment on = {"events/purge", value_bool(true)};
    struct request request = {.kind = REQUEST_SET, .assignments = &on, .count = 1};
    char *name = chambers[0].equipment.events[3];
    lab_tell("1 set 55 1");
    lab_run(&lab, SECONDS(5));
    ask_for(40);
    snprintf(name, NAME_SIZE, "purge");
    update(1);
    const struct point *alarms = point_map_role(chamber_points(oven), ROLE_ALARMS, 0);
    assert_int_equal(chamber_last_alarms(oven, alarms).count, 1);
    assert_int_equal(chamber_sample(oven, point_map_find(chamber_points(oven), on.name))->quality,
                     QUALITY_GOOD);
    assert_int_equal(outcome_after_update(), DONE);

    submit(request);
    name[0] = '\0';
    assert_int_equal(outcome_after_update(), ERROR_UNKNOWN_POINT);
    assert_string_equal(lab_tell("1 get 22"), "0");
    lab_close(&lab);
}

static void a_load_that_has_yet_to_write_obeys_it_too(void **state)
{
    (void)state;
    static struct profile profile = {.name = "Hot", .step_count = 1};
    profile.steps[0].seconds = 60;
    profile.steps[0].setpoints[0] = 40;
    struct request load = {.kind = REQUEST_LOAD, .load = &(struct load){.profile = &profile}};
    open_lab();
    submit(load);
    chambers[0].equipment.loops[0].max = 30;
    assert_int_equal(outcome_after_update(), ERROR_OUT_OF_RANGE);

    chambers[0].equipment.loops[0].max = 50;
    update(1);
    submit(load);
    chambers[0].read_only = true;
    assert_int_equal(outcome_after_update(), ERROR_FORBIDDEN);
    lab_close(&lab);
}

static uint64_t exchanges_in_a_minute(void)
{
    uint64_t before = chamber_status(oven)->good_exchanges;
    lab_run(&lab, SECONDS(60));
    return chamber_status(oven)->good_exchanges - before;
}

static void the_poll_period_and_the_gap_change_in_place(void **state)
{
    (void)state;
    open_lab();
    assert_in_range(exchanges_in_a_minute(), 60, 120);
    chambers[0].poll_period = SECONDS(60);
    update(1);
    assert_in_range(exchanges_in_a_minute(), 1, 45);
    chambers[0].poll_period = SECONDS(1);
    update(1);
    assert_in_range(exchanges_in_a_minute(), 60, 120);
    bus.line.gap = SECONDS(2);
    bus.line.gap_is_given = true;
    update(2);
    assert_ptr_equal(plant_find_chamber(lab.plant, "oven", 4), oven);
    assert_in_range(exchanges_in_a_minute(), 1, 30);
    lab_close(&lab);
}

static void only_a_change_of_names_or_rules_is_made_in_place(void **state)
{
    (void)state;
    const struct chamber_config old = lab_chamber("ezt-570i", "oven", 1);
    struct chamber_config next[6] = {old, old, old, old, old, old};
    next[0].equipment.loops[0] = channel_named("air", 'C');
    next[0].equipment.events[0][0] = 'k';
    assert_true(chamber_config_can_become(&old, &next[0]));
    next[1].address = 2;
    next[2].model = model_named("ezt-570s");
    next[3].equipment.temperature_unit = 'F';
    next[4].equipment.customer_events[3][0] = 'x';
    next[5].equipment.loops[0].decimals = 2;
    for (size_t i = 1; i < COUNT_OF(next); i++) {
        assert_false(chamber_config_can_become(&old, &next[i]));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_waiting_write_obeys_the_new_configuration),
        cmocka_unit_test(events_come_and_go_while_writes_wait_and_alarms_are_active),
        cmocka_unit_test(a_load_that_has_yet_to_write_obeys_it_too),
        cmocka_unit_test(the_poll_period_and_the_gap_change_in_place),
        cmocka_unit_test(only_a_change_of_names_or_rules_is_made_in_place),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
