/* No register names the model, so each is known by values that the others cannot hold. */
#include "drivers/recognise.h"

#include <assert.h>
#include <string.h>

enum {
    FIRST_BLOCK = 60, /* the registers that the EZT-570 and the EZT-430i both have */
};

static bool fetch(struct probe probe, uint16_t address, uint16_t count, uint16_t *words)
{
    return probe.read(probe.context, address, count, words);
}

static bool is_within(unsigned number, unsigned least, unsigned most)
{
    return number >= least && number <= most;
}

enum {
    EZT_570_REGISTERS = 181,
    EZT_570_NOTICES = 59,
    EZT_570_VIBRATION_BITS = 0x00E0,
    EZT_570_LOOPS = 60,
    EZT_570_LOOP_WORDS = 12,
    EZT_570_MONITORS = 120,
    EZT_570_MONITOR_WORDS = 7,
    EZT_570_NO_LIMIT = 32760,
    EZT_570I_HIGH_ALARM = 3,
    EZT_570S_HIGH_ALARM = 1,
};

/* Registers 1-3 are year:month, day:weekday and hour:minute. */
static bool has_570_clock(const uint16_t *words)
{
    return is_within(words[1] & 0xFF, 1, 12) && is_within(words[2] >> 8, 1, 31) &&
           (words[2] & 0xFF) <= 6 && words[3] >> 8 <= 23 && (words[3] & 0xFF) <= 59;
}

static bool has_570_alarm_type(const uint16_t *words, uint16_t type)
{
    bool has = false;
    for (size_t i = 0; i < MAX_LOOPS; i++) {
        has |= words[EZT_570_LOOPS + i * EZT_570_LOOP_WORDS + 6] == type;
    }
    for (size_t i = 0; i < MAX_MONITORS; i++) {
        has |= words[EZT_570_MONITORS + i * EZT_570_MONITOR_WORDS + 1] == type;
    }
    return has;
}

/* An input that is not fitted reads 0, and such a loop has the widest limits. */
static void sight_570_inputs(const uint16_t *words, struct sighting *sighting)
{
    for (size_t i = 0; i < MAX_LOOPS; i++) {
        const uint16_t *loop = &words[EZT_570_LOOPS + i * EZT_570_LOOP_WORDS];
        sighting->loops[i] = (struct sighted_input){.value = (int16_t)loop[1], .decimals = 1};
        if (i == 0 || loop[1] != 0 || (loop[4] != EZT_570_NO_LIMIT && loop[4] != loop[5])) {
            sighting->loop_count = i + 1;
        }
    }
    for (size_t i = 0; i < MAX_MONITORS; i++) {
        int16_t value = (int16_t)words[EZT_570_MONITORS + i * EZT_570_MONITOR_WORDS];
        sighting->monitors[i] = (struct sighted_input){.value = value, .decimals = 1};
        sighting->monitor_count = value != 0 ? i + 1 : sighting->monitor_count;
    }
    sighting->doubt = "a monitor that reads exactly 0 looks like none";
}

/* The reads differ in length, so that a late reply to one cannot pass for another. */
static bool recognise_570(struct probe probe, bool is_570s, struct sighting *sighting)
{
    uint16_t words[EZT_570_REGISTERS] = {0};
    if (!fetch(probe, 0, FIRST_BLOCK, words) || !has_570_clock(words) ||
        !fetch(probe, EZT_570_LOOPS, 55, words + EZT_570_LOOPS) ||
        !fetch(probe, EZT_570_MONITORS, 51, words + EZT_570_MONITORS)) {
        return false;
    }
    sight_570_inputs(words, sighting);
    bool shows_570i = has_570_alarm_type(words, EZT_570I_HIGH_ALARM);
    bool shows_570s = has_570_alarm_type(words, EZT_570S_HIGH_ALARM) ||
                      (words[EZT_570_NOTICES] & EZT_570_VIBRATION_BITS) != 0;
    if (shows_570i == shows_570s) {
        sighting->evidence = "it has their clock and loops, and nothing that tells the two apart";
        return true;
    }
    sighting->evidence = "it has an EZT-570's clock and loops, and a code that only this one uses";
    return is_570s == shows_570s;
}

static bool recognise_570i(struct probe probe, struct sighting *sighting)
{
    return recognise_570(probe, false, sighting);
}

static bool recognise_570s(struct probe probe, struct sighting *sighting)
{
    return recognise_570(probe, true, sighting);
}

enum {
    EZT_430_NAME = 16,
    EZT_430_NAME_WORDS = 7,
    EZT_430_MAX_STEPS = 64,
    EZT_430_LOOP_1 = 35,
    EZT_430_LOOP_2 = 40,
};

#define SECOND_LOOP_DOUBT "a second loop whose value and set point are both 0 looks like none"

static bool is_character(unsigned byte)
{
    return byte == 0 || is_within(byte, ' ', '~');
}

/* Three flags, and three step numbers. */
static bool has_430_layout(const uint16_t *words)
{
    return words[0] <= 1 && words[1] <= 1 && words[2] <= 1 && words[14] <= EZT_430_MAX_STEPS &&
           words[23] <= EZT_430_MAX_STEPS && words[24] <= EZT_430_MAX_STEPS;
}

/* Only a scan asks this: a name typed at the panel must not take a chamber offline. */
static bool has_430_name(const uint16_t *words)
{
    bool fits = true;
    for (size_t i = EZT_430_NAME; i < EZT_430_NAME + EZT_430_NAME_WORDS; i++) {
        fits &= is_character(words[i] & 0xFF) && is_character(words[i] >> 8);
    }
    return fits;
}

