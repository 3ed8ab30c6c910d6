/* The reading half of codec.h. */
#include "drivers/codec.h"

#include <assert.h>

enum {
    MAX_POINT_WORDS = 16,
};

static unsigned high_byte(uint16_t word)
{
    return word >> 8U;
}

static unsigned low_byte(uint16_t word)
{
    return word & 0xFFU;
}

bool registers_show(struct registers registers, const struct condition *condition)
{
    uint16_t word = 0;
    return condition->mask != 0 && registers.get(registers.source, condition->address, &word) &&
           condition_holds(condition, word);
}

static struct value decode_unlisted(uint16_t word)
{
    return value_text("unknown_%u", word);
}

static struct value decode_choice(const struct choice *choices, uint16_t word)
{
    for (const struct choice *choice = choices; choice->name != NULL; choice++) {
        if (choice->code == word) {
            return value_text("%s", choice->name);
        }
    }
    return decode_unlisted(word);
}

static struct value decode_text(const uint16_t *words, size_t count, bool unpacked)
{
    struct value value = {.kind = VALUE_TEXT};
    size_t length = 0;
    for (size_t i = 0; i < (unpacked ? count : 2 * count); i++) {
        unsigned byte = unpacked     ? words[i]
                        : i % 2 == 0 ? low_byte(words[i / 2])
                                     : high_byte(words[i / 2]);
        if (byte == 0 || byte == ' ') {
            value.text[i] = ' ';
        } else {
            value.text[i] = (char)(byte > ' ' && byte <= '~' ? byte : '?');
            length = i + 1;
        }
    }
    value.text[length] = '\0';
    return value;
}

/* False for what is no date, such as the zeros before a first run. */
static bool unpack_date(const uint16_t *words, struct local_time *time)
{
    struct local_time found = {2000 + high_byte(words[0]), low_byte(words[0]), high_byte(words[1]),
                               high_byte(words[2]), low_byte(words[2])};
    if (found.year > 2099 || found.month < 1 || found.month > 12 || found.day < 1 ||
        found.day > 31 || found.hour > 23 || found.minute > 59) {
        return false;
    }
    *time = found;
    return true;
}

static struct value decode_date(const uint16_t *words, size_t count)
{
    struct local_time time;
    unsigned second = count > 3 ? words[3] : 0;
    if (!unpack_date(words, &time) || second > 59) {
        return (struct value){.kind = VALUE_NULL};
    }
    struct value date = value_text("%u-%02u-%02uT%02u:%02u", time.year, time.month, time.day,
                                   time.hour, time.minute);
    return count > 3 ? value_text("%s:%02u", date.text, second) : date;
}

static struct value decode_duration(const uint16_t *words, bool unpacked)
{
    unsigned minutes = words[0] * 60U + (unpacked ? words[1] : high_byte(words[1]));
    unsigned seconds = minutes * 60 + (unpacked ? words[2] : low_byte(words[1]));
    return value_scaled((int32_t)seconds, 0);
}

struct value point_decode_word(const struct point *point, struct registers registers, uint16_t word)
{
    unsigned decimals = 0;
    switch (point->row->type) {
    case POINT_NUMBER:
        return point_decimals(point, registers, &decimals) ? value_scaled((int16_t)word, decimals)
                                                           : (struct value){.kind = VALUE_NULL};
    case POINT_SWITCH:
        return word <= 1 ? value_bool(word == 1) : decode_unlisted(word);
    case POINT_BIT:
        return value_bool((word & point->mask) != 0);
    case POINT_CHOICE:
        return decode_choice(point->row->choices,
                             point->row->one_bit ? (word & point->mask) != 0 : word);
    default:
        return value_scaled(word, 0);
    }
}

static bool is_valid_now(const struct point_row *row, struct registers registers)
{
    for (size_t i = 0; i < COUNT_OF(row->valid_if); i++) {
        if (row->valid_if[i].mask != 0 && !registers_show(registers, &row->valid_if[i])) {
            return false;
        }
    }
    return true;
}

static bool fetch(const struct point *point, struct registers registers,
                  uint16_t words[MAX_POINT_WORDS])
{
    assert(point->words <= MAX_POINT_WORDS);
    bool known = is_valid_now(point->row, registers);
    for (uint16_t i = 0; known && i < point->words; i++) {
        known = registers.get(registers.source, (uint16_t)(point->address + i), &words[i]);
    }
    return known;
}

bool point_has_fault(const struct point *point, struct registers registers, uint16_t *address)
{
    const struct input_fault *fault = point->row->faults;
    for (; fault != NULL && fault->shows.mask != 0; fault++) {
        struct condition shows = fault->shows;
        shows.address = (uint16_t)(shows.address + fault->stride * point->position);
        shows.mask = (uint16_t)(shows.mask << (fault->bit_per_member ? point->position : 0));
        if (registers_show(registers, &shows)) {
            *address = shows.address;
            return true;
        }
    }
    uint16_t word = 0;
    *address = point->address;
    return point->row->measured && registers.get(registers.source, point->address, &word) &&
           ((int16_t)word == INT16_MAX || (int16_t)word == INT16_MIN);
}

bool point_local_time(const struct point *point, struct registers registers,
                      struct local_time *time)
{
    uint16_t words[MAX_POINT_WORDS] = {0};
    return fetch(point, registers, words) && unpack_date(words, time);
}

struct value point_decode(const struct point *point, struct registers registers)
{
    if (point->row->read != NULL && is_valid_now(point->row, registers)) {
        return point->row->read(point, registers);
    }
    uint16_t words[MAX_POINT_WORDS] = {0};
    if (!fetch(point, registers, words)) {
        return (struct value){.kind = VALUE_NULL};
    }
    switch (point->row->type) {
    case POINT_TEXT:
        return decode_text(words, point->words, point->row->unpacked);
    case POINT_DATE:
        return decode_date(words, point->words);
    case POINT_DURATION:
        return decode_duration(words, point->row->unpacked);
    default:
        return point_decode_word(point, registers, words[0]);
    }
}
