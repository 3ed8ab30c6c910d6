/* What the JSON form and the checks refuse, with which code and in which words. */
#include <stdio.h>

#include "tests/unit/profile/profile_bench.h"

#define SETPOINTS "'setpoints': {'temperature': 25, 'humidity': 50, 'product': 25}"
#define FIRST "{'time': 60, 'events': ['chamber'], " SETPOINTS "}"

struct refusal {
    const char *text;
    enum error_code code;
    const char *message;
};

static bool load_whole(struct bench *bench, const char *text)
{
    return bench_load(bench, text);
}

static bool load_with_keys(struct bench *bench, const char *keys)
{
    char text[512];
    snprintf(text, sizeof text, "{'name': 'A', %s, 'steps': [" FIRST "]}", keys);
    return bench_load(bench, text);
}

static bool load_with_name(struct bench *bench, const char *name)
{
    char text[512];
    snprintf(text, sizeof text, "{'name': '%s', 'steps': [" FIRST "]}", name);
    return bench_load(bench, text);
}

static bool load_with_time(struct bench *bench, const char *time)
{
    char text[512];
    snprintf(text, sizeof text, "{'name': 'A', 'steps': [" FIRST ", {'time': %s}]}", time);
    return bench_load(bench, text);
}

/* The keys go into step 2 of 2. */
static bool load_with_step(struct bench *bench, const char *keys)
{
    char text[512];
    snprintf(text, sizeof text, "{'name': 'A', 'steps': [" FIRST ", {'time': 1, %s}]}", keys);
    return bench_load(bench, text);
}

static void assert_refused(struct bench *bench, bool (*load)(struct bench *, const char *),
                           const struct refusal *cases)
{
    for (; cases->text != NULL; cases++) {
        if (load(bench, cases->text)) {
            fail_msg("accepted: %s", cases->text);
        }
        assert_error(bench->error, cases->code, cases->message);
    }
}

#define ASSERT_REFUSED(bench, load, ...)                                                           \
    assert_refused(&(bench), load, (const struct refusal[]){__VA_ARGS__, {0}})

#define INVALID ERROR_INVALID
#define RANGE ERROR_OUT_OF_RANGE
#define UNFITTED ERROR_UNKNOWN_POINT

/* A case to a line reads best. */
/* clang-format off */

TEST(a_document_of_the_wrong_shape_is_refused)
{
    struct bench bench;
    bench_init(&bench);
    ASSERT_REFUSED(bench, load_whole,
        {"", INVALID, "is empty"},
        {"[]", INVALID, "must be an object in { }, not a list"},
        {"{'name': 'A',\n'steps': [],}", INVALID, "line 2, column 12: a trailing comma"},
        {"// mine\n{}", INVALID, "line 1, column 1: JSON has no comments"},
        {"{'name': 'A', 'name': 'B'}", INVALID, "\"name\" is given twice"},
        {"{'steps': [" FIRST "]}", INVALID, "name: is missing"},
        {"{'name': 'A'}", INVALID, "steps: is missing"},
        {"{'name': 'A', 'step': []}", INVALID, "unknown key \"step\"; the nearest is \"steps\""},
        {"{'name': 'A', 'steps': []}", RANGE, "steps: has 0 items"},
        {"{'name': 'A', 'steps': [5]}", INVALID, "step 1: must be an object"},
        {"{'name': 'A', 'steps': [" FIRST ", {}]}", INVALID, "step 2: time: is missing"},
        {"{'name': 'A', 'steps': [{'time': 1, " SETPOINTS "}]}", INVALID,
            "step 1: events: is missing"},
        {"{'name': 'A', 'steps': [{'time': 1, 'events': [], 'setpoints': {'loop1': 5}}]}", INVALID,
            "step 1: setpoints: humidity has no set point in step 1"});
}

TEST(a_name_is_one_to_ten_printable_ascii_characters)
{
    struct bench bench;
    bench_init(&bench);
    assert_true(load_with_name(&bench, " ~34567890   "));
    assert_string_equal(bench.profile.name, " ~34567890");
    ASSERT_REFUSED(bench, load_with_name,
        {"ELEVEN CHAR", INVALID, "name: \"ELEVEN CHAR\" has 11 characters; an EZT-570i takes 1 to 10"},
        {"", INVALID, "name: must not be empty"},
        {"  ", INVALID, "has 0 characters"},
        {"85°C", INVALID, "name: character 3 is not printable ASCII"},
        {"A\\tB", INVALID, "character 2"},
        {"0123456789012345678901234567890123456789012345678901234567890123", INVALID, "64 bytes"});
}

