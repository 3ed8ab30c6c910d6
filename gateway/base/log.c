#include "gateway/base/log.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "gateway/base/clock.h"

static const char *const level_names[] = {"error", "warning", "info", "debug", "trace"};

/* The process's only mutable global, written once at start. */
static enum log_level threshold = LOG_LEVEL_INFO;

bool log_set_level(const char *name)
{
    for (enum log_level level = LOG_LEVEL_ERROR; level <= LOG_LEVEL_TRACE; level++) {
        if (strcmp(name, level_names[level]) == 0) {
            threshold = level;
            return true;
        }
    }
    return false;
}

bool log_enabled(enum log_level level)
{
    return level <= threshold;
}

void log_line(enum log_level level, const char *format, ...)
{
    if (!log_enabled(level)) {
        return;
    }
    char message[1024];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    for (char *c = message; *c != '\0'; c++) {
        if ((unsigned char)*c < ' ' || *c == '\x7f') {
            *c = '?';
        }
    }
    char timestamp[TIMESTAMP_SIZE];
    fprintf(stderr, "%s %s: %s\n", clock_timestamp(clock_now(), timestamp), level_names[level],
            message);
}
