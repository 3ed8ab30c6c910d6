/* More commands than the line can carry, for a long time on the virtual clock. */
#include <malloc.h>
#include <stdio.h>

#include "gateway/base/memory.h"
#include "tests/unit/rig/rig.h"

enum {
    CHAMBERS = 2,
    CLIENTS = 4,
    LONGEST_QUEUE = 64, /* for each chamber */
    TEMPERATURE = 61,
};

/* A sanitizer has an allocator of its own, which mallinfo2() does not see. */
__attribute__((weak)) size_t
sanitizers_allocated_bytes(void) __asm__("__sanitizer_get_current_allocated_bytes");

static size_t allocated_bytes(void)
{
    return sanitizers_allocated_bytes != NULL ? sanitizers_allocated_bytes() : mallinfo2().uordblks;
}

struct tally {
    struct chamber_observer observer;
    size_t done;
    size_t busy;
};

static void on_result(void *context, const struct chamber *chamber, const struct result *result)
{
    (void)chamber;
    struct tally *tally = context;
    tally->done += result->error == NULL;
    tally->busy += result->error != NULL && result->error->code == ERROR_BUSY;
}

/* Twenty commands a second, of a kind that is never merged. Returns the most memory that was in
 * use. */
static size_t flood_for_a_minute(struct rig *rig, size_t *given)
{
    static const char clients[CLIENTS];
    size_t peak = 0;
    rig->record_count = 0;
    for (int i = 0; i < 60 * 20; i++) {
        char value[16];
        snprintf(value, sizeof value, "%zu", *given / 97 % 2);
        rig_give_set(rig, *given % CHAMBERS, &clients[*given / CHAMBERS % CLIENTS], "light", value);
        assert_in_range(++*given - rig->note_count, 0, CHAMBERS * LONGEST_QUEUE);
        rig_run(rig, MILLISECONDS(50));
        peak = allocated_bytes() > peak ? allocated_bytes() : peak;
    }
    return peak;
}

TEST(five_times_what_the_line_carries_gets_busy_while_memory_stays_flat_and_polls_go_on)
{
    struct rig *rig = rig_create("ezt-570i", CHAMBERS);
    rig_start(rig);
    struct tally tallies[CHAMBERS];
    for (size_t i = 0; i < CHAMBERS; i++) {
        tallies[i] = (struct tally){.observer.on_result = on_result};
        chamber_observe(rig->controllers[i].chamber, &tallies[i].observer, &tallies[i]);
    }

    size_t given = 0;
    size_t first_peak = flood_for_a_minute(rig, &given);
    for (int minute = 1; minute < 20; minute++) {
        assert_in_range(flood_for_a_minute(rig, &given), 1, first_peak + 4096);
        for (size_t i = 0; i < CHAMBERS; i++) {
            assert_true(rig_cadence(rig, i, TEMPERATURE).longest < SECONDS(10));
            assert_true(chamber_is_online(rig->controllers[i].chamber));
        }
    }

    rig_await(rig, given);
    assert_int_equal(rig->note_count, given);
    for (size_t i = 0; i < CHAMBERS; i++) {
        assert_in_range(tallies[i].done, 1, given / CHAMBERS / 5);
        assert_true(tallies[i].busy > 0);
        chamber_unobserve(&tallies[i].observer);
    }
    rig_destroy(rig);
}

static void switch_all(struct rig *rig, bool on)
{
    for (size_t i = 0; i < rig->count; i++) {
        rig->controllers[i].off = !on;
    }
}

TEST(what_commands_owed_when_the_line_died_is_forgotten_when_it_returns)
{
    /* So many that their probes never leave the line idle. */
    struct rig *rig = rig_create("ezt-430i", RIG_MAX_CHAMBERS);
    rig_start(rig);
    switch_all(rig, false);
    for (int second = 0; second < 300; second++) {
        for (size_t i = 0; i < rig->count; i++) {
            rig_give_set(rig, i, rig, "events/chamber", "on");
        }
        rig_run(rig, SECONDS(1));
    }
    switch_all(rig, true);
    size_t first = 0;
    while (!chamber_is_online(rig->controllers[first].chamber)) {
        rig_run(rig, MILLISECONDS(1));
        first = (first + 1) % rig->count;
    }

    rig->record_count = 0;
    rig_give_set(rig, first, rig, "events/chamber", "on");
    rig_run(rig, SECONDS(1));
    assert_true(rig->records[0].is_job);
    rig_destroy(rig);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(
            five_times_what_the_line_carries_gets_busy_while_memory_stays_flat_and_polls_go_on),
        cmocka_unit_test(what_commands_owed_when_the_line_died_is_forgotten_when_it_returns),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
