#include "drivers/ezt570/profile.h"

#include <assert.h>
#include <stdio.h>
#include <string.h>

enum {
    BLOCK_WORDS = 15,
    STEPS = 99,
    LOOPS = 5,
    MONITORS = 8,
    EVENTS = 15,
    DIGITAL_INPUTS = 8,
    NAME_LENGTH = 10,
    DECIMALS = 1,
    CENTURY = 2000,
    MOST_JUMPS = 999,
    MOST_HOURS_570I = 999,
    MOST_HOURS_570S = 9999,
};

enum header_word {
    HEADER_AUTOSTART,
    HEADER_YEAR_MONTH,
    HEADER_DAY_WEEKDAY,
    HEADER_HOUR_MINUTE,
    HEADER_NAME,
    HEADER_STEP_COUNT = HEADER_NAME + NAME_LENGTH / 2,
    HEADER_SOAK_BANDS,
};

enum step_word {
    STEP_HOURS,
    STEP_MINUTES_SECONDS,
    STEP_EVENTS,
    STEP_CUSTOMER_EVENTS,
    STEP_SOAKS_AND_INPUTS, /* a bit for each loop, then one for each digital input */
    STEP_WAIT_LOOP,
    STEP_WAIT_MONITOR,
    STEP_WAIT_VALUE,
    STEP_JUMP_TO,
    STEP_JUMP_COUNT,
    STEP_SETPOINTS,
};

enum autostart_code {
    CODE_OFF,
    CODE_BY_DATE,
    CODE_BY_WEEKDAY,
};

#define FIRST_BITS(count) ((1U << (count)) - 1)

static uint16_t pack(unsigned high, unsigned low)
{
    assert(high <= UINT8_MAX && low <= UINT8_MAX);
    return (uint16_t)(high << 8 | low);
}

static unsigned high_byte(uint16_t word)
{
    return word >> 8;
}

static unsigned low_byte(uint16_t word)
{
    return word & 0xFFU;
}

static uint16_t to_tenths(double number)
{
    int32_t steps = 0;
    bool fits = decimal_to_steps(number, DECIMALS, &steps);
    assert(fits && steps >= INT16_MIN && steps <= INT16_MAX);
    return (uint16_t)steps;
}

static double from_tenths(uint16_t word)
{
    return value_scaled((int16_t)word, DECIMALS).number;
}

/* What an autostart does not use is sent as the controller saves it: 1 January 2000, 00:00. */
static void encode_autostart(const struct autostart *autostart, uint16_t *words)
{
    const struct local_time *at = &autostart->at;
    words[HEADER_YEAR_MONTH] = pack(0, 1);
    words[HEADER_DAY_WEEKDAY] = pack(1, 0);
    switch (autostart->kind) {
    case AUTOSTART_NONE:
        words[HEADER_AUTOSTART] = CODE_OFF;
        return;
    case AUTOSTART_DATE:
        words[HEADER_AUTOSTART] = CODE_BY_DATE;
        words[HEADER_YEAR_MONTH] = pack(at->year - CENTURY, at->month);
        words[HEADER_DAY_WEEKDAY] = pack(at->day, local_time_weekday(at));
        break;
    case AUTOSTART_WEEKDAY:
        words[HEADER_AUTOSTART] = CODE_BY_WEEKDAY;
        words[HEADER_DAY_WEEKDAY] = pack(1, autostart->weekday);
        break;
    }
    words[HEADER_HOUR_MINUTE] = pack(at->hour, at->minute);
}

static void encode_header(const struct profile *profile, uint16_t *words)
{
    encode_autostart(&profile->autostart, words);
    assert(strlen(profile->name) <= NAME_LENGTH);
    char name[NAME_LENGTH + 1];
    snprintf(name, sizeof name, "%-*.*s", NAME_LENGTH, NAME_LENGTH, profile->name);
    for (size_t i = 0; i < NAME_LENGTH; i += 2) {
        words[HEADER_NAME + i / 2] = pack((uint8_t)name[i + 1], (uint8_t)name[i]);
    }
    words[HEADER_STEP_COUNT] = (uint16_t)profile->step_count;
    for (size_t loop = 0; loop < LOOPS; loop++) {
        words[HEADER_SOAK_BANDS + loop] = to_tenths(profile->soak_bands[loop]);
    }
}

static void encode_wait(const struct wait *wait, uint16_t *words)
{
    switch (wait->kind) {
    case WAIT_NONE:
        break;
    case WAIT_LOOP:
    case WAIT_MONITOR:
        words[wait->kind == WAIT_LOOP ? STEP_WAIT_LOOP : STEP_WAIT_MONITOR] =
            (uint16_t)(1U << wait->position);
        words[STEP_WAIT_VALUE] = to_tenths(wait->value);
        break;
    case WAIT_DIGITAL_INPUT:
        words[STEP_SOAKS_AND_INPUTS] |= (uint16_t)(1U << (LOOPS + wait->position));
        break;
    }
}

