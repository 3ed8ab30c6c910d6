/* Telling a line that has fallen silent from one on which some controllers have. */
#include "tests/unit/rig/profiles.h"

enum {
    ONLINE_FLAG = 0,
    EVENTS = 22,
    TEMPERATURE = 61,
    BUSY_FLAG = 180,
};

#define EVERYONE UINT32_MAX

static struct rig *started(const char *model, size_t chambers)
{
    struct rig *rig = rig_create(model, chambers);
    rig_start(rig);
    return rig;
}

/* A bit for each controller. The others are switched on. */
static void switch_off(struct rig *rig, uint32_t controllers)
{
    for (size_t i = 0; i < rig->count; i++) {
        rig->controllers[i].off = (controllers >> i & 1U) != 0;
    }
    rig->record_count = 0;
}

TEST(a_silent_line_is_noticed_5_s_after_the_first_unanswered_request)
{
    static const char *const names[] = {"ezt-570i", "ezt-570s", "ezt-430i"};
    static const size_t sizes[] = {2, 3, 8, 31};
    for (size_t i = 0; i < COUNT_OF(names) * COUNT_OF(sizes); i++) {
        struct rig *rig = started(names[i % COUNT_OF(names)], sizes[i / COUNT_OF(names)]);
        rig_run(rig, MILLISECONDS(20000 + 170 * i));
        assert_true(rig_silent_at(rig) == LONG_AGO);
        switch_off(rig, EVERYONE);
        rig_run(rig, SECONDS(6));
        assert_int_equal(rig_silent_at(rig), rig->records[0].began + SECONDS(5));
        rig_destroy(rig);
    }
}

TEST(a_chamber_alone_on_its_line_is_offline_within_6_s)
{
    struct rig *rig = started("ezt-570i", 1);
    switch_off(rig, EVERYONE);
    rig_run(rig, SECONDS(6));
    assert_false(chamber_is_online(rig->controllers[0].chamber));
    rig_run(rig, SECONDS(600));
    assert_true(rig_silent_at(rig) == LONG_AGO); /* only probes have failed since */
    rig_destroy(rig);
}

struct listener {
    struct device *device;
    nanos told_at; /* of the first update that showed the silence */
};

static void ignore_range(void *owner, struct range range)
{
    (void)owner;
    (void)range;
}

static void ignore_words(void *owner, struct range range, const uint16_t *words, nanos now)
{
    (void)owner;
    (void)range;
    (void)words;
    (void)now;
}

static void note_silence(void *owner, nanos now)
{
    struct listener *listener = owner;
    if (device_line_silent_at(listener->device) != LONG_AGO) {
        listener->told_at = earlier(listener->told_at, now);
    }
}

TEST(every_owner_is_told_at_once_even_in_the_middle_of_an_exchange)
{
    static const struct device_ops ops = {ignore_words, note_silence};
    struct line_config line = {.baud = 9600, .parity = 'E', .timeout = SECONDS(2)};
    struct scheduler *scheduler = scheduler_create(&line, NULL, NULL);
    struct listener listeners[8];
    for (size_t i = 0; i < COUNT_OF(listeners); i++) {
        struct plan_setup setup = {
            .limits = {&(struct range){0, 60}, 1, .max_count = 60},
            .needs = &(struct field){{0, 10}, POLL_LIVE},
            .need_count = 1,
            .live_period = SECONDS(1),
            .pace = {.poll_rest = MILLISECONDS(500), .exchanges_in_10_s = 30},
            .forget = ignore_range,
            .owner = &listeners[i]};
        listeners[i] =
            (struct listener){scheduler_join(scheduler, (uint8_t)(i + 1), &setup, &ops), NEVER};
    }
    nanos cut_at = NEVER;
    nanos now = 0;
    while (now < SECONDS(20)) {
        nanos wake_at = NEVER;
        struct exchange *exchange = scheduler_next(scheduler, now, &wake_at);
        if (exchange == NULL) {
            now = wake_at;
            continue;
        }
        cut_at = now >= SECONDS(10) ? earlier(cut_at, now) : NEVER;
        exchange->outcome = now >= cut_at ? OUTCOME_SILENCE : OUTCOME_OK;
        now = exchange->ended = now + (now >= cut_at ? line.timeout : MILLISECONDS(50));
        if (wake_at < now) {
            assert_null(scheduler_next(scheduler, wake_at, &wake_at));
        }
        scheduler_finish(scheduler);
    }
    for (size_t i = 0; i < COUNT_OF(listeners); i++) {
        assert_int_equal(listeners[i].told_at, cut_at + SECONDS(5));
    }
    scheduler_stop(scheduler, now);
    scheduler_destroy(scheduler);
}

TEST(an_idle_line_with_probes_and_lost_replies_is_not_silent)
{
    struct rig *rig = rig_create("ezt-570s", 4);
    for (size_t i = 0; i < rig->count; i++) {
        rig->controllers[i].config.poll_period = SECONDS(60);
    }
    rig_start(rig);
    switch_off(rig, 0xE);
    rig_run(rig, SECONDS(60));
    for (int i = 0; i < 50; i++) {
        rig->controllers[0].lost_reads = 2;
        rig_run(rig, SECONDS(37));
    }
    assert_true(rig_silent_at(rig) == LONG_AGO);
    rig_destroy(rig);
}

