/* What a chamber hands out and serves, and when it stops trusting it. */
#include <stdio.h>

#include "gateway/base/memory.h"
#include "tests/unit/rig/profiles.h"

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
    assert_int_equal(chamber_status(controller->chamber)->mode, MODE_MAINTENANCE);
    assert_string_equal(rig_value(rig, TEMPERATURE).text, "null");
    assert_string_equal(rig_value(rig, "loops/temperature/output").text, "null");
    assert_string_equal(rig_value(rig, "loops/temperature/setpoint").text, "0.0");
    controller->registers[0] = 1;
    while (chamber_status(controller->chamber)->mode == MODE_MAINTENANCE) {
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
        count += chamber_sample(chamber, &map->points[i])->value.kind == VALUE_NULL;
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
    uint64_t failed = chamber_status(rig->controllers[0].chamber)->failed_exchanges;
    assert_in_range(failed, 1, 2);
    rig_run(rig, SECONDS(600));
    assert_int_equal(chamber_status(rig->controllers[0].chamber)->failed_exchanges, failed);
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

static void note_reply(void *context, const struct result *result)
{
    const struct error *error = result->error;
    *(bool *)context = error == NULL;
}

TEST(a_client_reads_its_acknowledged_write_until_the_controller_says_otherwise)
{
    struct rig *rig = one_chamber();
    rig->controllers[0].on_write = acknowledge_only;
    bool acknowledged = false;
    struct request request = rig_request(rig, rig);
    request.reply = (struct reply){note_reply, &acknowledged, REPLY_WHEN_ACKNOWLEDGED};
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

static enum quality quality_of(const struct rig *rig, size_t index, const char *path)
{
    const struct chamber *chamber = rig->controllers[index].chamber;
    const struct point *point = point_map_find(chamber_points(chamber), path);
    assert_non_null(point);
    const struct sample *sample = chamber_sample(chamber, point);
    assert_int_equal(sample->value.kind != VALUE_NULL, sample->quality == QUALITY_GOOD);
    return sample->quality;
}

static const struct chamber_status *status_of(const struct rig *rig)
{
    return chamber_status(rig->controllers[0].chamber);
}

/* 0 if the read is served. */
static unsigned exception_for(struct rig *rig, uint16_t address, uint16_t count)
{
    struct client_read client;
    ask(rig, &client, address, count);
    assert_string_not_equal(client.outcome, "");
    return client.exception;
}

TEST(a_live_value_is_stale_at_the_stated_age_and_takes_the_slow_state_with_it)
{
    struct rig *rig = one_chamber();
    assert_int_equal(status_of(rig)->stale_after, SECONDS(22));
    rig->line.gap = SECONDS(130);
    rig_run(rig, SECONDS(3));
    nanos read_at = status_of(rig)->read_at;
    rig_run(rig, read_at + SECONDS(22) - 1 - rig->now);
    assert_int_equal(quality_of(rig, 0, TEMPERATURE), QUALITY_GOOD);
    rig_run(rig, MILLISECONDS(1));
    assert_int_equal(quality_of(rig, 0, TEMPERATURE), QUALITY_STALE);
    assert_int_equal(quality_of(rig, 0, "events/chamber"), QUALITY_STALE);
    assert_int_equal(quality_of(rig, 0, "loops/temperature/limit_high"), QUALITY_GOOD);
    assert_int_equal(status_of(rig)->quality, QUALITY_STALE);
    assert_int_equal(status_of(rig)->read_at, read_at);
    assert_int_equal(exception_for(rig, 61, 1), 0x0B);
    rig_destroy(rig);
}

TEST(a_client_that_asks_after_a_standstill_gets_no_old_value)
{
    struct rig *rig = one_chamber();
    rig->now += SECONDS(60);
    assert_int_equal(exception_for(rig, 61, 1), 0x0B);
    rig->now -= SECONDS(60);
    rig_destroy(rig);
}

TEST(six_seconds_after_a_line_falls_silent_no_chamber_has_a_live_value)
{
    static const size_t counts[] = {1, 2, 8, 31};
    for (size_t k = 0; k < COUNT_OF(counts); k++) {
        struct rig *rig = rig_create("ezt-570i", counts[k]);
        rig_start(rig);
        rig_run(rig, SECONDS(30));
        for (size_t i = 0; i < rig->count; i++) {
            assert_int_equal(quality_of(rig, i, TEMPERATURE), QUALITY_GOOD);
            rig->controllers[i].off = true;
        }
        rig_run(rig, SECONDS(6));
        for (size_t i = 0; i < rig->count; i++) {
            assert_true(quality_of(rig, i, TEMPERATURE) <= QUALITY_STALE);
            assert_true(quality_of(rig, i, "profile/state") <= QUALITY_STALE);
            rig->controllers[i].off = false;
        }
        assert_int_equal(exception_for(rig, 61, 1), 0x0B);
        rig_run(rig, SECONDS(60));
        for (size_t i = 0; i < rig->count; i++) {
            assert_int_equal(quality_of(rig, i, TEMPERATURE), QUALITY_GOOD);
            assert_int_equal(quality_of(rig, i, "profile/state"), QUALITY_GOOD);
        }
        rig_destroy(rig);
    }
}

TEST(a_heartbeat_with_nothing_newly_read_keeps_its_seq)
{
    struct rig *rig = rig_create("ezt-570i", 1);
    rig->controllers[0].config.poll_period = SECONDS(3600);
    rig_start(rig);
    /* Slow polls would carry the live values along. */
    rig->line.gap = SECONDS(600);
    rig_run(rig, SECONDS(30));
    unsigned states = rig->controllers[0].states;
    rig->controllers[0].heartbeats = 0;
    rig_run(rig, SECONDS(90));
    assert_int_equal(rig->controllers[0].states, states);
    assert_int_equal(rig->controllers[0].heartbeats, 10);
    assert_int_equal(quality_of(rig, 0, TEMPERATURE), QUALITY_GOOD);
    rig_destroy(rig);
}

TEST(a_frozen_controller_answers_busy_for_its_measurements_whose_age_grows)
{
    static const struct {
        uint16_t online_flag;
        uint16_t busy_flag;
    } cases[] = {{0, 1}, {0, 0}, {1, 1}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct rig *rig = one_chamber();
        uint16_t *registers = rig->controllers[0].registers;
        registers[0] = cases[i].online_flag;
        registers[180] = cases[i].busy_flag;
        rig_run(rig, SECONDS(21));
        nanos read_at = status_of(rig)->read_at;
        rig_run(rig, SECONDS(100));
        assert_int_equal(status_of(rig)->quality, QUALITY_FROZEN);
        assert_int_equal(status_of(rig)->read_at, read_at);
        assert_int_equal(quality_of(rig, 0, TEMPERATURE), QUALITY_FROZEN);
        assert_int_equal(exception_for(rig, 61, 1), 0x06);
        assert_int_equal(exception_for(rig, 55, 20), 0x06);
        assert_int_equal(exception_for(rig, 0, 60), 0);
        assert_int_equal(exception_for(rig, 180, 1), 0);
        registers[0] = 1;
        registers[180] = 0;
        rig_run(rig, SECONDS(8));
        assert_int_equal(exception_for(rig, 61, 1), 0);
        assert_in_range(rig->now - status_of(rig)->read_at, 0, SECONDS(2));
        rig_destroy(rig);
    }
}

TEST(a_clock_that_stands_still_has_the_busy_flag_read_before_its_turn)
{
    struct rig *rig = rig_create("ezt-570i", 8);
    rig_start(rig);
    rig->controllers[0].has_clock = false;
    rig_run(rig, SECONDS(600));
    assert_in_range(rig_cadence(rig, 0, 180).longest, 0, SECONDS(62));
    assert_true(rig_cadence(rig, 1, 180).mean > SECONDS(90));
    rig_destroy(rig);
}

TEST(the_busy_flag_of_our_own_load_freezes_nothing)
{
    struct rig *rig = simulated("ezt-570i", 1);
    give_load(rig, 0, test_profile("LONG", 20), false, NULL);
    bool has_been_busy = false;
    while (rig->note_count == 0) {
        rig_run(rig, MILLISECONDS(100));
        has_been_busy |= transfer_of(rig)->state == TRANSFER_INSTALLING;
        assert_int_equal(quality_of(rig, 0, TEMPERATURE), QUALITY_GOOD);
    }
    assert_true(has_been_busy);
    rig_destroy(rig);
}

TEST(a_reading_that_the_controller_disowns_is_no_reading)
{
    static const char humidity[] = "loops/humidity/value";
    static const struct {
        const char *model;
        uint16_t address;
        uint16_t word;
        const char *lost;
        const char *kept;
    } cases[] = {
        {"ezt-570i", 61, 0x7FFF, TEMPERATURE, humidity},
        {"ezt-570i", 73, 0x8000, humidity, TEMPERATURE},
        {"ezt-570i", 55, 1 << 0, TEMPERATURE, humidity},
        {"ezt-570s", 55, 1 << 1, humidity, TEMPERATURE},
        {"ezt-570i", 55, 1 << 6, "monitors/b/value", "monitors/a/value"},
        {"ezt-570i", 55, 1 << 14, "loops/humidity/output", "monitors/a/value"},
        {"ezt-430i", 39, 39, TEMPERATURE, humidity},
        {"ezt-430i", 44, 40, humidity, TEMPERATURE},
        {"ezt-430i", 44, 30, humidity, TEMPERATURE},
        {"ezt-430i", 3, 1 << 1, humidity, TEMPERATURE},
        {"ezt-430i-f4", 105, 3, humidity, TEMPERATURE},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct rig *rig = rig_create(cases[i].model, 1);
        struct controller *controller = &rig->controllers[0];
        struct equipment *equipment = &controller->config.equipment;
        equipment->monitors[0] = channel_named("a", 'C');
        equipment->monitors[1] = channel_named("b", 'C');
        equipment->monitor_count = controller->config.model->max_monitors > 0 ? 2 : 0;
        controller->registers[35] = controller->registers[100] = controller->registers[120] = 200;
        rig_start(rig);
        assert_int_equal(quality_of(rig, 0, cases[i].lost), QUALITY_GOOD);
        controller->registers[cases[i].address] = cases[i].word;
        rig_run(rig, SECONDS(8));
        assert_int_equal(quality_of(rig, 0, cases[i].lost), QUALITY_UNKNOWN);
        assert_int_equal(quality_of(rig, 0, cases[i].kept), QUALITY_GOOD);
        assert_int_equal(status_of(rig)->quality, QUALITY_GOOD);
        controller->registers[cases[i].address] = 0;
        rig_run(rig, SECONDS(8));
        assert_int_equal(quality_of(rig, 0, cases[i].lost), QUALITY_GOOD);
        rig_destroy(rig);
    }
}

TEST(a_broken_sensor_is_served_on_modbus_only_beside_its_alarm)
{
    struct rig *rig = one_chamber();
    rig->controllers[0].registers[61] = 0x7FFF;
    rig_run(rig, SECONDS(2));
    assert_int_equal(exception_for(rig, 55, 20), 0x04);
    rig->controllers[0].registers[55] = 1;
    rig_run(rig, SECONDS(2));
    assert_int_equal(exception_for(rig, 61, 1), 0x04);
    assert_int_equal(exception_for(rig, 55, 20), 0);
    assert_int_equal(exception_for(rig, 73, 1), 0);
    rig_destroy(rig);
}

/* Runs in small steps, and returns whether the temperature was shown as 0 at any of them. */
static bool shows_zero_within(struct rig *rig, nanos duration)
{
    bool shown = false;
    for (nanos until = rig->now + duration; rig->now < until;) {
        rig_run(rig, MILLISECONDS(20));
        shown |= strcmp(rig_value(rig, TEMPERATURE).text, "0.0") == 0;
    }
    return shown;
}

TEST(a_reply_of_all_zeros_is_believed_only_from_a_controller_that_says_it_is_online)
{
    struct rig *rig = one_chamber();
    struct controller *controller = &rig->controllers[0];
    controller->registers[57] = 1 << 9;
    rig_run(rig, SECONDS(2));
    controller->has_clock = false;
    memset(controller->registers, 0, sizeof controller->registers);
    assert_false(shows_zero_within(rig, SECONDS(120)));
    assert_string_equal(rig_value(rig, "loops/temperature/limit_high").text, "null");
    assert_string_equal(controller->told, "online +door_open ");
    assert_int_equal(exception_for(rig, 57, 1), 0x06);
    controller->registers[0] = 1;
    assert_true(shows_zero_within(rig, SECONDS(10)));
    assert_string_equal(controller->told, "online +door_open -door_open ");
    rig_destroy(rig);
}

TEST(one_reply_of_all_zeros_is_never_shown)
{
    struct rig *rig = one_chamber();
    uint16_t *registers = rig->controllers[0].registers;
    memset(registers + 1, 0, 179 * sizeof *registers);
    while (quality_of(rig, 0, TEMPERATURE) == QUALITY_GOOD) {
        assert_false(shows_zero_within(rig, MILLISECONDS(20)));
    }
    registers[61] = 240;
    assert_false(shows_zero_within(rig, SECONDS(5)));
    assert_string_equal(rig_value(rig, TEMPERATURE).text, "24.0");
    rig_destroy(rig);
}

TEST(an_alarm_is_remembered_while_its_register_or_its_chamber_cannot_be_read)
{
    struct rig *rig = one_chamber();
    struct controller *controller = &rig->controllers[0];
    const struct point *point = point_map_role(chamber_points(controller->chamber), ROLE_ALARMS, 0);
    controller->registers[55] = 1 << 14;
    rig_run(rig, SECONDS(2));
    controller->unreadable = (struct range){55, 1};
    controller->read_exception = 2;
    rig_run(rig, SECONDS(60));
    assert_int_equal(chamber_sample(controller->chamber, point)->quality, QUALITY_UNKNOWN);
    assert_int_equal(chamber_last_alarms(controller->chamber, point).count, 1);
    controller->off = true;
    rig_run(rig, SECONDS(20));
    assert_int_equal(chamber_last_alarms(controller->chamber, point).count, 1);
    assert_string_equal(controller->told, "online +loop_communications_failure offline ");
    rig_destroy(rig);
}

struct watcher {
    struct chamber_observer observer;
    char changed[256];
};

static void note_changes(void *context, const struct chamber *chamber,
                         const struct changes *changes)
{
    (void)chamber;
    char *text = ((struct watcher *)context)->changed;
    for (size_t i = 0; i < changes->count; i++) {
        if (changes->points[i]->row->role == ROLE_CLOCK) {
            continue;
        }
        sprintf(text + strlen(text), "%s%s ", changes->points[i]->path,
                point_is_setting(changes->points[i]) ? (changes->settings ? "@settings" : "")
                                                     : (changes->state ? "@state" : ""));
    }
}

TEST(observers_get_just_the_points_that_have_changed)
{
    struct rig *rig = one_chamber();
    struct watcher watcher = {.observer.on_samples = note_changes};
    chamber_observe(rig->controllers[0].chamber, &watcher.observer, &watcher);
    rig->controllers[0].registers[73] = 500;
    rig_run(rig, SECONDS(30));
    rig->controllers[0].registers[6] = 60;
    rig_run(rig, SECONDS(30));
    assert_contains(watcher.changed, "loops/humidity/value@state");
    assert_contains(watcher.changed, "power_recovery/time@settings ");
    assert_null(strstr(watcher.changed, "temperature"));
    chamber_unobserve(&watcher.observer);
    rig_destroy(rig);
}

TEST(a_slow_value_that_went_stale_returns_only_when_it_has_been_read_again)
{
    static const char *const names[] = {"ezt-570i", "ezt-430i", "ezt-430i-f4"};
    for (size_t k = 0; k < 2 * COUNT_OF(names); k++) {
        struct rig *rig = rig_create(names[k / 2], k % 2 == 0 ? 1 : 4);
        for (size_t i = 0; i < rig->count; i++) {
            rig->controllers[i].config.equipment.options |=
                rig->controllers[i].config.model->options & FEATURE_DEFROST;
        }
        rig_start(rig);
        while (rig->under_way != NULL) {
            rig_run(rig, MILLISECONDS(5));
        }
        nanos resumed_at = rig->now += SECONDS(600);
        const struct chamber *chamber = rig->controllers[0].chamber;
        const struct point_map *map = chamber_points(chamber);
        while (rig->now < resumed_at + SECONDS(60)) {
            rig_run(rig, MILLISECONDS(100));
            for (size_t i = 0; i < map->point_count; i++) {
                const struct sample *sample = chamber_sample(chamber, &map->points[i]);
                assert_true(sample->quality != QUALITY_GOOD || sample->read_at > resumed_at ||
                            point_is_setting(&map->points[i]));
                assert_true(sample->quality != QUALITY_STALE ||
                            rig->now < resumed_at + SECONDS(50));
            }
        }
        rig_destroy(rig);
    }
}

TEST(an_input_stays_faulty_while_the_register_that_reported_it_cannot_be_read)
{
    struct rig *rig = one_chamber();
    struct controller *controller = &rig->controllers[0];
    controller->registers[55] = 1;
    rig_run(rig, SECONDS(2));
    controller->unreadable = (struct range){55, 1};
    controller->read_exception = 2;
    rig_run(rig, SECONDS(60));
    assert_int_equal(quality_of(rig, 0, TEMPERATURE), QUALITY_UNKNOWN);
    assert_int_equal(exception_for(rig, 61, 1), 0x04);
    assert_int_equal(quality_of(rig, 0, "loops/humidity/value"), QUALITY_GOOD);
    controller->registers[55] = 0;
    controller->unreadable = (struct range){0};
    rig_run(rig, SECONDS(40));
    assert_int_equal(quality_of(rig, 0, TEMPERATURE), QUALITY_GOOD);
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
        cmocka_unit_test(a_live_value_is_stale_at_the_stated_age_and_takes_the_slow_state_with_it),
        cmocka_unit_test(a_client_that_asks_after_a_standstill_gets_no_old_value),
        cmocka_unit_test(six_seconds_after_a_line_falls_silent_no_chamber_has_a_live_value),
        cmocka_unit_test(a_heartbeat_with_nothing_newly_read_keeps_its_seq),
        cmocka_unit_test(a_frozen_controller_answers_busy_for_its_measurements_whose_age_grows),
        cmocka_unit_test(a_clock_that_stands_still_has_the_busy_flag_read_before_its_turn),
        cmocka_unit_test(the_busy_flag_of_our_own_load_freezes_nothing),
        cmocka_unit_test(a_reading_that_the_controller_disowns_is_no_reading),
        cmocka_unit_test(a_broken_sensor_is_served_on_modbus_only_beside_its_alarm),
        cmocka_unit_test(
            a_reply_of_all_zeros_is_believed_only_from_a_controller_that_says_it_is_online),
        cmocka_unit_test(one_reply_of_all_zeros_is_never_shown),
        cmocka_unit_test(an_alarm_is_remembered_while_its_register_or_its_chamber_cannot_be_read),
        cmocka_unit_test(observers_get_just_the_points_that_have_changed),
        cmocka_unit_test(a_slow_value_that_went_stale_returns_only_when_it_has_been_read_again),
        cmocka_unit_test(an_input_stays_faulty_while_the_register_that_reported_it_cannot_be_read),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
