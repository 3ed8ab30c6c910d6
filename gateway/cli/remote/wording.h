/* The gateway's messages in words. */
#pragma once

#include "gateway/cli/remote/view.h"
#include "gateway/cli/words.h"

/* The entry of the chamber's `info` for a point, or NULL. */
json_t *point_info(const struct chamber_view *chamber, const char *path);

/* With the unit that the point at `path` has. */
struct words quantity_words(const struct chamber_view *chamber, const char *path, json_t *value);

/* A reading such as ("loops", "temperature", "value") of the state, with its unit. */
struct words reading_words(const struct chamber_view *chamber, const char *group, const char *name,
                           const char *key);

/* These take a state. */
struct words event_words(json_t *state);
struct words profile_words(json_t *state);

/* This takes a transfer. */
struct words transfer_words(json_t *transfer);

/* This takes a result: what was written, or "done" where that is nothing. */
struct words written_words(const struct chamber_view *chamber, json_t *result);

/* "online" or the state's mode while it is live; otherwise "offline", "stale" or "unknown". */
const char *status_word(const struct chamber_view *chamber, enum liveness liveness);

/* Why it is not live, or NULL. */
const char *liveness_reason(enum liveness liveness);

/* A new object with the chamber's status, and its state only if that is live. */
json_t *status_json(const struct chamber_view *chamber, enum liveness liveness);
