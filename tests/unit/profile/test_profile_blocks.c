/* The EZT-570's profile blocks: the manuals' worked examples, and what a raw block may hold. */
#include "drivers/ezt570/profile.h"
#include "tests/unit/profile/profile_bench.h"

#define FIRST "{'time': 90, 'events': [], 'setpoints': {'loop1': 0, 'loop2': 0, 'loop3': 0}}"

#define assert_block(bench, block, ...)                                                            \
    do {                                                                                           \
        const uint16_t expected[MAX_BLOCK_WORDS] = {__VA_ARGS__};                                  \
        uint16_t words[MAX_BLOCK_WORDS];                                                           \
        (bench).format.encode(&(bench).profile, block, words);                                     \
        assert_memory_equal(words, expected, sizeof words);                                        \
    } while (0)

static const uint16_t good_blocks[2][MAX_BLOCK_WORDS] = {
    {1, 0x1B02, 0x1700, 0x1131, 0x454A, 0x4453, 0x3232, 0x2041, 0x2020, 1},
    {0, 0x011E, 1, 0, 0, 1, 0, 250, 1, 0, 250},
};

static bool decode_with(const struct profile_format *format, struct bench *bench, size_t block,
                        size_t word, uint16_t value)
{
    uint16_t words[MAX_BLOCK_WORDS];
    memcpy(words, good_blocks[block], sizeof words);
    words[word] = value;
    return format->decode(&bench->profile, block, words, &bench->error);
}

TEST(the_manuals_examples_of_a_name_a_date_and_a_time_are_encoded)
{
    struct bench bench;
    bench_init(&bench);
    bench.target.now.year = 0;
    assert_true(bench_load(&bench, "{'name': 'JESD22A', 'autostart': {'at': '2010-02-23T17:49'},"
                                   "'steps': [" FIRST "]}"));
    assert_block(bench, 0, 1, 0x0A02, 0x1702, 0x1131, 0x454A, 0x4453, 0x3232, 0x2041, 0x2020, 1);
    assert_block(bench, 1, 0, 0x011E, 0, 0, 0, 0, 0, 0, 1, 0);

    bench.profile.autostart.at.month = 5; /* when the 23rd was a Sunday */
    assert_block(bench, 0, 1, 0x0A05, 0x1700, 0x1131, 0x454A, 0x4453, 0x3232, 0x2041, 0x2020, 1);
}

TEST(an_autostart_by_weekday_or_none_fills_the_date_as_the_controller_does)
{
    struct bench bench;
    bench_init(&bench);
    assert_true(bench_load(&bench, "{'name': 'A', 'soak_band': {'humidity': 2.5}, 'autostart':"
                                   "{'weekday': 'monday', 'time': '6:05'}, 'steps': [" FIRST "]}"));
    assert_block(bench, 0, 2, 1, 0x0101, 0x0605, 0x2041, 0x2020, 0x2020, 0x2020, 0x2020, 1, 0, 25);
    bench.profile.autostart.kind = AUTOSTART_NONE;
    assert_block(bench, 0, 0, 1, 256, 0, 0x2041, 0x2020, 0x2020, 0x2020, 0x2020, 1, 0, 25);
}

TEST(steps_inherit_set_points_and_events_but_not_soaks_waits_or_jumps)
{
    struct bench bench;
    bench_init(&bench);
    assert_true(bench_load(
        &bench, "{'name': 'A', 'steps': ["
                "{'time': '999:59:59', 'events': ['chamber', 'purge'], 'customer_events': ['fan'],"
                " 'setpoints': {'temperature': -39.95, 'humidity': 0, 'product': 0},"
                " 'guaranteed_soak': ['temperature', 'product'], 'wait': {'digital_input': 8},"
                " 'jump': {'to': 3, 'count': 999}},"
                "{'time': 0, 'setpoints': {'humidity': 50.05},"
                " 'wait': {'monitor': 'probe', 'value': -0.1}},"
                "{'time': 1, 'events': ['event2'], 'customer_events': [],"
                " 'wait': {'loop': 'product', 'value': 85}}]}"));
    assert_block(bench, 1, 999, 0x3B3B, 9, 2, 0x1005, 0, 0, 0, 3, 999, (uint16_t)-400);
    assert_block(bench, 2, 0, 0, 9, 2, 0, 0, 1, 0xFFFF, 1, 0, (uint16_t)-400, 501);
    assert_block(bench, 3, 0, 1, 2, 0, 0, 4, 0, 850, 1, 0, (uint16_t)-400, 501);
}