TEST(one_lost_exchange_with_a_long_time_out_is_not_a_silent_line_but_two_are)
{
    struct rig *rig = rig_create("ezt-570s", 1);
    rig->line.timeout = SECONDS(20);
    rig_start(rig);
    rig->controllers[0].lost_reads = 1;
    rig_run(rig, SECONDS(60));
    assert_true(rig_silent_at(rig) == LONG_AGO);
    rig->controllers[0].lost_reads = 2;
    rig_run(rig, SECONDS(60));
    assert_true(rig_silent_at(rig) != LONG_AGO);
    rig_destroy(rig);
}

TEST(the_pauses_of_a_profile_transfer_are_not_silence)
{
    struct rig *rig = simulated("ezt-570i", 1);
    rig_tell(rig, "1 fault drop function=16 register=230 count=1");
    rig_tell(rig, "1 fault drop function=16 register=215 count=1");
    give_load(rig, 0, test_profile("LONG", 20), false, NULL);
    rig_await(rig, 1);
    assert_int_equal(chamber_status(rig->controllers[0].chamber)->failed_exchanges, 2);
    assert_true(rig_silent_at(rig) == LONG_AGO);
    rig_destroy(rig);
}

TEST(when_the_line_answers_again_every_class_is_read_again_promptly)
{
    static const uint16_t registers[] = {TEMPERATURE, EVENTS, ONLINE_FLAG, BUSY_FLAG};
    struct rig *rig = started("ezt-570i", 8);
    rig_run(rig, SECONDS(100));
    switch_off(rig, EVERYONE);
    rig_run(rig, SECONDS(7));
    switch_off(rig, 0);
    rig_run(rig, SECONDS(20));
    for (size_t i = 0; i < rig->count; i++) {
        for (size_t k = 0; k < COUNT_OF(registers); k++) {
            assert_true(rig_cadence(rig, i, registers[k]).reads > 0);
        }
        assert_string_equal(rig->controllers[i].told, "online ");
    }
    rig_destroy(rig);
}

static void assert_half_off_is_no_silence(size_t chambers, uint32_t half, nanos when)
{
    struct rig *rig = started("ezt-570s", chambers);
    rig_run(rig, when);
    switch_off(rig, half);
    rig_run(rig, SECONDS(10 + 3 * chambers));
    assert_true(rig_silent_at(rig) == LONG_AGO);
    for (size_t i = 0; i < chambers; i++) {
        assert_string_equal(rig->controllers[i].told,
                            rig->controllers[i].off ? "online offline " : "online ");
    }
    rig_destroy(rig);
}

TEST(no_half_of_up_to_seven_controllers_makes_the_line_silent)
{
    for (size_t chambers = 2; chambers <= 7; chambers++) {
        for (uint32_t half = 0; half < 1U << chambers; half++) {
            if ((size_t)__builtin_popcount(half) == chambers / 2) {
                assert_half_off_is_no_silence(chambers, half, MILLISECONDS(71 * half));
            }
        }
    }
}

TEST(nor_does_a_run_of_neighbours_or_every_other_controller_on_a_longer_line)
{
    for (size_t chambers = 8; chambers <= RIG_MAX_CHAMBERS; chambers++) {
        uint32_t run = (1U << chambers / 2) - 1;
        const uint32_t halves[] = {run, run << chambers / 4, ~run, 0x55555555, 0xAAAAAAAA};
        for (size_t i = 0; i < COUNT_OF(halves); i++) {
            assert_half_off_is_no_silence(chambers, halves[i], MILLISECONDS(97 * chambers * i));
        }
    }
}

/* Only four controllers can be tried in 5 s, and on a long line all four may be among the dead. */
TEST(a_half_that_is_taken_for_a_silent_line_takes_no_healthy_chamber_offline)
{
    struct rig *rig = started("ezt-570i", 16);
    switch_off(rig, EVERYONE);
    rig_run(rig, MILLISECONDS(5500));
    assert_true(rig_silent_at(rig) != LONG_AGO);
    uint32_t half = 0;
    for (size_t i = 0; i < rig->record_count; i++) {
        half |= 1U << (rig->records[i].exchange.device - 1U);
    }
    for (uint32_t bit = 1; __builtin_popcount(half) < 8; bit <<= 1U) {
        half |= bit;
    }
    switch_off(rig, half);
    rig_run(rig, SECONDS(90));
    for (size_t i = 0; i < rig->count; i++) {
        if (!rig->controllers[i].off) {
            assert_string_equal(rig->controllers[i].told, "online ");
            assert_in_range(rig_cadence(rig, i, TEMPERATURE).longest, 0, SECONDS(25));
        }
    }
    rig_destroy(rig);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_silent_line_is_noticed_5_s_after_the_first_unanswered_request),
        cmocka_unit_test(a_chamber_alone_on_its_line_is_offline_within_6_s),
        cmocka_unit_test(every_owner_is_told_at_once_even_in_the_middle_of_an_exchange),
        cmocka_unit_test(an_idle_line_with_probes_and_lost_replies_is_not_silent),
        cmocka_unit_test(one_lost_exchange_with_a_long_time_out_is_not_a_silent_line_but_two_are),
        cmocka_unit_test(the_pauses_of_a_profile_transfer_are_not_silence),
        cmocka_unit_test(when_the_line_answers_again_every_class_is_read_again_promptly),
        cmocka_unit_test(no_half_of_up_to_seven_controllers_makes_the_line_silent),
        cmocka_unit_test(nor_does_a_run_of_neighbours_or_every_other_controller_on_a_longer_line),
        cmocka_unit_test(a_half_that_is_taken_for_a_silent_line_takes_no_healthy_chamber_offline),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
