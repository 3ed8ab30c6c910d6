/* Diverts standard error, so that a test can read what was logged. */
#pragma once

#include "tests/unit/unit.h"

void log_capture_begin(void);

/* Valid until the next call. */
const char *log_capture_end(void);

size_t occurrences(const char *text, const char *part);
