/* The plant on the virtual clock: subscriptions, permissions, and chambers that come and go. */
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "gateway/base/memory.h"
#include "tests/unit/rig/lab.h"

#define PROFILE                                                                                    \
    "{\"name\": \"SOAK\", \"steps\": [{\"time\": \"0:10:00\", \"setpoints\": {\"temperature\": "   \
    "30}, \"events\": []}]}"

static char events[4096];
static unsigned replies;
static struct error last_error;

static void note(const char *chamber, const char *event)
{
    snprintf(events + strlen(events), sizeof events - strlen(events), "%s:%s ", chamber, event);
}

static void assert_events(const char *expected)
{
    assert_string_equal(events, expected);
    events[0] = '\0';
}

static void on_added(void *owner, void *state, const struct chamber *chamber)
{
    assert_ptr_equal(owner, events);
    assert_null(*(const char **)state);
    *(const char **)state = chamber_config(chamber)->name;
    note(chamber_config(chamber)->name, "added");
}

static void on_removed(void *owner, void *state, const struct chamber_config *config)
{
    (void)owner;
    assert_string_equal(*(const char **)state, config->name);
    note(config->name, "removed");
}

static void on_availability(void *state, const struct chamber *chamber)
{
    note(*(const char **)state, chamber_is_online(chamber) ? "online" : "offline");
}

static void on_result(void *state, const struct chamber *chamber, const struct result *result)
{
    (void)chamber;
    note(*(const char **)state, result->error != NULL ? error_name(result->error->code) : "ok");
}

static void on_info(void *state, const struct chamber *chamber)
{
    (void)chamber;
    note(*(const char **)state, "info");
}

static const struct subscriber watcher = {
    .state_size = sizeof(const char *),
    .on_added = on_added,
    .on_removed = on_removed,
    .events.on_availability = on_availability,
    .events.on_result = on_result,
    .on_info = on_info,
};

static void watch(struct lab *lab)
{
    plant_subscribe(lab->plant, &watcher, events);
    events[0] = '\0';
    replies = 0;
}

static void on_reply(void *context, const struct result *result)
{
    (void)context;
    replies++;
    last_error = result->error != NULL ? *result->error : (struct error){0};
}

static void set_temperature(const struct chamber *chamber, struct permission permission)
{
    struct request request = {{"test", events},
                              clock_now() + SECONDS(10),
                              {on_reply, .time = REPLY_WHEN_CONFIRMED},
                              .kind = REQUEST_REGISTERS,
                              .writes = &(struct register_write){60, UINT16_MAX, 400},
                              .count = 1};
    plant_submit(chamber, &request, permission, clock_now());
}

static void load_stored(const struct chamber *chamber, const char *name)
{
    struct request request = {{"test", events},
                              clock_now() + SECONDS(10),
                              {on_reply, .time = REPLY_WHEN_CONFIRMED},
                              .kind = REQUEST_LOAD,
                              .load = &(struct load){.stored = name}};
    plant_submit(chamber, &request, MAY_WRITE, clock_now());
}

TEST(a_subscriber_hears_of_the_chambers_that_are_there_and_of_those_that_come_and_go)
{
    struct lab lab;
    lab_open(&lab, NULL, NULL);
    const struct chamber *first = lab_add(&lab, "a", 1);
    events[0] = '\0';
    plant_subscribe(lab.plant, &watcher, events);
    assert_events("a:added ");
    const struct chamber *second = lab_add(&lab, "b", 2);
    assert_events("b:added a:info b:info b:online ");
    assert_string_equal(*(const char **)plant_state(second, &watcher), "b");

    replies = 0;
    set_temperature(first, MAY_WRITE);
    plant_remove_chamber(first);
    assert_int_equal(replies, 1);
    lab_run(&lab, SECONDS(30));
    assert_events("a:offline a:offline a:removed b:info ");
    assert_null(plant_find_chamber(lab.plant, "a", 1));
    assert_ptr_equal(plant_find_chamber(lab.plant, "bc", 1), second);

    plant_unsubscribe(lab.plant, &watcher);
    lab_add(&lab, "a", 1);
    assert_events("b:removed ");
    lab_close(&lab);
}

TEST(a_chamber_that_comes_back_has_a_higher_seq_and_its_neighbour_is_not_disturbed)
{
    struct lab lab;
    lab_open(&lab, NULL, NULL);
    const struct chamber *neighbour = lab_add(&lab, "n", 1);
    uint64_t seq = 0;
    for (int round = 0; round < 20; round++) {
        const struct chamber *chamber = lab_add(&lab, "a", 2);
        assert_true(chamber_status(chamber)->seq > seq);
        set_temperature(chamber, MAY_WRITE);
        lab_run(&lab, MILLISECONDS(137) * round);
        seq = chamber_status(chamber)->seq;
        plant_remove_chamber(chamber);
        assert_int_equal(chamber_status(neighbour)->quality, QUALITY_GOOD);
    }
    assert_int_equal(chamber_status(neighbour)->failed_exchanges, 0);
    lab_close(&lab);
}

