#include "gateway/profile/store.h"

#include <ctype.h>
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>
#include <unistd.h>

#include "gateway/base/memory.h"

enum {
    MAX_ENTRIES = 4096 /* looked at in the folder, profiles or not */
};

struct listing {
    char *names[MAX_ENTRIES];
    size_t count;
    bool is_partial;
};

/* The length of a name without .json, .txt or .csv; its whole length if it ends otherwise. */
static size_t stem_length(const char *name)
{
    const char *dot = strrchr(name, '.');
    bool is_known = dot != NULL && (strcasecmp(dot, ".json") == 0 || strcasecmp(dot, ".txt") == 0 ||
                                    strcasecmp(dot, ".csv") == 0);
    return is_known ? (size_t)(dot - name) : strlen(name);
}

static bool is_plain_name(const char *name)
{
    for (const char *at = name; *at != '\0'; at++) {
        if (*at == '/' || *at == '\\' || iscntrl((unsigned char)*at)) {
            return false;
        }
    }
    return name[0] != '\0' && name[0] != '.' && strlen(name) <= NAME_MAX;
}

/* The resolved path of a profile file inside `root`, to free(); or NULL. `root` is resolved. */
static char *locate(const char *root, const char *name)
{
    if (!is_plain_name(name) || name[stem_length(name)] == '\0') {
        return NULL;
    }
    char *given = text_format("%s/%s", root, name);
    char *path = realpath(given, NULL);
    free(given);
    size_t length = strcmp(root, "/") == 0 ? 0 : strlen(root);
    struct stat status;
    if (path != NULL && strncmp(path, root, length) == 0 && path[length] == '/' &&
        stat(path, &status) == 0 && S_ISREG(status.st_mode)) {
        return path;
    }
    free(path);
    return NULL;
}

static int compare_names(const void *a, const void *b)
{
    return strcmp(*(char *const *)a, *(char *const *)b);
}

/* Empty if `root` cannot be read. */
static struct listing *listing_of(const char *root)
{
    struct listing *listing = allocate(1, sizeof *listing);
    DIR *folder = opendir(root);
    if (folder == NULL) {
        return listing;
    }
    const struct dirent *entry = readdir(folder);
    for (size_t seen = 0; entry != NULL && seen < MAX_ENTRIES; seen++, entry = readdir(folder)) {
        char *path = locate(root, entry->d_name);
        if (path != NULL) {
            listing->names[listing->count++] = text_format("%s", entry->d_name);
        }
        free(path);
    }
    listing->is_partial = entry != NULL;
    closedir(folder);
    qsort(listing->names, listing->count, sizeof listing->names[0], compare_names);
    return listing;
}

static void listing_free(struct listing *listing)
{
    for (size_t i = 0; i < listing->count; i++) {
        free(listing->names[i]);
    }
    free(listing);
}

json_t *profile_store_list(const char *folder)
{
    json_t *names = must_have(json_array());
    char *root = folder != NULL ? realpath(folder, NULL) : NULL;
    if (root == NULL) {
        return names;
    }
    struct listing *listing = listing_of(root);
    for (size_t i = 0; i < listing->count && json_array_size(names) < STORE_MAX_LISTED; i++) {
        json_t *name = json_string(listing->names[i]); /* NULL if it is not UTF-8 */
        if (name != NULL) {
            json_array_append_new(names, name);
        }
    }
    listing_free(listing);
    free(root);
    return names;
}

static bool has_name(const char *file, const char *name)
{
    size_t stem = stem_length(file);
    return strncmp(file, name, stem) == 0 &&
           (name[stem] == '\0' || strcasecmp(&file[stem], &name[stem]) == 0);
}

/* The one file that `name` can mean, or NULL. */
static const char *only_match(const struct listing *listing, const char *name, struct error *error)
{
    if (listing->is_partial) {
        error_set(error, ERROR_INVALID,
                  "profile_dir has over %d entries, too many to search for \"%.64s\"; give the "
                  "file's exact name",
                  MAX_ENTRIES, name);
        return NULL;
    }
    const char *match = NULL;
    for (size_t i = 0; i < listing->count; i++) {
        const char *file = listing->names[i];
        if (!has_name(file, name)) {
            continue;
        }
        if (match != NULL) {
            error_set(error, ERROR_INVALID,
                      "\"%.64s\" could be %.64s or %.64s; give the file's exact name", name, match,
                      file);
            return NULL;
        }
        match = file;
    }
    if (match == NULL) {
        error_set(error, ERROR_INVALID,
                  "there is no stored profile \"%.64s\": no regular .json, .txt or .csv file "
                  "inside profile_dir has that name",
                  name);
    }
    return match;
}

/* Like locate(), for a name whose extension may be missing or in another case. */
static char *search(const char *root, const char *name, struct error *error)
{
    char *path = locate(root, name);
    if (path != NULL) {
        return path;
    }
    struct listing *listing = listing_of(root);
    const char *file = only_match(listing, name, error);
    if (file != NULL) {
        path = locate(root, file);
        if (path == NULL) {
            error_set(error, ERROR_INVALID, "%.64s has just been removed", file);
        }
    }
    listing_free(listing);
    return path;
}

/* The flags matter if a link or a FIFO has taken the file's place since it was located. */
static bool read_file(struct profile *profile, const char *path, const struct equipment *equipment,
                      struct error *error)
{
    int descriptor = open(path, O_RDONLY | O_CLOEXEC | O_NOFOLLOW | O_NONBLOCK | O_NOCTTY);
    if (descriptor < 0) {
        return error_set(error, ERROR_INVALID, "cannot be opened: %s", strerror(errno));
    }
    FILE *file = must_have(fdopen(descriptor, "rb"));
    char *bytes = allocate(PROFILE_MAX_BYTES + 1, 1);
    size_t size = fread(bytes, 1, PROFILE_MAX_BYTES + 1, file);
    bool is_read = ferror(file)
                       ? error_set(error, ERROR_INVALID, "cannot be read: %s", strerror(errno))
                       : profile_from_bytes(profile, bytes, size, equipment, error);
    free(bytes);
    fclose(file);
    return is_read;
}

bool profile_store_read(struct profile *profile, const char *folder, const char *name,
                        const struct equipment *equipment, struct error *error)
{
    if (folder == NULL) {
        return error_set(error, ERROR_UNSUPPORTED,
                         "there are no stored profiles: the configuration has no profile_dir");
    }
    if (!is_plain_name(name)) {
        return error_set(error, ERROR_INVALID,
                         "a stored profile goes by its file name, with no folder and no leading "
                         "dot");
    }
    char *root = realpath(folder, NULL);
    if (root == NULL) {
        return error_set(error, ERROR_INVALID, "profile_dir cannot be read: %s", strerror(errno));
    }
    char *path = search(root, name, error);
    struct error cause;
    bool is_read = path != NULL && (read_file(profile, path, equipment, &cause) ||
                                    error_set(error, cause.code, "%.64s: %s", name, cause.message));
    free(path);
    free(root);
    return is_read;
}
