#include "gateway/cli/summary.h"

#include <inttypes.h>

#include "drivers/profile_duration.h"
#include "gateway/base/memory.h"

enum {
    DAY = 24 * 3600
};

static void print_seconds(FILE *out, uint64_t seconds)
{
    const struct {
        uint64_t count;
        const char *unit;
    } parts[] = {{seconds / 3600, "h"}, {seconds / 60 % 60, "min"}, {seconds % 60, "s"}};
    for (size_t i = 0; i < 3; i++) {
        if (parts[i].count > 0 || (i == 2 && seconds == 0)) {
            fprintf(out, " %" PRIu64 " %s", parts[i].count, parts[i].unit);
        }
    }
    if (seconds / DAY >= 2) {
        fprintf(out, " (%.1f days)", (double)seconds / DAY);
    }
}

static void print_duration(FILE *out, const struct profile *profile)
{
    struct profile_duration duration = profile_duration(profile);
    if (duration.kind == DURATION_OVERFLOWS) {
        fputs(", with jumps too many to count: in practice it never ends", out);
        return;
    }
    bool is_tangled = duration.kind == DURATION_TANGLED;
    if (duration.steps_run != profile->step_count) {
        fprintf(out, ", %s%" PRIu64 " with jumps", is_tangled ? "over " : "", duration.steps_run);
    }
    fputs(duration.can_stall || is_tangled ? ", at least" : ",", out);
    print_seconds(out, duration.seconds);
    if (is_tangled) {
        fputs("; the jumps are too tangled to follow to the end", out);
    } else if (duration.can_stall) {
        fputs("; waits and guaranteed soaks add to that", out);
    }
}

char *summary_of(const struct profile *profile)
{
    char *text = NULL;
    size_t size = 0;
    FILE *out = must_have(open_memstream(&text, &size));
    fprintf(out, "%zu step%s", profile->step_count, profile->step_count == 1 ? "" : "s");
    print_duration(out, profile);
    fclose(out);
    return must_have(text);
}

void summary_warn(FILE *out, const char *path, const struct profile *profile,
                  const struct equipment *equipment)
{
    unsigned soaked = 0;
    unsigned events = 0;
    for (size_t i = 0; i < profile->step_count; i++) {
        soaked |= profile->steps[i].guaranteed_soak;
        events |= profile->steps[i].events;
    }
    for (size_t loop = 0; loop < MAX_LOOPS; loop++) {
        if ((soaked >> loop & 1) != 0 && profile->soak_bands[loop] == 0) {
            fprintf(out, "%s: warning: %s has a guaranteed soak but a soak_band of 0\n", path,
                    profile_member_name(equipment, SCOPE_LOOP, loop).text);
        }
    }
    if (events == 0) {
        fprintf(out, "%s: warning: no step has an event on, so the chamber stays off\n", path);
    }
}
