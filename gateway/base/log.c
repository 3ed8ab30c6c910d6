#include "gateway/base/log.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <syslog.h>
#include <unistd.h>

#include "gateway/base/clock.h"
#include "gateway/base/utf8.h"

#define CUT_MARK "..."

static const struct {
    const char *name;
    int priority;
} levels[] = {
    [LOG_LEVEL_ERROR] = {"error", LOG_ERR},   [LOG_LEVEL_WARNING] = {"warning", LOG_WARNING},
    [LOG_LEVEL_INFO] = {"info", LOG_INFO},    [LOG_LEVEL_DEBUG] = {"debug", LOG_DEBUG},
    [LOG_LEVEL_TRACE] = {"trace", LOG_DEBUG},
};

/* Written once, at start. */
static enum log_level threshold = LOG_LEVEL_INFO;
static bool goes_to_journal;

/* The variable is inherited, so it counts only if it names our own standard error. */
void log_detect_journal(void)
{
    const char *journal = getenv("JOURNAL_STREAM");
    struct stat status;
    if (journal != NULL && fstat(STDERR_FILENO, &status) == 0) {
        char own[48];
        snprintf(own, sizeof own, "%llu:%llu", (unsigned long long)status.st_dev,
                 (unsigned long long)status.st_ino);
        goes_to_journal = strcmp(own, journal) == 0;
    }
}

bool log_set_level(const char *name)
{
    for (enum log_level level = LOG_LEVEL_ERROR; level <= LOG_LEVEL_TRACE; level++) {
        if (strcmp(name, levels[level].name) == 0) {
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
    char message[LOG_MESSAGE_SIZE];
    va_list arguments;
    va_start(arguments, format);
    int length = vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    if (length >= (int)sizeof message) {
        memcpy(message + sizeof message - sizeof CUT_MARK, CUT_MARK, sizeof CUT_MARK);
    }
    utf8_make_harmless(message);
    if (goes_to_journal) {
        fprintf(stderr, "<%d>%s: %s\n", levels[level].priority, levels[level].name, message);
        return;
    }
    char timestamp[TIMESTAMP_SIZE];
    fprintf(stderr, "%s %s: %s\n", clock_timestamp(clock_now(), timestamp), levels[level].name,
            message);
}
