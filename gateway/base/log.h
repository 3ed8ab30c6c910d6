/* One line a message on standard error. Safe on any thread once the level is set. */
#pragma once

#include <stdbool.h>

enum {
    LOG_MESSAGE_SIZE = 1024 /* a longer message is cut */
};

enum log_level {
    LOG_LEVEL_ERROR,
    LOG_LEVEL_WARNING,
    LOG_LEVEL_INFO,
    LOG_LEVEL_DEBUG,
    LOG_LEVEL_TRACE,
};

/* Call before any thread starts. False if `name` is not a level. */
bool log_set_level(const char *name);

/* Likewise. Lines that go to systemd's journal then carry a priority in place of the time. */
void log_detect_journal(void);

bool log_enabled(enum log_level level);

/* Passes through utf8_make_harmless(), so that a client's text cannot forge a line. */
__attribute__((format(printf, 2, 3))) void log_line(enum log_level level, const char *format, ...);

#define log_error(...) log_line(LOG_LEVEL_ERROR, __VA_ARGS__)
#define log_warning(...) log_line(LOG_LEVEL_WARNING, __VA_ARGS__)
#define log_info(...) log_line(LOG_LEVEL_INFO, __VA_ARGS__)
#define log_debug(...) log_line(LOG_LEVEL_DEBUG, __VA_ARGS__)
