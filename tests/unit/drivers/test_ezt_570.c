/* The two 570 drivers against the manuals' register lists and worked examples. */
#include <stdio.h>

#include "drivers/codec.h"
#include "tests/unit/unit.h"

struct bench {
    struct equipment equipment;
    struct point_map *map;
    uint16_t words[181];
};

static bool get_word(const void *source, uint16_t address, uint16_t *word)
{
    *word = ((const struct bench *)source)->words[address];
    return true;
}

static void fit_everything(struct bench *bench, const char *model, char temperature_unit)
{
    static const char *const loops[] = {"temperature", "humidity", "altitude", "product", "fifth"};
    *bench = (struct bench){.equipment = {.loop_count = MAX_LOOPS,
                                          .monitor_count = MAX_MONITORS,
                                          .options = model_named(model)->options,
                                          .temperature_unit = temperature_unit}};
    for (size_t i = 0; i < MAX_EVENTS; i++) {
        char number[4];
        snprintf(number, sizeof number, "%zu", i + 1);
        snprintf(bench->equipment.events[i], NAME_SIZE, "%s", number);
        snprintf(bench->equipment.customer_events[i], NAME_SIZE, "%s", number);
        if (i < MAX_MONITORS) {
            bench->equipment.monitors[i] = channel_named(number, temperature_unit);
        }
        if (i < MAX_LOOPS) {
            bench->equipment.loops[i] = channel_named(loops[i], temperature_unit);
        }
    }
    bench->map = point_map_create(model_named(model), &bench->equipment);
}

static const struct point *point_at(const struct bench *bench, const char *path)
{
    const struct point *point = point_map_find(bench->map, path);
    if (point == NULL) {
        fail_msg("no point %s", path);
    }
    return point;
}

static struct value shown(const struct bench *bench, const char *path)
{
    struct value value = point_decode(point_at(bench, path), (struct registers){bench, get_word});
    return value.kind == VALUE_TEXT ? value : value_spelled(&value);
}

/* The word, or -1 if the value is refused. */
static int encoded(const struct bench *bench, const char *path, struct value value)
{
    uint16_t word = 0;
    struct error error;
    bool ok = point_encode(bench->map, point_at(bench, path), (struct registers){bench, get_word},
                           &value, &word, &error);
    return ok ? word : -1;
}

static struct value plain(const char *text)
{
    struct value value = value_text("%s", text);
    value.kind = VALUE_PLAIN;
    return value;
}

/* 'W' if it can be written, 'R' if only read, '-' if the driver knows nothing of it. */
static char access_to(const struct point_map *map, uint16_t address)
{
    char access = address == map->model->busy.address || address == map->model->maintenance.address
                      ? 'R'
                      : '-';
    for (size_t i = 0; i < map->point_count; i++) {
        const struct point *point = &map->points[i];
        if (address >= point->address && address < point->address + point->words) {
            access = point->row->writable ? 'W' : 'R';
        }
    }
    for (size_t i = 0; i < map->action_count; i++) {
        if (map->actions[i].address == address) {
            access = 'W';
        }
    }
    return access;
}

#define LOOP "WRRWWWWWWWWW"
#define MONITOR "RWWWWWW"

TEST(every_register_has_the_access_that_the_manuals_give)
{
    char expected[] = "RRRRRWWWWW"
                      "RRWWWWWWWR"
                      "RWWWWWRRRR"
                      "RRRRRRRWRR"
                      "RRRRRRRRRR"
                      "RRRRWRRRRR" LOOP LOOP LOOP LOOP LOOP MONITOR MONITOR MONITOR MONITOR MONITOR
                          MONITOR MONITOR MONITOR "---WR";
    static const char *const names[] = {"ezt-570i", "ezt-570s"};
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        struct bench bench;
        fit_everything(&bench, names[i], 'C');
        char found[182] = "";
        for (uint16_t address = 0; address <= 180; address++) {
            found[address] = access_to(bench.map, address);
        }
        expected[12] = i == 0 ? 'W' : 'R';
        assert_string_equal(found, expected);
        point_map_destroy(bench.map);
    }
}

TEST(the_manuals_clocks_names_and_times_decode)
{
    struct bench bench;
    fit_everything(&bench, "ezt-570s", 'C');
    memcpy(bench.words + 1, (uint16_t[]){0x0A0B, 0x0404, 0x0A1D, 0x0020}, 8);
    assert_string_equal(shown(&bench, "clock").text, "2010-11-04T10:29:32");
    memcpy(bench.words + 31, (uint16_t[]){0x0801, 0x1702, 0x1131}, 6);
    assert_string_equal(shown(&bench, "profile/started").text, "2008-01-23T17:49");
    memcpy(bench.words + 26, (uint16_t[]){0x7453, 0x726F, 0x2065, 0x6554, 0x7473}, 10);
    assert_string_equal(shown(&bench, "profile/name").text, "Store Test");
    memcpy(bench.words + 26, (uint16_t[]){0x4554, 0x5453, 0x3120, 0x3332, 0x2020}, 10);
    assert_string_equal(shown(&bench, "profile/name").text, "TEST 123");
    bench.words[24] = 64;
    bench.words[40] = 2;
    bench.words[41] = 0x1131;
    assert_string_equal(shown(&bench, "profile/step_remaining_s").text, "8269");
    point_map_destroy(bench.map);
}

static int bits_of(const struct bench *bench, const char *const *paths)
{
    int word = 0;
    for (; *paths != NULL; paths++) {
        word |= encoded(bench, *paths, value_bool(true));
    }
    return word;
}

