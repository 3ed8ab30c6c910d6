/* Between a point's registers and its value. */
#pragma once

#include "drivers/error.h"
#include "drivers/point.h"
#include "drivers/value.h"

/* Where the codec finds register contents. get() returns false for one that is not known. */
struct registers {
    const void *source;
    bool (*get)(const void *source, uint16_t address, uint16_t *word);
};

/* False also while the register is not known. */
bool registers_show(struct registers registers, const struct condition *condition);

/* The register that holds a loop's decimals, or 0 if none does. */
uint16_t loop_decimals_address(const struct model *model, size_t loop);

/* False while the controller has not told them, or where DECIMALS_OF_ALL_LOOPS disagree. */
bool point_decimals(const struct point *point, struct registers registers, unsigned *decimals);

/* 'C' or 'F': as the controller tells, or else as configured. */
char point_map_temperature_unit(const struct point_map *map, struct registers registers);

/* Gives the loops' points the units that the controller tells, if it does. */
void point_map_follow_units(struct point_map *map, struct registers registers);

/* VALUE_NULL if it is not known or means nothing now. A list gives its word as a number. */
struct value point_decode(const struct point *point, struct registers registers);

/*
 * Whether the controller says that a measured value is no reading: by one of the row's faults, or
 * by a word at either end of the 16-bit range. `address` is then the register that says so.
 */
bool point_has_fault(const struct point *point, struct registers registers, uint16_t *address);

/* Of a POINT_DATE. False, leaving `time` alone, if it is not known or is no date. */
bool point_local_time(const struct point *point, struct registers registers,
                      struct local_time *time);

/* What `word` would mean in a point of one word. */
struct value point_decode_word(const struct point *point, struct registers registers,
                               uint16_t word);

/* The bits for `value`, within point->mask. A value that does not fit is refused, not clamped. */
bool point_encode(const struct point_map *map, const struct point *point,
                  struct registers registers, const struct value *value, uint16_t *word,
                  struct error *error);

/* Whether the model's table allows `word` in this point. */
bool point_accepts(const struct point_map *map, const struct point *point,
                   struct registers registers, uint16_t word, struct error *error);

/* The table's range of a POINT_NUMBER; VALUE_NULL while its decimals are not known. */
void point_range(const struct point *point, struct registers registers, struct value *low,
                 struct value *high);
