/* More commands than the line can carry, for a long time on the virtual clock. */
#include <malloc.h>
#include <stdio.h>

#include "gateway/base/memory.h"
#include "tests/unit/rig/plant.h"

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

static void on_result(struct chamber_observer *observer, struct chamber *chamber,
                      const struct result *result)
{
    (void)chamber;
    struct tally *tally = CONTAINER_OF(observer, struct tally, observer);
    tally->done += result->problem == NULL;
    tally->busy += result->problem != NULL && result->problem->code == PROBLEM_BUSY;
}

/* Twenty commands a second. Returns the most memory that was in use. */
static size_t flood_for_a_minute(struct plant *plant, size_t *given)
{
    static const char clients[CLIENTS];
    size_t peak = 0;
    plant->record_count = 0;
    for (int i = 0; i < 60 * 20; i++) {
        char value[16];
        snprintf(value, sizeof value, "%zu", *given % 97);
        plant_give_set(plant, *given % CHAMBERS, &clients[*given / CHAMBERS % CLIENTS],
                       "loops/temperature/setpoint", value);
        assert_in_range(++*given - plant->note_count, 0, CHAMBERS * LONGEST_QUEUE);
        plant_run(plant, MILLISECONDS(50));
        peak = allocated_bytes() > peak ? allocated_bytes() : peak;
    }
    return peak;
}

TEST(five_times_what_the_line_carries_gets_busy_while_memory_stays_flat_and_polls_go_on)
{
    struct plant *plant = plant_create("ezt-570i", CHAMBERS);
    plant_start(plant);
    struct tally tallies[CHAMBERS];
    for (size_t i = 0; i < CHAMBERS; i++) {
        tallies[i] = (struct tally){.observer.on_result = on_result};
        chamber_observe(plant->controllers[i].chamber, &tallies[i].observer);
    }

    size_t given = 0;
    size_t first_peak = flood_for_a_minute(plant, &given);
    for (int minute = 1; minute < 20; minute++) {
        assert_in_range(flood_for_a_minute(plant, &given), 1, first_peak + 4096);
        for (size_t i = 0; i < CHAMBERS; i++) {
            assert_true(plant_cadence(plant, i, TEMPERATURE).longest < SECONDS(10));
            assert_true(chamber_is_online(plant->controllers[i].chamber));
        }
    }

    plant_await(plant, given);
    assert_int_equal(plant->note_count, given);
    for (size_t i = 0; i < CHAMBERS; i++) {
        assert_in_range(tallies[i].done, 1, given / CHAMBERS / 5);
        assert_true(tallies[i].busy > 0);
        chamber_unobserve(&tallies[i].observer);
    }
    plant_destroy(plant);
}

static void switch_all(struct plant *plant, bool on)
{
    for (size_t i = 0; i < plant->count; i++) {
        plant->controllers[i].off = !on;
    }
}

TEST(what_commands_owed_when_the_line_died_is_forgotten_when_it_returns)
{
    /* So many that their probes never leave the line idle. */
    struct plant *plant = plant_create("ezt-430i", PLANT_MAX_CHAMBERS);
    plant_start(plant);
    switch_all(plant, false);
    for (int second = 0; second < 300; second++) {
        for (size_t i = 0; i < plant->count; i++) {
            plant_give_set(plant, i, plant, "events/chamber", "on");
        }
        plant_run(plant, SECONDS(1));
    }
    switch_all(plant, true);
    size_t first = 0;
    while (!chamber_is_online(plant->controllers[first].chamber)) {
        plant_run(plant, MILLISECONDS(1));
        first = (first + 1) % plant->count;
    }

    plant->record_count = 0;
    plant_give_set(plant, first, plant, "events/chamber", "on");
    plant_run(plant, SECONDS(1));
    assert_true(plant->records[0].is_job);
    plant_destroy(plant);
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
