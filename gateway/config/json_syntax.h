/*
 * Parses JSON that a person typed. A syntax error is reported with its line and column, and common
 * ones, such as a trailing comma, are explained. No message quotes a value: it could be a password.
 */
#pragma once

#include "gateway/config/json_reader.h"

/* NULL if it is not JSON. A repeated key is an error too, but the document is still returned. */
json_t *json_syntax_parse(const char *text, struct diagnostics *diagnostics);
