#include "gateway/bus/transport/lock_holder.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

/* A row reads "3: FLOCK  ADVISORY  WRITE 812 00:05:171 0 EOF"; rows with an arrow are waiters. */
static long holder_in(const char *row, const char *file)
{
    const char *end = strstr(row, file);
    if (end == NULL || strstr(row, ": FLOCK ") == NULL) {
        return 0;
    }
    return strtol(memrchr(row, ' ', (size_t)(end - row)), NULL, 10);
}

static long find_holder(int descriptor)
{
    struct stat status;
    FILE *locks = fstat(descriptor, &status) == 0 ? fopen("/proc/locks", "re") : NULL;
    if (locks == NULL) {
        return 0;
    }
    char file[64];
    snprintf(file, sizeof file, " %02x:%02x:%llu ", major(status.st_dev), minor(status.st_dev),
             (unsigned long long)status.st_ino);
    long process = 0;
    char row[256];
    while (process == 0 && fgets(row, sizeof row, locks) != NULL) {
        process = holder_in(row, file);
    }
    fclose(locks);
    return process;
}

static void read_name(long process, char *name, int size)
{
    char path[64];
    snprintf(path, sizeof path, "/proc/%ld/comm", process);
    FILE *file = fopen(path, "re");
    if (file == NULL) {
        return;
    }
    if (fgets(name, size, file) != NULL) {
        name[strcspn(name, "\n")] = '\0';
    }
    fclose(file);
}

void lock_holder_describe(int descriptor, char *text, size_t size)
{
    char name[32] = "another program";
    long process = find_holder(descriptor);
    if (process <= 0) {
        snprintf(text, size, "%s", name);
    } else if (process == getpid()) {
        snprintf(text, size, "another bus of this gateway");
    } else {
        read_name(process, name, sizeof name);
        snprintf(text, size, "%s (process %ld)", name, process);
    }
}
