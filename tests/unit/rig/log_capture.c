#include "tests/unit/rig/log_capture.h"

#include <sys/mman.h>
#include <unistd.h>

static int original;

void log_capture_begin(void)
{
    original = dup(STDERR_FILENO);
    int file = memfd_create("log", 0);
    dup2(file, STDERR_FILENO);
    close(file);
}

const char *log_capture_end(void)
{
    static char text[16384];
    ssize_t size = pread(STDERR_FILENO, text, sizeof text, 0);
    dup2(original, STDERR_FILENO);
    close(original);
    assert_in_range(size, 0, sizeof text - 1);
    text[size] = '\0';
    return text;
}

size_t occurrences(const char *text, const char *part)
{
    size_t count = 0;
    for (; (text = strstr(text, part)) != NULL; text++) {
        count++;
    }
    return count;
}
