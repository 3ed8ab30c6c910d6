#include "gateway/state_dir.h"

#include <errno.h>
#include <fcntl.h>
#include <jansson.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "gateway/base/log.h"
#include "gateway/base/memory.h"

enum {
    FORMAT = 1
};

/* Fifteen years of two states a second; and nine million runs stay exact in JavaScript. */
#define SEQS_PER_RUN UINT64_C(1000000000)

static bool read_runs(const char *path, json_int_t *runs)
{
    *runs = 0;
    if (access(path, F_OK) != 0) {
        return true;
    }
    json_error_t error;
    json_t *root = json_load_file(path, 0, &error);
    int format = 0;
    bool ok = json_unpack(root, "{s:i, s:I}", "format", &format, "runs", runs) == 0 &&
              format == FORMAT && *runs >= 0;
    if (!ok) {
        log_error("%s: %s; remove it to begin seq again at 1", path,
                  root == NULL ? error.text : "not a count of runs in format 1");
    }
    json_decref(root);
    return ok;
}

static bool sync_and_close(int descriptor)
{
    bool synced = fsync(descriptor) == 0;
    return close(descriptor) == 0 && synced;
}

bool state_dir_write(const char *folder, const char *path, const char *text)
{
    char *draft = text_format("%s.new", path);
    int file = open(draft, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0644);
    bool ok = file >= 0;
    if (ok) {
        ok = dprintf(file, "%s", text) >= 0;
        ok = sync_and_close(file) && ok && rename(draft, path) == 0;
    }
    int directory = ok ? open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC) : -1;
    ok = directory >= 0 && sync_and_close(directory);
    if (!ok) {
        log_error("cannot write %s: %s", path, strerror(errno));
    }
    free(draft);
    return ok;
}

static bool write_runs(const char *folder, const char *path, json_int_t runs)
{
    char *text =
        text_format("{\"format\": %d, \"runs\": %" JSON_INTEGER_FORMAT "}\n", FORMAT, runs);
    bool ok = state_dir_write(folder, path, text);
    free(text);
    return ok;
}

bool state_dir_begin_run(const char *folder, uint64_t *first_seq)
{
    if (mkdir(folder, 0755) != 0 && errno != EEXIST) {
        log_error("cannot make the state_dir %s: %s", folder, strerror(errno));
        return false;
    }
    char *path = text_format("%s/runs.json", folder);
    json_int_t runs = 0;
    bool ok = read_runs(path, &runs) && write_runs(folder, path, runs + 1);
    *first_seq = (uint64_t)runs * SEQS_PER_RUN + 1;
    free(path);
    return ok;
}