TEST(words_that_the_manuals_do_not_list_are_refused)
{
    static const struct {
        size_t block;
        size_t word;
        uint16_t value;
        enum error_code code;
        const char *message;
    } cases[] = {
        {0, 0, 3, ERROR_OUT_OF_RANGE, "header: autostart mode: 3 is not from 0 to 2"},
        {0, 1, 0x6401, ERROR_OUT_OF_RANGE, "autostart year: 100 is not from 0 to 99"},
        {0, 1, 0x1B00, ERROR_OUT_OF_RANGE, "autostart month: 0"},
        {0, 1, 0x1B0D, ERROR_OUT_OF_RANGE, "autostart month: 13"},
        {0, 2, 0x0000, ERROR_OUT_OF_RANGE, "autostart day: 0"},
        {0, 2, 0x2000, ERROR_OUT_OF_RANGE, "autostart day: 32"},
        {0, 2, 0x0107, ERROR_OUT_OF_RANGE, "autostart weekday: 7"},
        {0, 3, 0x1800, ERROR_OUT_OF_RANGE, "autostart hour: 24"},
        {0, 3, 0x003C, ERROR_OUT_OF_RANGE, "autostart minute: 60"},
        {0, 8, 0x0020, ERROR_INVALID, "name: character 10 has the code 0"},
        {0, 4, 0x207F, ERROR_INVALID, "name: character 1 has the code 127"},
        {0, 9, 0, ERROR_OUT_OF_RANGE, "number of steps: 0 is not from 1 to 99"},
        {0, 9, 100, ERROR_OUT_OF_RANGE, "number of steps: 100"},
        {1, 0, 1000, ERROR_OUT_OF_RANGE, "step 1: hours: 1000 is not from 0 to 999"},
        {1, 1, 0x3C00, ERROR_OUT_OF_RANGE, "minutes: 60"},
        {1, 1, 0x003C, ERROR_OUT_OF_RANGE, "seconds: 60"},
        {1, 2, 0x8000, ERROR_INVALID, "step 1: events: 32768 sets an unassigned bit"},
        {1, 3, 0x8000, ERROR_INVALID, "customer events: 32768"},
        {1, 4, 0x2000, ERROR_INVALID, "bits 0 to 12 are allowed"},
        {1, 5, 32, ERROR_INVALID, "wait for a loop: 32"},
        {1, 6, 256, ERROR_INVALID, "wait for a monitor: 256"},
        {1, 4, 32, ERROR_INVALID, "step 1: wait: there are 2 waits"},
        {1, 5, 3, ERROR_INVALID, "there are 2 waits"},
        {1, 6, 3, ERROR_INVALID, "there are 3 waits"},
        {1, 8, 0, ERROR_OUT_OF_RANGE, "jump step: 0 is not from 1 to 99"},
        {1, 8, 100, ERROR_OUT_OF_RANGE, "jump step: 100"},
        {1, 9, 1000, ERROR_OUT_OF_RANGE, "jump count: 1000 is not from 0 to 999"},
    };
    struct bench bench;
    bench_init(&bench);
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assert_false(
            decode_with(&bench.format, &bench, cases[i].block, cases[i].word, cases[i].value));
        assert_error(bench.error, cases[i].code, cases[i].message);
    }
}

TEST(a_570s_takes_ten_times_the_hours)
{
    struct bench bench;
    bench_init(&bench);
    assert_true(decode_with(&ezt_570s_profiles, &bench, 1, 0, 9999));
    assert_int_equal(bench.profile.steps[0].seconds, 9999 * 3600 + 90);
    assert_false(decode_with(&ezt_570s_profiles, &bench, 1, 0, 10000));
}

TEST(harmless_leftovers_are_accepted_and_not_kept)
{
    static const uint16_t blocks[2][MAX_BLOCK_WORDS] = {
        {0, 0xFFFF, 0, 0xFFFF, 0x2041, 0x2020, 0x2020, 0x2020, 0x2020, 1},
        {0, 1, 1, 0, 0, 0, 0, 850, 77, 0, 250},
    };
    struct bench bench;
    bench_init(&bench);
    for (size_t block = 0; block < 2; block++) {
        assert_true(bench.format.decode(&bench.profile, block, blocks[block], &bench.error));
        assert_true(profile_check_block(&bench.profile, block, &bench.target, &bench.error));
    }
    assert_block(bench, 0, 0, 1, 256, 0, 0x2041, 0x2020, 0x2020, 0x2020, 0x2020, 1);
    assert_block(bench, 1, 0, 1, 1, 0, 0, 0, 0, 0, 1, 0, 250);
}

TEST(a_block_is_checked_before_the_next_has_come)
{
    struct bench bench;
    bench_init(&bench);
    assert_true(decode_with(&bench.format, &bench, 0, 9, 99));
    assert_true(profile_check_block(&bench.profile, 0, &bench.target, &bench.error));
    assert_true(decode_with(&bench.format, &bench, 1, 10, 1251));
    assert_false(profile_check_block(&bench.profile, 1, &bench.target, &bench.error));
    assert_error(bench.error, ERROR_OUT_OF_RANGE, "step 1: setpoints.temperature: 125.1");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_manuals_examples_of_a_name_a_date_and_a_time_are_encoded),
        cmocka_unit_test(an_autostart_by_weekday_or_none_fills_the_date_as_the_controller_does),
        cmocka_unit_test(steps_inherit_set_points_and_events_but_not_soaks_waits_or_jumps),
        cmocka_unit_test(words_that_the_manuals_do_not_list_are_refused),
        cmocka_unit_test(a_570s_takes_ten_times_the_hours),
        cmocka_unit_test(harmless_leftovers_are_accepted_and_not_kept),
        cmocka_unit_test(a_block_is_checked_before_the_next_has_come),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
