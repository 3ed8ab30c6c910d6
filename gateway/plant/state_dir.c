#include "gateway/plant/state_dir.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <jansson.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include "gateway/base/log.h"
#include "gateway/base/memory.h"

enum {
    FORMAT = 1
};

/* Enough for 15 years at two states a second. With MAX_RUNS, `seq` stays exact in JavaScript. */
#define SEQS_PER_RUN UINT64_C(1000000000)
#define MAX_RUNS 9000000

#define TRANSFER_MARK "%s/%s.transfer"

/* A file that cannot be understood is set aside. */
static bool read_runs(const char *path, json_int_t *runs)
{
    *runs = 0;
    if (access(path, F_OK) != 0) {
        return true;
    }
    json_error_t error;
    json_t *root = json_load_file(path, 0, &error);
    int format = 0;
    json_int_t count = 0;
    bool ok = json_unpack(root, "{s:i, s:I}", "format", &format, "runs", &count) == 0 &&
              format == FORMAT && count >= 0 && count <= MAX_RUNS;
    if (ok) {
        *runs = count;
    } else {
        char *aside = text_format("%s.damaged", path);
        log_warning("%s: %s; setting it aside as %s", path,
                    root == NULL ? error.text : "not a count of runs in format 1", aside);
        rename(path, aside);
        free(aside);
    }
    json_decref(root);
    return ok;
}

/* Returns 0, or the first error. `descriptor` is what open() has just returned. */
static int write_and_close(int descriptor, const char *text)
{
    if (descriptor < 0) {
        return errno;
    }
    bool written = text[0] == '\0' || dprintf(descriptor, "%s", text) >= 0;
    int cause = written && fsync(descriptor) == 0 ? 0 : errno;
    return close(descriptor) != 0 && cause == 0 ? errno : cause;
}

/* A power cut leaves the old file or the new. Returns 0, or an errno that it has logged. */
static int replace_file(const char *folder, const char *path, const char *text)
{
    char *draft = text_format("%s.new", path);
    int cause = write_and_close(open(draft, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0644), text);
    if (cause == 0) {
        cause = rename(draft, path) == 0
                    ? write_and_close(open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC), "")
                    : errno;
    }
    if (cause != 0) {
        log_error("cannot write %s: %s", path, strerror(cause));
        unlink(draft);
    }
    free(draft);
    return cause;
}

/* A failing disk is survived. Any other error is a mistake in the set-up, and stops the start. */
static bool is_fault_of_disk(int cause)
{
    return cause == ENOSPC || cause == EDQUOT || cause == EFBIG || cause == EROFS || cause == EIO;
}

/* Unix time in microseconds grows faster than any `seq`, and is above a million runs' worth. */
static uint64_t seq_from_clock(uint64_t at_least)
{
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    uint64_t seq = (uint64_t)now.tv_sec * 1000000 + (uint64_t)now.tv_nsec / 1000;
    log_warning("the count of runs is lost or cannot be kept, so seq begins from the clock");
    return seq > at_least ? seq : at_least;
}

static bool count_run(const char *folder, const char *path, uint64_t *first_seq)
{
    json_int_t runs = 0;
    bool known = read_runs(path, &runs);
    *first_seq = known ? (uint64_t)runs * SEQS_PER_RUN + 1 : seq_from_clock(1);
    char text[64];
    snprintf(text, sizeof text, "{\"format\": %d, \"runs\": %" PRIu64 "}\n", FORMAT,
             *first_seq / SEQS_PER_RUN + (known ? 1 : 2));
    int cause = replace_file(folder, path, text);
    if (known && is_fault_of_disk(cause)) {
        *first_seq = seq_from_clock(*first_seq);
    }
    return cause == 0 || is_fault_of_disk(cause);
}

bool state_dir_begin_run(const char *folder, uint64_t *first_seq)
{
    signal(SIGXFSZ, SIG_IGN); /* a limit on file sizes is then one more way for a disk to be full */
    if (mkdir(folder, 0755) != 0 && errno != EEXIST) {
        int cause = errno;
        log_error("cannot make the state_dir %s: %s", folder, strerror(cause));
        if (is_fault_of_disk(cause)) {
            *first_seq = seq_from_clock(1);
        }
        return is_fault_of_disk(cause);
    }
    char *path = text_format("%s/runs.json", folder);
    bool ok = count_run(folder, path, first_seq);
    free(path);
    return ok;
}

bool state_dir_has_transfer_mark(const char *folder, const char *chamber)
{
    char *path = text_format(TRANSFER_MARK, folder, chamber);
    bool may_exist = access(path, F_OK) == 0 || errno != ENOENT;
    free(path);
    return may_exist;
}

void state_dir_mark_transfer(const char *folder, const char *chamber, bool unfinished)
{
    char *path = text_format(TRANSFER_MARK, folder, chamber);
    if (unfinished) {
        replace_file(folder, path, "");
    } else {
        unlink(path); /* if that fails, the next run merely waits */
    }
    free(path);
}

void state_dir_write(const char *folder, const char *path, const char *text)
{
    replace_file(folder, path, text);
}
