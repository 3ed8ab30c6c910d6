/* A chamber's Modbus registers as a SCADA wants them: a tag for each word, bit or text. */
#pragma once

#include <jansson.h>

#include "gateway/chamber/chamber_config.h"

/* The keys of a tag, in the order of the columns; the list ends with NULL. */
extern const char *const tag_keys[];

/* A new list of objects, by address. A key that does not apply to a tag is null. */
json_t *tag_list(const struct chamber_config *config);
