/* Parses JSON that a person typed, and names the usual slips. Never quotes a value. */
#pragma once

#include <jansson.h>

#include "gateway/config/findings.h"

/* NULL if it is not JSON. A repeated key is a mistake too, but leaves a document to check. */
json_t *json_syntax_parse(const char *text, struct findings *findings);
