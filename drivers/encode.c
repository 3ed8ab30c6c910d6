/* The writing half of codec.h. */
#include "drivers/codec.h"

#include <string.h>
#include <strings.h>

static bool wrong_type(const struct point *point, const struct value *value, const char *expected,
                       struct error *error)
{
    return error_set(error, ERROR_INVALID, "%s: expected %s, not %s", point->path, expected,
                     value_spelled(value).text);
}

static void raw_range(const struct point_row *row, int16_t *low, int16_t *high)
{
    bool whole_word = row->low == 0 && row->high == 0;
    *low = (int16_t)(whole_word ? INT16_MIN : row->low);
    *high = (int16_t)(whole_word ? INT16_MAX : row->high);
}

static bool is_in_raw_range(const struct point_row *row, uint16_t word)
{
    int16_t low = 0;
    int16_t high = 0;
    raw_range(row, &low, &high);
    return (int16_t)word >= low && (int16_t)word <= high;
}

void point_range(const struct point *point, struct registers registers, struct value *low,
                 struct value *high)
{
    int16_t raw_low = 0;
    int16_t raw_high = 0;
    raw_range(point->row, &raw_low, &raw_high);
    *low = point_decode_word(point, registers, (uint16_t)raw_low);
    *high = point_decode_word(point, registers, (uint16_t)raw_high);
}

static bool refuse_scale(const struct point *point, struct error *error)
{
    if (point->row->decimals_source == DECIMALS_OF_ALL_LOOPS) {
        return error_set(error, ERROR_UNSUPPORTED,
                         "%s: its decimal places are not known: the controller does not tell "
                         "which loop it belongs to, and the loops' do not agree",
                         point->path);
    }
    return error_set(error, ERROR_OFFLINE, "%s: the controller has not told its decimal places",
                     point->path);
}

static bool encode_number(const struct point *point, struct registers registers,
                          const struct value *value, uint16_t *word, struct error *error)
{
    struct value number = {.kind = VALUE_NUMBER, .number = value->number};
    if (value->kind != VALUE_NUMBER &&
        !(value->kind == VALUE_PLAIN && decimal_parse(value->text, &number.number))) {
        return wrong_type(point, value, "a number such as -40.5", error);
    }
    unsigned decimals = 0;
    if (!point_decimals(point, registers, &decimals)) {
        return refuse_scale(point, error);
    }
    int16_t raw_low = 0;
    int16_t raw_high = 0;
    raw_range(point->row, &raw_low, &raw_high);
    int32_t steps = 0;
    if (decimal_to_steps(number.number, decimals, &steps) && steps >= raw_low &&
        steps <= raw_high) {
        *word = (uint16_t)steps;
        return true;
    }
    struct value low = value_scaled(raw_low, decimals);
    struct value high = value_scaled(raw_high, decimals);
    number.whole = decimals == 0;
    return error_set(error, ERROR_OUT_OF_RANGE, "%s: %s is outside the range %s to %s", point->path,
                     value_spelled(&number).text, value_spelled(&low).text,
                     value_spelled(&high).text);
}

static bool is_one_of(const char *text, const char *const spellings[3])
{
    return strcasecmp(text, spellings[0]) == 0 || strcasecmp(text, spellings[1]) == 0 ||
           strcasecmp(text, spellings[2]) == 0;
}

static bool encode_switch(const struct point *point, const struct value *value, uint16_t *word,
                          struct error *error)
{
    static const char *const on_spellings[] = {"true", "on", "1"};
    static const char *const off_spellings[] = {"false", "off", "0"};
    bool on = value->flag;
    if (value->kind == VALUE_PLAIN) {
        on = is_one_of(value->text, on_spellings);
        if (!on && !is_one_of(value->text, off_spellings)) {
            return wrong_type(point, value, "true, false, on, off, 1 or 0", error);
        }
    } else if (value->kind != VALUE_BOOL) {
        return wrong_type(point, value, "true or false", error);
    }
    uint16_t on_word = point->row->type == POINT_BIT ? point->mask : 1;
    *word = on ? on_word : 0;
    return true;
}

static bool list_choices(const struct point_map *map, const struct point *point,
                         struct error *error)
{
    const char *separator = " ";
    for (const struct choice *choice = point->row->choices; choice->name != NULL; choice++) {
        if (point_map_can_write_choice(map, choice)) {
            error_append(error, "%s%s", separator, choice->name);
            separator = ", ";
        }
    }
    return false;
}

static bool encode_choice(const struct point_map *map, const struct point *point,
                          const struct value *value, uint16_t *word, struct error *error)
{
    if (value->kind != VALUE_TEXT && value->kind != VALUE_PLAIN) {
        return wrong_type(point, value, "a name", error);
    }
    for (const struct choice *choice = point->row->choices; choice->name != NULL; choice++) {
        if (strcasecmp(choice->name, value->text) == 0 && point_map_can_write_choice(map, choice)) {
            *word = choice->code;
            return true;
        }
    }
    error_set(error, ERROR_OUT_OF_RANGE, "%s: %s is not one of", point->path,
              value_spelled(value).text);
    return list_choices(map, point, error);
}

bool point_encode(const struct point_map *map, const struct point *point,
                  struct registers registers, const struct value *value, uint16_t *word,
                  struct error *error)
{
    switch (point->row->type) {
    case POINT_NUMBER:
        return encode_number(point, registers, value, word, error);
    case POINT_SWITCH:
    case POINT_BIT:
        return encode_switch(point, value, word, error);
    case POINT_CHOICE:
        return encode_choice(map, point, value, word, error);
    default:
        return error_set(error, ERROR_FORBIDDEN, "%s is read-only", point->path);
    }
}

static bool accepts_code(const struct point_map *map, const struct point *point, uint16_t word,
                         struct error *error)
{
    for (const struct choice *choice = point->row->choices; choice->name != NULL; choice++) {
        if (choice->code == word && point_map_can_write_choice(map, choice)) {
            return true;
        }
    }
    error_set(error, ERROR_OUT_OF_RANGE, "%s: %u is not this model's code for any of", point->path,
              word);
    return list_choices(map, point, error);
}

bool point_accepts(const struct point_map *map, const struct point *point,
                   struct registers registers, uint16_t word, struct error *error)
{
    if (point->row->type == POINT_CHOICE) {
        return accepts_code(map, point, word, error);
    }
    if (point->row->type == POINT_SWITCH && word > 1) {
        return error_set(error, ERROR_OUT_OF_RANGE, "%s: %u is neither 0 nor 1", point->path, word);
    }
    struct value value = point_decode_word(point, registers, word);
    if (value.kind == VALUE_NULL) {
        return is_in_raw_range(point->row, word) || refuse_scale(point, error);
    }
    return point_encode(map, point, registers, &value, &word, error);
}