static void encode_step(const struct profile_step *step, uint16_t *words)
{
    words[STEP_HOURS] = (uint16_t)(step->seconds / 3600);
    words[STEP_MINUTES_SECONDS] = pack(step->seconds / 60 % 60, step->seconds % 60);
    words[STEP_EVENTS] = step->events;
    words[STEP_CUSTOMER_EVENTS] = step->customer_events;
    words[STEP_SOAKS_AND_INPUTS] = step->guaranteed_soak;
    encode_wait(&step->wait, words);
    words[STEP_JUMP_TO] = (uint16_t)(step->jump_count > 0 ? step->jump_to : 1);
    words[STEP_JUMP_COUNT] = (uint16_t)step->jump_count;
    for (size_t loop = 0; loop < LOOPS; loop++) {
        words[STEP_SETPOINTS + loop] = to_tenths(step->setpoints[loop]);
    }
}

static void encode(const struct profile *profile, size_t block, uint16_t *words)
{
    assert(block <= profile->step_count);
    memset(words, 0, BLOCK_WORDS * sizeof *words);
    if (block == 0) {
        encode_header(profile, words);
    } else {
        encode_step(&profile->steps[block - 1], words);
    }
}

/* A number in a block, and the range that the manuals give it. */
struct field {
    const char *name;
    unsigned value;
    unsigned least;
    unsigned most;
};

static void begin_message(struct error *error, enum error_code code, size_t block)
{
    if (block == 0) {
        error_set(error, code, "header: ");
    } else {
        error_set(error, code, "step %zu: ", block);
    }
}

static bool in_range(size_t block, struct field field, struct error *error)
{
    if (field.value >= field.least && field.value <= field.most) {
        return true;
    }
    begin_message(error, ERROR_OUT_OF_RANGE, block);
    return error_append(error, "%s: %u is not from %u to %u", field.name, field.value, field.least,
                        field.most);
}

static bool all_in_range(size_t block, const struct field *fields, struct error *error)
{
    while (fields->name != NULL && in_range(block, *fields, error)) {
        fields++;
    }
    return fields->name == NULL;
}

static bool decode_autostart(struct autostart *autostart, const uint16_t *words,
                             struct error *error)
{
    *autostart = (struct autostart){.kind = AUTOSTART_NONE};
    if (words[HEADER_AUTOSTART] == CODE_OFF) {
        return true;
    }
    struct local_time *at = &autostart->at;
    at->hour = high_byte(words[HEADER_HOUR_MINUTE]);
    at->minute = low_byte(words[HEADER_HOUR_MINUTE]);
    const struct field fields[] = {
        {"autostart mode", words[HEADER_AUTOSTART], CODE_OFF, CODE_BY_WEEKDAY},
        {"autostart weekday", low_byte(words[HEADER_DAY_WEEKDAY]), 0, 6},
        {"autostart hour", at->hour, 0, 23},
        {"autostart minute", at->minute, 0, 59},
        {0},
    };
    if (!all_in_range(0, fields, error)) {
        return false;
    }
    if (words[HEADER_AUTOSTART] == CODE_BY_WEEKDAY) {
        autostart->kind = AUTOSTART_WEEKDAY;
        autostart->weekday = low_byte(words[HEADER_DAY_WEEKDAY]);
        return true;
    }
    autostart->kind = AUTOSTART_DATE;
    at->year = CENTURY + high_byte(words[HEADER_YEAR_MONTH]);
    at->month = low_byte(words[HEADER_YEAR_MONTH]);
    at->day = high_byte(words[HEADER_DAY_WEEKDAY]);
    const struct field date[] = {
        {"autostart year", at->year - CENTURY, 0, 99},
        {"autostart month", at->month, 1, 12},
        {"autostart day", at->day, 1, 31},
        {0},
    };
    return all_in_range(0, date, error);
}

static bool decode_header(struct profile *profile, const uint16_t *words, struct error *error)
{
    struct field steps = {"number of steps", words[HEADER_STEP_COUNT], 1, STEPS};
    if (!decode_autostart(&profile->autostart, words, error) ||
        !profile_unpack_name(profile, &words[HEADER_NAME], NAME_LENGTH, error) ||
        !in_range(0, steps, error)) {
        return false;
    }
    profile->temperature_unit = 0;
    profile->step_count = steps.value;
    for (size_t loop = 0; loop < LOOPS; loop++) {
        profile->soak_bands[loop] = from_tenths(words[HEADER_SOAK_BANDS + loop]);
    }
    return true;
}

