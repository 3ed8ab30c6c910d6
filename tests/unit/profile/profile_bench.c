#include "tests/unit/profile/profile_bench.h"

#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include "drivers/ezt570/profile.h"

static void fit_loop(struct equipment *equipment, const char *name, double min, double max)
{
    struct channel *loop = &equipment->loops[equipment->loop_count++];
    *loop = channel_named(name, 'C');
    loop->min = min;
    loop->max = max;
}

void bench_init(struct bench *bench)
{
    *bench = (struct bench){
        .format = ezt_570i_profiles,
        .model = *model_named("ezt-570i"),
        .equipment = {.monitors = {channel_named("probe", 'C')},
                      .monitor_count = 1,
                      .events = {"chamber", "humidity", [3] = "purge", [9] = "product_control"},
                      .customer_events = {"dut", "fan"},
                      .temperature_unit = 'C'},
    };
    bench->model.profiles = &bench->format;
    fit_loop(&bench->equipment, "temperature", -40, 125);
    fit_loop(&bench->equipment, "humidity", 10, 95);
    fit_loop(&bench->equipment, "product", 5, 100);
    bench->target = profile_target_of(&bench->model, bench->model.types, &bench->equipment);
    bench->target.now = (struct local_time){2027, 1, 4, 6, 0};
}

bool bench_load(struct bench *bench, const char *text)
{
    char *quoted = strdup(text);
    assert_non_null(quoted);
    for (char *at = quoted; (at = strchr(at, '\'')) != NULL;) {
        *at = '"';
    }
    bench->error = (struct error){0};
    bool is_read = profile_from_bytes(&bench->profile, quoted, strlen(quoted),
                                      bench->target.equipment, &bench->error);
    free(quoted);
    return is_read && profile_check(&bench->profile, &bench->target, &bench->error);
}

unsigned random_below(uint64_t *seed, unsigned bound)
{
    *seed = *seed * 6364136223846793005U + 1442695040888963407U;
    return (unsigned)(*seed >> 33) % bound;
}

/* Often one of the ends, which is where mistakes are. */
static uint16_t random_up_to(uint64_t *seed, unsigned most)
{
    unsigned pick = random_below(seed, 8);
    return (uint16_t)(pick == 0 ? 0 : pick == 1 ? most : random_below(seed, most + 1));
}

static uint16_t random_bytes(uint64_t *seed, unsigned least, unsigned most_high, unsigned most_low)
{
    unsigned high = least + random_up_to(seed, most_high - least);
    return (uint16_t)(high << 8 | (least + random_up_to(seed, most_low - least)));
}

static uint16_t random_signed(uint64_t *seed)
{
    return random_up_to(seed, 0xFFFF) ^ 0x8000;
}

static void random_header(uint64_t *seed, uint16_t *words)
{
    time_t moment = 946684800 + (time_t)random_below(seed, 36525) * 86400;
    struct tm date;
    gmtime_r(&moment, &date);
    words[0] = (uint16_t)random_below(seed, 3);
    words[1] = (uint16_t)(words[0] == 1 ? (date.tm_year - 100) << 8 | (date.tm_mon + 1) : 1);
    words[2] = (uint16_t)((words[0] == 1 ? date.tm_mday : 1) << 8 | (words[0] ? date.tm_wday : 0));
    words[3] = words[0] != 0 ? random_bytes(seed, 0, 23, 59) : 0;
    unsigned name_words = 1 + random_below(seed, 5);
    for (unsigned i = 0; i < 5; i++) {
        words[4 + i] = i < name_words ? random_bytes(seed, i == 0 ? '!' : ' ', '~', '~') : 0x2020;
        words[10 + i] = random_up_to(seed, INT16_MAX);
    }
    words[9] = 1 + random_up_to(seed, 98);
}

static void random_step(uint64_t *seed, uint16_t *words, const uint16_t *before, unsigned count)
{
    memset(words, 0, MAX_BLOCK_WORDS * sizeof *words);
    words[0] = random_up_to(seed, 999);
    words[1] = random_bytes(seed, 0, 59, 59);
    for (size_t i = 2; i <= 3; i++) {
        words[i] = random_below(seed, 2) ? before[i] : random_up_to(seed, 0x7FFF);
    }
    words[4] = random_up_to(seed, 31);
    unsigned wait = random_below(seed, 4);
    if (wait == 1) {
        words[4] |= (uint16_t)(32 << random_below(seed, 8));
    } else if (wait > 1) {
        words[3 + wait] = (uint16_t)(1 << random_below(seed, wait == 2 ? 5 : 8));
        words[7] = random_signed(seed);
    }
    words[9] = random_below(seed, 2) ? 0 : random_up_to(seed, 999);
    words[8] = words[9] == 0 ? 1 : 1 + random_up_to(seed, count - 1);
    for (size_t i = 10; i < 15; i++) {
        words[i] = random_below(seed, 2) ? before[i] : random_signed(seed);
    }
}

size_t random_blocks(uint64_t *seed, uint16_t blocks[][MAX_BLOCK_WORDS])
{
    static const uint16_t zeros[MAX_BLOCK_WORDS];
    random_header(seed, blocks[0]);
    for (size_t step = 1; step <= blocks[0][9]; step++) {
        random_step(seed, blocks[step], step > 1 ? blocks[step - 1] : zeros, blocks[0][9]);
    }
    return blocks[0][9];
}