TEST(a_cursor_neither_skips_nor_repeats_a_chamber_when_another_is_removed)
{
    struct lab lab;
    lab_open(&lab, NULL, NULL);
    const struct chamber *first = lab_add(&lab, "a", 1);
    const struct chamber *second = lab_add(&lab, "b", 2);
    size_t cursor = 0;
    assert_ptr_equal(plant_next_chamber(lab.plant, &cursor), first);
    plant_remove_chamber(first);
    assert_ptr_equal(plant_next_chamber(lab.plant, &cursor), second);
    assert_null(plant_next_chamber(lab.plant, &cursor));
    lab_close(&lab);
}

TEST(the_stale_age_follows_the_number_of_chambers_on_the_line)
{
    struct lab lab;
    lab_open(&lab, NULL, NULL);
    const struct chamber *chambers[8] = {lab_add(&lab, "a", 1)};
    const struct chamber_status *status = chamber_status(chambers[0]);
    nanos alone = status->stale_after;
    assert_in_range(alone, SECONDS(20), SECONDS(23));
    for (uint8_t i = 1; i < 8; i++) {
        chambers[i] = lab_add(&lab, (char[]){(char)('a' + i), '\0'}, i + 1);
    }
    assert_in_range(status->stale_after, SECONDS(26), SECONDS(30));
    for (size_t i = 1; i < 8; i++) {
        plant_remove_chamber(chambers[i]);
    }
    lab_run(&lab, 0);
    assert_int_equal(status->stale_after, alone);
    lab_close(&lab);
}

TEST(who_may_not_write_is_always_answered_and_only_ten_times_on_record)
{
    struct lab lab;
    lab_open(&lab, NULL, NULL);
    const struct chamber *chamber = lab_add(&lab, "a", 1);
    watch(&lab);
    for (unsigned i = 1; i <= 15; i++) {
        set_temperature(chamber, (struct permission){false, "192.0.2.7", "not on the list"});
        assert_int_equal(replies, i);
        assert_int_equal(last_error.code, ERROR_FORBIDDEN);
        assert_int_equal(last_error.exception, 1);
        assert_string_equal(last_error.message, "192.0.2.7 is not on the list");
    }
    lab_run(&lab, SECONDS(5));
    assert_int_equal(plant_chamber_info(chamber)->failed_requests, 10);
    assert_string_equal(lab_tell("1 get 60"), "250");
    set_temperature(chamber, MAY_WRITE);
    lab_run(&lab, SECONDS(5));
    assert_int_equal(plant_chamber_info(chamber)->good_requests, 1);
    assert_string_equal(lab_tell("1 get 60"), "400");
    lab_close(&lab);
}

TEST(a_stored_profile_is_noticed_and_loaded_by_name_and_its_transfer_is_marked)
{
    char folder[] = "/tmp/test_plant.XXXXXX";
    assert_non_null(mkdtemp(folder));
    char *paths[] = {text_format("%s/soak.json", folder), text_format("%s/a.transfer", folder),
                     text_format("%s/runs.json", folder)};
    struct lab lab;
    lab_open(&lab, folder, folder);
    const struct chamber *chamber = lab_add(&lab, "a", 1);
    watch(&lab);
    load_stored(chamber, "soak");
    assert_contains(last_error.message, "there is no stored profile \"soak\"");
    assert_events("a:invalid ");

    FILE *file = fopen(paths[0], "w");
    fputs(PROFILE, file);
    fclose(file);
    while (events[0] == '\0') {
        uv_run(&lab.loop, UV_RUN_ONCE);
    }
    assert_events("a:info ");
    assert_string_equal(
        json_string_value(json_array_get(plant_info(lab.plant)->stored_profiles, 1)), "soak.json");

    load_stored(chamber, "soak");
    assert_string_equal(replies == 1 ? "" : last_error.message, "");
    bool was_marked = false;
    for (int i = 0; i < 1200 && replies == 1; i++) {
        lab_run(&lab, MILLISECONDS(100));
        was_marked |= access(paths[1], F_OK) == 0;
    }
    assert_events("a:ok ");
    assert_true(was_marked);
    assert_int_not_equal(access(paths[1], F_OK), 0);
    lab_close(&lab);
    for (size_t i = 0; i < COUNT_OF(paths); i++) {
        unlink(paths[i]);
        free(paths[i]);
    }
    rmdir(folder);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(
            a_subscriber_hears_of_the_chambers_that_are_there_and_of_those_that_come_and_go),
        cmocka_unit_test(
            a_chamber_that_comes_back_has_a_higher_seq_and_its_neighbour_is_not_disturbed),
        cmocka_unit_test(a_cursor_neither_skips_nor_repeats_a_chamber_when_another_is_removed),
        cmocka_unit_test(the_stale_age_follows_the_number_of_chambers_on_the_line),
        cmocka_unit_test(who_may_not_write_is_always_answered_and_only_ten_times_on_record),
        cmocka_unit_test(a_stored_profile_is_noticed_and_loaded_by_name_and_its_transfer_is_marked),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
