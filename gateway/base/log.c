#include "gateway/base/log.h"

#include <assert.h>
#include <errno.h>
#include <inttypes.h>
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <syslog.h>
#include <unistd.h>

#include "gateway/base/clock.h"
#include "gateway/base/utf8.h"

#define CUT_MARK "..."
#define FLUSH_TIMEOUT SECONDS(1)

enum {
    LINE_SIZE = LOG_MESSAGE_SIZE + 64, /* under PIPE_BUF, so a pipe takes a line in one piece */
    BUFFER_SIZE = 128 * 1024,
};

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
static bool has_writer;

/* Lines collect in one buffer while the writer empties the other. */
static struct {
    pthread_mutex_t mutex; /* never held during a write; guards `filling`, `size` and `gap` */
    pthread_cond_t has_work;
    char buffers[2][BUFFER_SIZE];
    size_t filling; /* the index of the buffer that takes new lines */
    size_t size;    /* of the text in it */
    uint64_t gap;   /* lines that were dropped after that text */
    atomic_bool has_unwritten;
} queue;

static _Atomic uint64_t dropped_lines;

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

/* Returns the length. */
static size_t format_line(char line[LINE_SIZE], enum log_level level, const char *message)
{
    const char *name = levels[level].name;
    if (goes_to_journal) {
        return (size_t)snprintf(line, LINE_SIZE, "<%d>%s: %s\n", levels[level].priority, name,
                                message);
    }
    char timestamp[TIMESTAMP_SIZE];
    return (size_t)snprintf(line, LINE_SIZE, "%s %s: %s\n", clock_timestamp(clock_now(), timestamp),
                            name, message);
}

/* Blocks for as long as it takes, even if another process has made standard error non-blocking. */
static bool write_line(const char *line, size_t length)
{
    while (length > 0) {
        ssize_t written = write(STDERR_FILENO, line, length);
        if (written >= 0) {
            line += written;
            length -= (size_t)written;
        } else if (errno == EAGAIN) {
            poll(&(struct pollfd){STDERR_FILENO, POLLOUT, 0}, 1, -1);
        } else if (errno != EINTR) {
            return false;
        }
    }
    return true;
}

/* Returns how many of the lines could not be written. */
static uint64_t write_lines(const char *text, size_t size)
{
    uint64_t failed = 0;
    for (const char *end = text + size; text < end;) {
        const char *next = (const char *)rawmemchr(text, '\n') + 1;
        failed += !write_line(text, (size_t)(next - text));
        text = next;
    }
    dropped_lines += failed;
    return failed;
}

static bool report_gap(uint64_t count)
{
    char message[100];
    snprintf(message, sizeof message,
             "%" PRIu64 " log line%s dropped because standard error was not being read", count,
             count == 1 ? "" : "s");
    char line[LINE_SIZE];
    return write_line(line, format_line(line, LOG_LEVEL_WARNING, message));
}

static void *run_writer(void *unused)
{
    uint64_t unreported = 0;
    for (;;) {
        pthread_mutex_lock(&queue.mutex);
        while (queue.size == 0) {
            queue.has_unwritten = false;
            pthread_cond_wait(&queue.has_work, &queue.mutex);
        }
        const char *text = queue.buffers[queue.filling];
        size_t size = queue.size;
        unreported += queue.gap;
        queue.filling = 1 - queue.filling;
        queue.size = 0;
        queue.gap = 0;
        pthread_mutex_unlock(&queue.mutex);

        unreported += write_lines(text, size);
        if (unreported > 0 && report_gap(unreported)) {
            unreported = 0;
        }
    }
    return unused;
}

/* After one line is dropped, shorter ones are too, so that the log has a single gap to report. */
static void enqueue(const char *line, size_t length)
{
    pthread_mutex_lock(&queue.mutex);
    if (queue.gap > 0 || queue.size + length > BUFFER_SIZE) {
        queue.gap++;
        dropped_lines++;
    } else {
        memcpy(queue.buffers[queue.filling] + queue.size, line, length);
        queue.size += length;
        queue.has_unwritten = true;
    }
    pthread_mutex_unlock(&queue.mutex);
    pthread_cond_signal(&queue.has_work);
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
    char line[LINE_SIZE];
    size_t size = format_line(line, level, message);
    if (has_writer) {
        enqueue(line, size);
    } else {
        write_lines(line, size);
    }
}

uint64_t log_dropped_lines(void)
{
    return dropped_lines;
}

/* It polls, because a signal handler may not take the mutex. */
bool log_flush(nanos timeout)
{
    static _Atomic nanos deadline = NEVER;
    deadline = earlier(deadline, clock_now() + timeout);
    while (queue.has_unwritten && clock_now() < deadline) {
        poll(NULL, 0, 1);
    }
    return !queue.has_unwritten;
}

static void flush_at_exit(void)
{
    log_flush(FLUSH_TIMEOUT);
}

static void flush_at_abort(int number)
{
    log_flush(FLUSH_TIMEOUT);
    raise(number); /* SA_RESETHAND has restored the default action */
}

/*
 * Replaces the C library's handler for assert(). That one writes to standard error itself, so its
 * message would overtake the queue, and with no reader the process would hang and never abort.
 */
/* NOLINTNEXTLINE(bugprone-reserved-identifier,cert-dcl*,readability-inconsistent-*) */
void __assert_fail(const char *assertion, const char *file, unsigned line, const char *function)
{
    log_error("%s:%u: %s: assertion failed: %s", file, line, function, assertion);
    abort();
}

/* O_NONBLOCK would need no thread, but would affect every process that shares standard error. */
void log_start_writer(void)
{
    struct stat status;
    if (fstat(STDERR_FILENO, &status) != 0 || S_ISREG(status.st_mode)) {
        return;
    }
    pthread_mutex_init(&queue.mutex, NULL);
    pthread_cond_init(&queue.has_work, NULL);

    /* Block all signals in the writer: a handler that waits for it must not run on its thread. */
    sigset_t all;
    sigset_t before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    pthread_t writer;
    int error = pthread_create(&writer, NULL, run_writer, NULL);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    if (error != 0) {
        log_warning("cannot start the log's thread, so logging may block: %s", strerror(error));
        return;
    }
    pthread_setname_np(writer, "log");
    pthread_detach(writer);
    has_writer = true;
    atexit(flush_at_exit);
    sigaction(SIGABRT,
              &(struct sigaction){.sa_handler = flush_at_abort, .sa_flags = (int)SA_RESETHAND},
              NULL);
}
