/* The gateway's messages as text for a person. What is null is never shown as off or none. */
#pragma once

#include "gateway/cli/remote/view.h"
#include "gateway/cli/text.h"

/* The entry of the chamber's `info` for a point, or NULL. */
json_t *point_info(const struct chamber_view *chamber, const char *path);

/* `value`, with the unit of the point at `path`. */
struct text describe_quantity(const struct chamber_view *chamber, const char *path, json_t *value);

/* A reading such as ("loops", "temperature", "value") of the state, with its unit. */
struct text describe_reading(const struct chamber_view *chamber, const char *group,
                             const char *name, const char *key);

/* The active alarms, or "none", if a live state lists them. Else "unknown", and those last seen. */
struct text describe_alarms(const struct chamber_view *chamber, enum liveness liveness);

struct text describe_events(json_t *state);
struct text describe_profile(json_t *state);
struct text describe_transfer(json_t *transfer);

/* What was written, or "done", or the error. `chamber` gives the units, and may be NULL. */
struct text describe_result(const struct chamber_view *chamber, json_t *result);

/* "online" or the state's mode while it is live; otherwise "offline", "stale" or "unknown". */
const char *status_name(const struct chamber_view *chamber, enum liveness liveness);

/* Why it is not live, or NULL. */
const char *liveness_reason(enum liveness liveness);

/* A new object with the chamber's status, and its state only if that is live. */
json_t *status_json(const struct chamber_view *chamber, enum liveness liveness);