static bool has_only_assigned_bits(size_t block, const uint16_t *words, struct error *error)
{
    static const struct {
        const char *name;
        enum step_word word;
        unsigned bits;
    } selections[] = {
        {"events", STEP_EVENTS, EVENTS},
        {"customer events", STEP_CUSTOMER_EVENTS, EVENTS},
        {"guaranteed soak and digital inputs", STEP_SOAKS_AND_INPUTS, LOOPS + DIGITAL_INPUTS},
        {"wait for a loop", STEP_WAIT_LOOP, LOOPS},
        {"wait for a monitor", STEP_WAIT_MONITOR, MONITORS},
    };
    for (size_t i = 0; i < sizeof selections / sizeof selections[0]; i++) {
        unsigned word = words[selections[i].word];
        if (word > FIRST_BITS(selections[i].bits)) {
            return error_set(error, ERROR_INVALID,
                             "step %zu: %s: %u sets an unassigned bit; bits 0 to %u are allowed",
                             block, selections[i].name, word, selections[i].bits - 1);
        }
    }
    return true;
}

static bool decode_wait(struct wait *wait, size_t block, const uint16_t *words, struct error *error)
{
    const unsigned selected[] = {
        [WAIT_LOOP] = words[STEP_WAIT_LOOP],
        [WAIT_MONITOR] = words[STEP_WAIT_MONITOR],
        [WAIT_DIGITAL_INPUT] = words[STEP_SOAKS_AND_INPUTS] >> LOOPS,
    };
    int count = 0;
    for (enum wait_kind kind = WAIT_LOOP; kind <= WAIT_DIGITAL_INPUT; kind++) {
        if (selected[kind] != 0) {
            count += __builtin_popcount(selected[kind]);
            wait->kind = kind;
            wait->position = (unsigned)__builtin_ctz(selected[kind]);
            wait->value = kind == WAIT_DIGITAL_INPUT ? 0 : from_tenths(words[STEP_WAIT_VALUE]);
        }
    }
    return count <= 1 ||
           error_set(error, ERROR_INVALID,
                     "step %zu: wait: there are %d waits; a step may have one", block, count);
}

static bool decode_step(struct profile_step *step, size_t block, const uint16_t *words,
                        unsigned most_hours, struct error *error)
{
    unsigned minutes = high_byte(words[STEP_MINUTES_SECONDS]);
    unsigned seconds = low_byte(words[STEP_MINUTES_SECONDS]);
    const struct field fields[] = {
        {"hours", words[STEP_HOURS], 0, most_hours},
        {"minutes", minutes, 0, 59},
        {"seconds", seconds, 0, 59},
        {"jump step", words[STEP_JUMP_TO], 1, STEPS},
        {"jump count", words[STEP_JUMP_COUNT], 0, MOST_JUMPS},
        {0},
    };
    *step = (struct profile_step){
        .seconds = words[STEP_HOURS] * 3600U + minutes * 60 + seconds,
        .events = words[STEP_EVENTS],
        .customer_events = words[STEP_CUSTOMER_EVENTS],
        .guaranteed_soak = words[STEP_SOAKS_AND_INPUTS] & FIRST_BITS(LOOPS),
        .jump_to = words[STEP_JUMP_COUNT] > 0 ? words[STEP_JUMP_TO] : 1,
        .jump_count = words[STEP_JUMP_COUNT],
    };
    for (size_t loop = 0; loop < LOOPS; loop++) {
        step->setpoints[loop] = from_tenths(words[STEP_SETPOINTS + loop]);
    }
    return all_in_range(block, fields, error) && has_only_assigned_bits(block, words, error) &&
           decode_wait(&step->wait, block, words, error);
}

static bool decode(struct profile *profile, size_t block, const uint16_t *words,
                   unsigned most_hours, struct error *error)
{
    assert(block <= STEPS);
    return block == 0 ? decode_header(profile, words, error)
                      : decode_step(&profile->steps[block - 1], block, words, most_hours, error);
}

static bool decode_570i(struct profile *profile, size_t block, const uint16_t *words,
                        struct error *error)
{
    return decode(profile, block, words, MOST_HOURS_570I, error);
}

static bool decode_570s(struct profile *profile, size_t block, const uint16_t *words,
                        struct error *error)
{
    return decode(profile, block, words, MOST_HOURS_570S, error);
}

#define EZT_570_PROFILES                                                                           \
    .max_steps = STEPS, .name_length = NAME_LENGTH, .max_jump_count = MOST_JUMPS,                  \
    .decimals = DECIMALS, .digital_inputs = DIGITAL_INPUTS, .has_waits = true,                     \
    .has_autostart = true, .first_year = CENTURY, .last_year = CENTURY + 99, .address = 200,       \
    .block_words = BLOCK_WORDS, .encode = encode

const struct profile_format ezt_570i_profiles = {
    EZT_570_PROFILES,
    .max_hours = MOST_HOURS_570I,
    .decode = decode_570i,
};

const struct profile_format ezt_570s_profiles = {
    EZT_570_PROFILES,
    .max_hours = MOST_HOURS_570S,
    .decode = decode_570s,
};

const struct profile_file_layout controller_file_layout = {
    .format = &ezt_570s_profiles,
    .scaled_in_header = FIRST_BITS(LOOPS) << HEADER_SOAK_BANDS,
    .scaled_in_steps = FIRST_BITS(LOOPS) << STEP_SETPOINTS | 1U << STEP_WAIT_VALUE,
    .spare_columns = 2,
};
