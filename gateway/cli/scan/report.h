/* The outcome of a scan, as JSON and for a person. */
#pragma once

#include <jansson.h>

#include "gateway/cli/scan/survey.h"

/* A new reference. `addresses` spells those that were asked; `bus` is as for the proposal. */
json_t *report_create(const struct survey *survey, const char *addresses, json_t *bus);

/* The findings on standard error, and the configuration on standard output. */
void report_print(json_t *report);