TEST(the_unit_and_the_bands_must_suit_the_chamber)
{
    struct bench bench;
    bench_init(&bench);
    assert_true(load_with_keys(&bench, "'temperature_unit': 'C', 'soak_band': {'loop5': 0}"));
    ASSERT_REFUSED(bench, load_with_keys,
        {"'temperature_unit': 'F'", INVALID, "the profile is in F and the chamber in C"},
        {"'temperature_unit': 'K'", INVALID, "allowed: C, F"},
        {"'soak_band': 2", INVALID, "soak_band: must be an object"},
        {"'soak_band': {'humidity': -0.1}", RANGE, "soak_band.humidity: -0.1 is below 0"},
        {"'soak_band': {'loop1': 3276.8}", RANGE, "3276.8 does not fit a register"},
        {"'soak_band': {'loop4': 1}", UNFITTED, "soak_band: loop4 is not fitted"});
}

TEST(an_autostart_is_a_real_time_in_the_future)
{
    struct bench bench;
    bench_init(&bench);
    assert_true(load_with_keys(&bench, "'autostart': {'at': '2027-01-04T06:01'}"));
    assert_true(load_with_keys(&bench, "'autostart': {'at': '2028-02-29 00:00'}"));
    assert_true(load_with_keys(&bench, "'autostart': {'at': '2099-12-31T23:59'}"));
    ASSERT_REFUSED(bench, load_with_keys,
        {"'autostart': {'at': '2027-01-04T06:00'}", RANGE, "must be after 2027-01-04T06:00"},
        {"'autostart': {'at': '2026-12-31T23:59'}", RANGE, "is in the past"},
        {"'autostart': {'at': '2027-02-29T06:00'}", INVALID, "is not a real date"},
        {"'autostart': {'at': '2027-13-01T06:00'}", INVALID, "is not a real date"},
        {"'autostart': {'at': '2027-03-01T24:00'}", INVALID, "is not a real date"},
        {"'autostart': {'at': '2100-01-01T00:00'}", RANGE, "not in the years 2000 to 2099"},
        {"'autostart': {'at': '1999-12-31T00:00'}", RANGE, "not in the years 2000 to 2099"},
        {"'autostart': {'at': '2027-03-01T06:00Z'}", INVALID, "no seconds and no zone"},
        {"'autostart': {'at': '01/03/2027 06:00'}", INVALID, "not of the form 2027-01-04T06:00"},
        {"'autostart': {'at': '2027-03-01T06:00', 'time': '06:00'}", INVALID, "give either"},
        {"'autostart': {}", INVALID, "autostart.weekday: is missing"},
        {"'autostart': {'weekday': 'monday'}", INVALID, "autostart.time: is missing"},
        {"'autostart': {'weekday': 'mon', 'time': '06:00'}", INVALID, "nearest is \"monday\""},
        {"'autostart': {'weekday': 'monday', 'time': '6 pm'}", INVALID, "24-hour clock"},
        {"'autostart': {'weekday': 'monday', 'time': '06:60'}", INVALID, "00:00 to 23:59"});
}

TEST(a_time_is_unambiguous_and_within_the_models_hours)
{
    struct bench bench;
    bench_init(&bench);
    assert_true(load_with_time(&bench, "3599999.0"));
    ASSERT_REFUSED(bench, load_with_time,
        {"3600000", RANGE, "step 2: time: 1000:00:00 is longer than an EZT-570i allows, 999:59:59"},
        {"'999999:00:00'", RANGE, "999999:00:00 is longer"},
        {"'1193047:00:00'", INVALID, "is not H:MM:SS"},
        {"4294967297", RANGE, "more than any controller takes"},
        {"-1", RANGE, "must be 0 or more"},
        {"1.5", INVALID, "must be a whole number"},
        {"'1:30'", INVALID, "could be hours and minutes or minutes and seconds"},
        {"'0:60:00'", INVALID, "up to 59"},
        {"'0:00:60'", INVALID, "up to 59"},
        {"'90'", INVALID, "goes without quotes"},
        {"null", INVALID, "not null"});
}