static bool recognise_430i(struct probe probe, struct sighting *sighting)
{
    uint16_t words[FIRST_BLOCK];
    /* Other devices answer with zeros too. */
    if (!fetch(probe, 0, FIRST_BLOCK, words) || !has_430_layout(words) || !has_430_name(words) ||
        (words[EZT_430_LOOP_1] == 0 && words[EZT_430_LOOP_1 + 1] == 0)) {
        return false;
    }
    *sighting = (struct sighting){
        .evidence = "its flags, program and loop 1 are where this one has them",
        .doubt = SECOND_LOOP_DOUBT,
        .loops = {{.value = (int16_t)words[EZT_430_LOOP_1], .decimals = -1},
                  {.value = (int16_t)words[EZT_430_LOOP_2], .decimals = -1}},
        .loop_count = words[EZT_430_LOOP_2] != 0 || words[EZT_430_LOOP_2 + 1] != 0 ? 2 : 1,
    };
    return true;
}

enum {
    F4_VALUE_1 = 100,
    F4_VALUE_2 = 104,
    F4_SETPOINT_2 = 319,
    F4_LIMITS = 602,
    F4_DECIMALS = 606,
    F4_UNITS = 608,
    F4_LOOP_STRIDE = 10,
    F4_DEGREES = 901,
};

static bool sight_f4_loop(struct probe probe, uint16_t value, struct sighting *sighting)
{
    uint16_t offset = (uint16_t)(sighting->loop_count * F4_LOOP_STRIDE);
    uint16_t decimals = 0;
    uint16_t limits[2];
    uint16_t units = 0;
    if (!fetch(probe, F4_DECIMALS + offset, 1, &decimals) || decimals > MAX_DECIMALS ||
        !fetch(probe, F4_LIMITS + offset, 2, limits) || (int16_t)limits[0] >= (int16_t)limits[1]) {
        return false;
    }
    bool is_temperature = fetch(probe, F4_UNITS + offset, 1, &units) && units == 0;
    sighting->loops[sighting->loop_count++] =
        (struct sighted_input){(int16_t)value, decimals, is_temperature};
    return true;
}

static bool recognise_f4(struct probe probe, struct sighting *sighting)
{
    uint16_t word = 0;
    if (!fetch(probe, F4_VALUE_1, 1, &word) || !sight_f4_loop(probe, word, sighting)) {
        return false;
    }
    uint16_t setpoint = 0;
    if (fetch(probe, F4_VALUE_2, 1, &word) &&
        (word != 0 || (fetch(probe, F4_SETPOINT_2, 1, &setpoint) && setpoint != 0))) {
        sight_f4_loop(probe, word, sighting);
    }
    if (fetch(probe, F4_DEGREES, 1, &word) && word <= 1) {
        sighting->temperature_unit = word == 1 ? 'C' : 'F';
    }
    sighting->evidence = "it has a Watlow F4's limits and decimals; so would a real F4";
    sighting->doubt = SECOND_LOOP_DOUBT;
    return true;
}

static bool get(struct registers registers, uint16_t address, uint16_t *word)
{
    return registers.get(registers.source, address, word);
}

static enum likeness likeness_570(struct registers registers)
{
    uint16_t month = 0;
    uint16_t day = 0;
    if (!get(registers, 1, &month) || !get(registers, 2, &day)) {
        return LIKENESS_UNTOLD;
    }
    if (is_within(month & 0xFF, 1, 12) && is_within(day >> 8, 1, 31)) {
        return LIKENESS_FITS;
    }
    if (month != day || (month != 0 && month != UINT16_MAX)) {
        return LIKENESS_DIFFERS;
    }
    /* An EZT-430i usually has zeros there too, but no registers beyond the first block. */
    uint16_t setpoint = 0;
    return get(registers, EZT_570_LOOPS, &setpoint) ? LIKENESS_FITS : LIKENESS_BLANK;
}

static enum likeness likeness_430(struct registers registers)
{
    uint16_t words[FIRST_BLOCK] = {0}; /* a 0 fits anywhere */
    for (unsigned address = 0; address < FIRST_BLOCK; address++) {
        get(registers, (uint16_t)address, &words[address]);
    }
    if (has_430_layout(words)) {
        return LIKENESS_FITS;
    }
    return words[0] == UINT16_MAX ? LIKENESS_BLANK : LIKENESS_DIFFERS;
}

/* The other models have no registers up there. */
static enum likeness likeness_f4(struct registers registers)
{
    uint16_t word = 0;
    return get(registers, F4_DECIMALS, &word) || get(registers, F4_LIMITS, &word) ? LIKENESS_FITS
                                                                                  : LIKENESS_BLANK;
}

static const struct method {
    const char *model;
    bool (*recognise)(struct probe probe, struct sighting *sighting);
    enum likeness (*likeness)(struct registers registers);
} methods[] = {
    {"ezt-570i", recognise_570i, likeness_570},
    {"ezt-570s", recognise_570s, likeness_570},
    {"ezt-430i", recognise_430i, likeness_430},
    {"ezt-430i-f4", recognise_f4, likeness_f4},
};

static const struct method *method_for(const struct model *model)
{
    size_t i = 0;
    while (strcmp(methods[i].model, model->name) != 0) {
        i++;
        assert(i < COUNT_OF(methods));
    }
    return &methods[i];
}

bool recognise(const struct model *model, struct probe probe, struct sighting *sighting)
{
    *sighting = (struct sighting){0};
    return method_for(model)->recognise(probe, sighting);
}

enum likeness model_likeness(const struct model *model, struct registers registers)
{
    return method_for(model)->likeness(registers);
}
