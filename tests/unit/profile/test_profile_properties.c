/* Round trips of seeded random profiles. A failure names the seed that repeats it. */
#include <stdio.h>
#include <stdlib.h>

#include "tests/unit/profile/profile_bench.h"

enum {
    SEEDS = 150,
    DAMAGED_FILES = 600,
};

typedef uint16_t blocks_t[PROFILE_MAX_STEPS + 1][MAX_BLOCK_WORDS];

static void require(bool holds, uint64_t seed, const char *what)
{
    if (!holds) {
        fail_msg("seed %u: %s", (unsigned)seed, what);
    }
}

static void name_everything(struct equipment *equipment)
{
    *equipment = (struct equipment){.loop_count = MAX_LOOPS, .monitor_count = MAX_MONITORS};
    for (int i = 0; i < MAX_EVENTS; i++) {
        equipment->loops[i % MAX_LOOPS] = channel_named(value_text("zone%d", i).text, 'C');
        equipment->monitors[i % MAX_MONITORS] = channel_named(value_text("probe%d", i).text, 'C');
        snprintf(equipment->events[i], NAME_SIZE, "relay%d", i);
        snprintf(equipment->customer_events[i], NAME_SIZE, "%d", i + 1);
    }
}

/* Odd seeds go by names, even ones by position. */
static void set_up(struct bench *bench, uint64_t seed)
{
    bench_init(bench);
    name_everything(&bench->equipment);
    bench->target = profile_target_of(&bench->model, NULL, seed % 2 ? &bench->equipment : NULL);
}

static char *words_to_json(struct bench *bench, blocks_t blocks, uint64_t seed)
{
    memset(&bench->profile, 0, sizeof bench->profile);
    for (size_t block = 0; block <= bench->profile.step_count; block++) {
        require(bench->format.decode(&bench->profile, block, blocks[block], &bench->error), seed,
                bench->error.message);
    }
    json_t *json = profile_to_json(&bench->profile, bench->target.equipment);
    char *text = json_dumps(json, JSON_REAL_PRECISION(15));
    json_decref(json);
    return text;
}

static void read_and_check(struct bench *bench, const char *text, uint64_t seed)
{
    require(profile_from_bytes(&bench->profile, text, strlen(text), bench->target.equipment,
                               &bench->error) &&
                profile_check(&bench->profile, &bench->target, &bench->error),
            seed, bench->error.message);
}

static void json_to_words(struct bench *bench, const char *text, blocks_t blocks, uint64_t seed)
{
    read_and_check(bench, text, seed);
    for (size_t block = 0; block <= bench->profile.step_count; block++) {
        bench->format.encode(&bench->profile, block, blocks[block]);
    }
}

/* As the controller writes it, with stale lines and spare columns or without. */
static char *words_to_file(blocks_t blocks, size_t lines, bool has_spares)
{
    char *text = NULL;
    size_t size = 0;
    FILE *out = open_memstream(&text, &size);
    for (size_t line = 0; line < lines; line++) {
        for (size_t column = 0; column < MAX_BLOCK_WORDS; column++) {
            int word = (int16_t)blocks[line][column];
            fputs(column > 0 ? "," : "", out);
            if (column >= 10 || (line > 0 && column == 7)) {
                fprintf(out, word % 20 == 0 ? "%.0f" : "%.1f", word / 10.0);
            } else {
                fprintf(out, "%d", word);
            }
        }
        fputs(has_spares ? ",0,0\r\n" : "\r\n", out);
    }
    fclose(out);
    return text;
}

TEST(json_to_words_to_json_is_the_identity)
{
    for (uint64_t seed = 1; seed <= SEEDS; seed++) {
        struct bench bench;
        set_up(&bench, seed);
        blocks_t source = {{0}};
        random_blocks(&(uint64_t){seed}, source);
        char *json = words_to_json(&bench, source, seed);

        blocks_t sent = {{0}};
        json_to_words(&bench, json, sent, seed);
        char *again = words_to_json(&bench, sent, seed);
        require(strcmp(json, again) == 0, seed, "the JSON has changed");
        free(again);
        free(json);
    }
}

TEST(a_controllers_file_to_json_to_words_is_the_identity)
{
    for (uint64_t seed = 1; seed <= SEEDS; seed++) {
        struct bench bench;
        set_up(&bench, seed);
        uint64_t random = seed + SEEDS;
        blocks_t saved = {{0}};
        random_blocks(&random, saved); /* leaves stale lines behind */
        size_t lines = random_blocks(&random, saved) + 1;
        char *file =
            words_to_file(saved, random_below(&random, 2) ? 100 : lines, random_below(&random, 2));
        read_and_check(&bench, file, seed);
        json_t *json = profile_to_json(&bench.profile, bench.target.equipment);
        char *text = json_dumps(json, JSON_REAL_PRECISION(15));

        blocks_t sent = {{0}};
        json_to_words(&bench, text, sent, seed);
        require(memcmp(sent, saved, lines * sizeof sent[0]) == 0, seed, "the words have changed");
        free(text);
        json_decref(json);
        free(file);
    }
}

TEST(a_damaged_file_is_refused_in_words_or_can_be_sent)
{
    static const char damage[] = "0123456789-.,;\"\n{}[]: e";
    unsigned refused = 0;
    for (uint64_t seed = 1; seed <= DAMAGED_FILES; seed++) {
        struct bench bench;
        set_up(&bench, seed);
        uint64_t random = seed;
        blocks_t blocks = {{0}};
        size_t lines = random_blocks(&random, blocks) + 1;
        char *text =
            seed % 4 < 2 ? words_to_file(blocks, lines, true) : words_to_json(&bench, blocks, seed);
        size_t size = strlen(text);
        text[random_below(&random, (unsigned)size)] = damage[random_below(&random, sizeof damage)];
        if (profile_from_bytes(&bench.profile, text, size, bench.target.equipment, &bench.error) &&
            profile_check(&bench.profile, &bench.target, &bench.error)) {
            for (size_t block = 0; block <= bench.profile.step_count; block++) {
                bench.format.encode(&bench.profile, block, blocks[block]);
            }
            free(words_to_json(&bench, blocks, seed));
        } else {
            require(bench.error.message[0] != '\0', seed, "there is no message");
            refused++;
        }
        free(text);
    }
    assert_in_range(refused, 100, DAMAGED_FILES - 30); /* both branches were taken */
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(json_to_words_to_json_is_the_identity),
        cmocka_unit_test(a_controllers_file_to_json_to_words_is_the_identity),
        cmocka_unit_test(a_damaged_file_is_refused_in_words_or_can_be_sent),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