TEST(a_set_point_is_held_to_its_limits_as_it_would_be_sent)
{
    struct bench bench;
    bench_init(&bench);
    assert_true(load_with_step(&bench, "'setpoints': {'temperature': 125.04}"));
    assert_true(load_with_step(&bench, "'setpoints': {'temperature': -40.04, 'loop5': 0}"));
    ASSERT_REFUSED(bench, load_with_step,
        {"'setpoints': {'temperature': 125.05}", RANGE,
            "step 2: setpoints.temperature: 125.1 is above the limit of 125.0"},
        {"'setpoints': {'loop1': -40.05}", RANGE, "-40.1 is below the limit of -40.0"},
        {"'setpoints': {'loop1': 6553.6}", RANGE, "which holds -3276.8 to 3276.7"},
        {"'setpoints': {'loop1': -1e300}", RANGE, "does not fit a register"},
        {"'setpoints': {'loop1': '25'}", INVALID, "setpoints.loop1: must be a number"},
        {"'setpoints': {'loop1': 1, 'temperature': 1}", INVALID, "temperature is named twice"});

    bench.target.loops[0] = (struct loop_terms){-40, 124.6, .decimals = 0};
    assert_false(load_with_step(&bench, "'setpoints': {'temperature': 124.5}"));
    assert_error(bench.error, RANGE, "125.0 is above the limit of 124.6");
}

TEST(only_a_loop_that_is_off_may_have_a_zero_below_its_limit)
{
    struct bench bench;
    bench_init(&bench);
    assert_true(load_with_step(&bench, "'setpoints': {'humidity': 0, 'product': 0}"));
    bench.target.loops[0].low = 5;
    ASSERT_REFUSED(bench, load_with_step,
        {"'setpoints': {'humidity': 0.1}", RANGE, "0.1 is below the limit of 10.0"},
        {"'setpoints': {'humidity': 0}, 'events': ['humidity']", RANGE, "humidity: 0.0 is below"},
        {"'setpoints': {'product': 0}, 'events': ['event10']", RANGE, "product: 0.0 is below"},
        {"'setpoints': {'temperature': 0}, 'events': []", RANGE, "temperature: 0.0 is below"});

    bench.target.product_control_is_on = true;
    assert_false(load_with_step(&bench, "'setpoints': {'product': 0}"));

    bench.equipment.loops[1].quantity = QUANTITY_ALTITUDE;
    strcpy(bench.equipment.events[4], "altitude");
    assert_true(load_with_step(&bench, "'setpoints': {'loop2': 0}, 'events': ['event2']"));
    assert_false(load_with_step(&bench, "'setpoints': {'loop2': 0}, 'events': ['altitude']"));

    bench.target.type = &bench.model.types[1]; /* where event 5 moves a basket */
    assert_false(load_with_step(&bench, "'setpoints': {'loop2': 0}"));
}

TEST(what_is_not_fitted_is_refused_by_name_and_by_position)
{
    struct bench bench;
    bench_init(&bench);
    ASSERT_REFUSED(bench, load_with_step,
        {"'setpoints': {'loop4': 1}", UNFITTED,
            "step 2: setpoints: loop4 is not fitted; the chamber has temperature, humidity, product"},
        {"'setpoints': {'temprature': 1}", UNFITTED, "the nearest is \"temperature\""},
        {"'events': ['event3']", UNFITTED, "step 2: events: event3 is not fitted"},
        {"'events': ['event16']", UNFITTED, "no event \"event16\" is fitted"},
        {"'events': ['aux_cool']", UNFITTED, "allowed: chamber, humidity, purge, product_control"},
        {"'customer_events': ['event15']", UNFITTED, "the chamber has dut, fan"},
        {"'guaranteed_soak': ['loop5']", UNFITTED, "guaranteed_soak: loop5 is not fitted"},
        {"'wait': {'loop': 'loop4', 'value': 1}", UNFITTED, "wait.loop: loop4 is not fitted"},
        {"'wait': {'monitor': 'monitor2', 'value': 1}", UNFITTED, "wait.monitor: monitor2 is not"});

    bench.equipment.monitor_count = 0;
    ASSERT_REFUSED(bench, load_with_step,
        {"'wait': {'monitor': 'monitor1', 'value': 1}", UNFITTED, "the chamber has none"},
        {"'wait': {'monitor': 'probe', 'value': 1}", UNFITTED, "the chamber has none"});
}

