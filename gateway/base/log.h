/*
 * The log: one line for each message, on standard error. Set it up before any other thread starts;
 * after that, any thread may log.
 *
 * A pipe, a socket or a terminal blocks its writer when nobody reads it. A command-line tool can
 * wait for that, but the daemon cannot, so it calls log_start_writer().
 */
#pragma once

#include <stdbool.h>

#include "gateway/base/instant.h"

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

/* False if `name` is not a level. */
bool log_set_level(const char *name);

/* If standard error is systemd's journal, lines then carry a priority in place of the time. */
void log_detect_journal(void);

/*
 * From here on lines are queued for a thread to write, and dropped while the queue is full. exit()
 * and abort() flush the queue. Does nothing if standard error is a file, which needs no reader.
 */
void log_start_writer(void);

/*
 * For a process that is about to end: waits until the queue has been written, and returns whether
 * it was. Never waits beyond the time-out of an earlier call. Safe in a signal handler.
 */
bool log_flush(nanos timeout);

/* How many lines did not reach standard error since the start. */
uint64_t log_dropped_lines(void);

bool log_enabled(enum log_level level);

/* Passes through utf8_make_harmless(), so that a client's text cannot forge a line. */
__attribute__((format(printf, 2, 3))) void log_line(enum log_level level, const char *format, ...);

#define log_error(...) log_line(LOG_LEVEL_ERROR, __VA_ARGS__)
#define log_warning(...) log_line(LOG_LEVEL_WARNING, __VA_ARGS__)
#define log_info(...) log_line(LOG_LEVEL_INFO, __VA_ARGS__)
#define log_debug(...) log_line(LOG_LEVEL_DEBUG, __VA_ARGS__)
