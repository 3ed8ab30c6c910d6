/*
 * The forms in which people keep a profile. `equipment` gives loops, monitors and events their
 * names; with NULL they go by position only. What is read has yet to pass profile_check().
 */
#pragma once

#include <jansson.h>

#include "drivers/profile.h"

enum {
    PROFILE_MAX_BYTES = 256 * 1024
};

bool profile_from_json(struct profile *profile, json_t *json, const struct equipment *equipment,
                       struct error *error);

/* Our JSON or the controller's own file, as saved by any editor or spreadsheet. */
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