TEST(the_manuals_event_words_and_set_points_encode)
{
    struct bench bench;
    fit_everything(&bench, "ezt-570i", 'C');
    static const char *const events[] = {"customer_events/7", "customer_events/10",
                                         "customer_events/14", "customer_events/15", NULL};
    static const char *const inputs[] = {
        "condensation/use_product",    "condensation/use_monitors/1", "condensation/use_monitors/5",
        "condensation/use_monitors/6", "condensation/use_monitors/7", NULL};
    assert_int_equal(bits_of(&bench, events), 25152);
    assert_int_equal(bits_of(&bench, inputs), 227);
    assert_int_equal(encoded(&bench, "events/1", value_bool(true)), 1);
    assert_int_equal(encoded(&bench, "loops/temperature/setpoint", plain("42.4")), 424);
    bench.words[23] = 25152;
    bench.words[61] = 967;
    assert_string_equal(shown(&bench, "customer_events/10").text, "true");
    assert_string_equal(shown(&bench, "customer_events/11").text, "false");
    assert_string_equal(shown(&bench, "loops/temperature/value").text, "96.7");
    assert_int_equal(point_at(&bench, "monitors/6/alarm/output")->address, 158);
    assert_int_equal(point_at(&bench, "loops/fifth/alarm/hysteresis")->address, 119);
    point_map_destroy(bench.map);
}

TEST(each_model_reads_both_codes_for_a_high_alarm_and_writes_its_own)
{
    static const char *const names[] = {"ezt-570i", "ezt-570s"};
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        struct bench bench;
        fit_everything(&bench, names[i], 'C');
        bench.words[66] = 1;
        bench.words[121] = 3;
        assert_string_equal(shown(&bench, "loops/temperature/alarm/type").text, "high");
        assert_string_equal(shown(&bench, "monitors/1/alarm/type").text, "high");
        assert_int_equal(encoded(&bench, "monitors/1/alarm/type", plain("high")), i == 0 ? 3 : 1);
        assert_int_equal(encoded(&bench, "monitors/1/alarm/type", plain("deviation_low")), -1);
        char buffer[FLAG_NAME_SIZE];
        assert_string_equal(point_flag_name(point_at(&bench, "notices"), 6, buffer),
                            i == 0 ? "unknown_59_6" : "vibration_inhibit");
        point_map_destroy(bench.map);
    }
}

TEST(the_ramp_rate_limit_depends_on_the_temperature_unit)
{
    for (const char *unit = "CF"; *unit != '\0'; unit++) {
        struct bench bench;
        fit_everything(&bench, "ezt-570i", *unit);
        assert_int_equal(encoded(&bench, "condensation/ramp_rate_limit", plain("18")),
                         *unit == 'F' ? 180 : -1);
        point_map_destroy(bench.map);
    }
}

TEST(what_no_table_lists_is_shown_and_leftovers_are_not)
{
    struct bench bench;
    fit_everything(&bench, "ezt-570i", 'C');
    bench.words[21] = 7;
    bench.words[26] = 0x0AC3;
    bench.words[38] = 4;
    assert_string_equal(shown(&bench, "condensation/monitor_mode").text, "unknown_0");
    assert_string_equal(shown(&bench, "light").text, "unknown_7");
    assert_string_equal(shown(&bench, "profile/name").text, "??");
    assert_string_equal(shown(&bench, "profile/started").text, "null");
    assert_string_equal(shown(&bench, "profile/step").text, "null");
    bench.words[24] = 16;
    bench.words[42] = 8192;
    bench.words[43] = 3;
    assert_string_equal(shown(&bench, "profile/step").text, "4");
    assert_string_equal(shown(&bench, "profile/wait_digital_input").text, "3");
    assert_string_equal(shown(&bench, "profile/wait_value").text, "null");
    point_map_destroy(bench.map);
}

TEST(numbers_are_scaled_in_decimal_and_never_wrapped)
{
    static const struct {
        const char *text;
        int word;
    } cases[] = {
        {"5.1", 51},        {"1.15", 12},    {"-1.15", 0x10000 - 12},
        {"0.04", 0},        {"0.05", 1},     {"-0", 0},
        {"1e-300", 0},      {"8.5e1", 850},  {"+85", 850},
        {"3276.74", 32767}, {"3276.75", -1}, {"-3276.8", 0x8000},
        {"-3276.9", -1},    {"6553.6", -1},  {"1e300", -1},
        {"1e999", -1},      {"nan", -1},     {"0x10", -1},
        {"8,5", -1},        {"", -1},        {"8 5", -1},
        {"--5", -1},
    };
    struct bench bench;
    fit_everything(&bench, "ezt-570i", 'C');
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assert_int_equal(encoded(&bench, "defrost/setpoint", plain(cases[i].text)), cases[i].word);
    }
    assert_int_equal(encoded(&bench, "defrost/setpoint", value_text("85")), -1);
    assert_int_equal(encoded(&bench, "defrost/setpoint", value_bool(true)), -1);
    assert_int_equal(encoded(&bench, "light", value_scaled(1, 0)), -1);
    int32_t steps = 0;
    assert_true(decimal_to_steps(1.005, 2, &steps));
    assert_int_equal(steps, 101);
    point_map_destroy(bench.map);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_register_has_the_access_that_the_manuals_give),
        cmocka_unit_test(the_manuals_clocks_names_and_times_decode),
        cmocka_unit_test(the_manuals_event_words_and_set_points_encode),
        cmocka_unit_test(each_model_reads_both_codes_for_a_high_alarm_and_writes_its_own),
        cmocka_unit_test(the_ramp_rate_limit_depends_on_the_temperature_unit),
        cmocka_unit_test(what_no_table_lists_is_shown_and_leftovers_are_not),
        cmocka_unit_test(numbers_are_scaled_in_decimal_and_never_wrapped),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