TEST(malformed_lists_waits_and_jumps_are_refused)
{
    struct bench bench;
    bench_init(&bench);
    assert_true(load_with_step(&bench, "'jump': {'to': 2, 'count': 999}"));
    ASSERT_REFUSED(bench, load_with_step,
        {"'setpoint': {}", INVALID, "step 2: setpoint: unknown key \"setpoint\"; the nearest is \"setpoints\""},
        {"'events': 'chamber'", INVALID, "events: must be a list"},
        {"'events': [1]", INVALID, "events[0]: must be text"},
        {"'events': ['chamber', 'event1']", INVALID, "chamber is named twice"},
        {"'wait': {}", INVALID, "there are 0 waits"},
        {"'wait': {'loop': 'loop1', 'value': 1, 'digital_input': 1}", INVALID, "there are 2 waits"},
        {"'wait': {'loop': 'loop1'}", INVALID, "wait.value: is missing"},
        {"'wait': {'loop': 'loop1', 'value': 4000}", RANGE, "wait.value: 4000.0 does not fit"},
        {"'wait': {'monitor': 'probe', 'value': -4000}", RANGE, "does not fit"},
        {"'wait': {'digital_input': 1, 'value': 0}", INVALID, "a digital input has none"},
        {"'wait': {'digital_input': 0}", RANGE, "must be 1 or more"},
        {"'wait': {'digital_input': 9}", RANGE, "wait.digital_input: 9 is not from 1 to 8"},
        {"'jump': {'to': 3, 'count': 1}", RANGE, "step 2: jump.to: there is no step 3; the steps are 1 to 2"},
        {"'jump': {'to': 0, 'count': 1}", RANGE, "jump.to: must be 1 or more"},
        {"'jump': {'to': 1, 'count': 1000}", RANGE, "jump.count: 1000 is not from 0 to 999"},
        {"'jump': {'to': 1}", INVALID, "jump.count: is missing"},
        {"'jump': {'step': 1, 'count': 1}", INVALID, "unknown key \"step\""});
}

TEST(without_a_chamber_things_go_by_position)
{
    struct bench bench;
    bench_init(&bench);
    bench.target = profile_target_of(&bench.model, NULL, NULL);
    assert_true(bench_load(&bench, "{'name': 'A', 'temperature_unit': 'F', 'steps': [{'time': 1,"
                                   "'events': ['event15'], 'setpoints': {'loop1': 3276.7}}]}"));
    ASSERT_REFUSED(bench, load_whole,
        {"{'name': 'A', 'steps': [" FIRST "]}", UNFITTED, "use loop1 to loop5"},
        {"{'name': 'A', 'steps': [{'time': 1, 'events': []}]}", INVALID, "loop1 has no set point"},
        {"{'name': 'A', 'steps': [{'time': 1, 'events': [], 'setpoints': {'loop1': 1}},"
            "{'time': 1, 'setpoints': {'loop2': 1}}]}", INVALID, "loop2 has no set point in step 1"});
}

/* clang-format on */

TEST(a_hundredth_step_is_refused)
{
    struct bench bench;
    bench_init(&bench);
    assert_true(load_with_name(&bench, "A"));
    json_t *json = profile_to_json(&bench.profile, NULL);
    json_t *steps = json_object_get(json, "steps");
    while (json_array_size(steps) < 100) {
        json_array_append(steps, json_array_get(steps, 0));
    }
    assert_false(profile_from_json(&bench.profile, json, NULL, &bench.error));
    assert_error(bench.error, RANGE, "steps: has 100 items; at most 99");
    json_decref(json);
}

TEST(a_simpler_model_refuses_what_it_lacks)
{
    struct bench bench;
    bench_init(&bench);
    bench.format.has_waits = false;
    bench.format.has_autostart = false;
    assert_false(load_with_step(&bench, "'wait': {'digital_input': 1}"));
    assert_error(bench.error, ERROR_UNSUPPORTED, "step 2: wait: an EZT-570i has no waits");
    assert_false(load_with_keys(&bench, "'autostart': {'at': '2030-01-01T00:00'}"));
    assert_error(bench.error, ERROR_UNSUPPORTED, "autostart: an EZT-570i has none");

    bench.format.max_steps = 1;
    assert_false(load_with_time(&bench, "1"));
    assert_error(bench.error, RANGE, "steps: there are 2; an EZT-570i takes 1 to 1");

    bench.model.profiles = NULL;
    assert_false(load_with_name(&bench, "A"));
    assert_error(bench.error, ERROR_UNSUPPORTED, "takes no profile");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_document_of_the_wrong_shape_is_refused),
        cmocka_unit_test(a_name_is_one_to_ten_printable_ascii_characters),
        cmocka_unit_test(the_unit_and_the_bands_must_suit_the_chamber),
        cmocka_unit_test(an_autostart_is_a_real_time_in_the_future),
        cmocka_unit_test(a_time_is_unambiguous_and_within_the_models_hours),
        cmocka_unit_test(a_set_point_is_held_to_its_limits_as_it_would_be_sent),
        cmocka_unit_test(only_a_loop_that_is_off_may_have_a_zero_below_its_limit),
        cmocka_unit_test(what_is_not_fitted_is_refused_by_name_and_by_position),
        cmocka_unit_test(malformed_lists_waits_and_jumps_are_refused),
        cmocka_unit_test(without_a_chamber_things_go_by_position),
        cmocka_unit_test(a_hundredth_step_is_refused),
        cmocka_unit_test(a_simpler_model_refuses_what_it_lacks),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
