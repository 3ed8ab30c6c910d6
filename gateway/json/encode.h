/* What every JSON message is built from. A json_t that is returned is a new reference, never NULL.
 */
#pragma once

#include <jansson.h>

#include "drivers/value.h"
#include "gateway/base/instant.h"

json_t *encode_object(void);
json_t *encode_array(void);

/* A string of any bytes: each one that is not valid UTF-8 becomes U+FFFD. */
json_t *encode_text(const char *text);

json_t *encode_time(nanos instant);
json_t *encode_seconds(nanos duration);
json_t *encode_value(const struct value *value);

/* Follows a path such as "loops/temperature/value". Borrowed; NULL if nothing is there. */
json_t *tree_get(json_t *tree, const char *path);

/* Takes `leaf` and puts it at `path`, making the objects on the way. */
void tree_put(json_t *tree, const char *path, json_t *leaf);

/* Takes `json` and gives it as one line; free() that. */
char *encode_line(json_t *json);
