/*
 * Reads a profile in either of its two formats, JSON and the controller's own file, and writes one
 * as JSON. `equipment` gives the names of loops, monitors and events; if it is NULL, only names by
 * position, such as "loop1", are known. A profile that was read must still pass profile_check().
 */
#pragma once

#include <jansson.h>

#include "drivers/profile.h"

enum {
    PROFILE_MAX_BYTES = 256 * 1024
};

/* The values of `autostart.weekday`, from Sunday. */
extern const char *const weekday_names[7];

bool profile_from_json(struct profile *profile, json_t *json, const struct equipment *equipment,
                       struct error *error);

/* Either format, as saved by any editor or spreadsheet. */
bool profile_from_bytes(struct profile *profile, const void *bytes, size_t size,
                        const struct equipment *equipment, struct error *error);

/* Whether decoded text is meant as JSON, well formed or not. */
bool profile_text_is_json(const char *text);

/* A new reference, or NULL with the line and column in `error`. */
json_t *profile_json_parse(const char *text, struct error *error);

/* Like profile_from_bytes(), after text_decode(). */
bool profile_from_text(struct profile *profile, const char *text, const struct equipment *equipment,
                       struct error *error);

/* A new reference. A step shows only the set points and events that differ from the one before. */
json_t *profile_to_json(const struct profile *profile, const struct equipment *equipment);
