/* chamberctl profile check: checks, converts and plots a profile, without a controller. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>

#include "gateway/base/text_file.h"
#include "gateway/cli/arguments.h"
#include "gateway/cli/profile/inferred_chamber.h"
#include "gateway/cli/profile/plot.h"
#include "gateway/cli/profile/timeline.h"
#include "gateway/profile/formats.h"

static bool is_same_file(const char *path, const char *other)
{
    struct stat a;
    struct stat b;
    return path != NULL && other != NULL && stat(path, &a) == 0 && stat(other, &b) == 0 &&
           a.st_dev == b.st_dev && a.st_ino == b.st_ino;
}

static struct local_time local_now(void)
{
    time_t now = time(NULL);
    struct tm parts;
    if (localtime_r(&now, &parts) == NULL) {
        return (struct local_time){0};
    }
    return (struct local_time){(unsigned)parts.tm_year + 1900, (unsigned)parts.tm_mon + 1,
                               (unsigned)parts.tm_mday, (unsigned)parts.tm_hour,
                               (unsigned)parts.tm_min};
}

static bool write_plot(const char *path, const struct profile *profile,
                       const struct profile_target *target)
{
    FILE *out = fopen(path, "we");
    if (out == NULL) {
        return false;
    }
    plot_profile(out, profile, target);
    bool is_written = !ferror(out);
    return fclose(out) == 0 && is_written;
}

/* Warns of what a controller accepts, but is seldom meant. */
static void print_warnings(const char *path, const struct profile *profile,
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
            fprintf(stderr, "%s: warning: %s has a guaranteed soak but a soak_band of 0\n", path,
                    profile_member_name(equipment, SCOPE_LOOP, loop).text);
        }
    }
    if (events == 0) {
        fprintf(stderr, "%s: warning: no step has an event on, so the chamber stays off\n", path);
    }
}

static void print_profile(const char *path, const struct profile *profile,
                          const struct equipment *equipment)
{
    json_t *json = profile_to_json(profile, equipment);
    json_dumpf(json, stdout, JSON_INDENT(2) | JSON_REAL_PRECISION(15));
    json_decref(json);
    putchar('\n');
    fflush(stdout);
    print_warnings(path, profile, equipment);
    fprintf(stderr, "%s: %s\n", profile->name, describe_duration(profile).text);
}

/* A chamber without a name stands for any chamber of its model. */
static int check_text(const struct arguments *arguments, const char *text,
                      struct chamber_config chamber)
{
    bool is_configured = chamber.name[0] != '\0';
    const struct equipment *equipment = is_configured ? &chamber.equipment : NULL;
    struct error error;
    if (!is_configured && profile_text_is_json(text)) {
        json_t *json = profile_json_parse(text, &error);
        infer_chamber(&chamber, json);
        json_decref(json);
        equipment = &chamber.equipment;
    }
    struct profile_target target = profile_target_of(chamber.model, chamber.type, equipment);
    target.now = local_now();
    struct profile profile;
    if (!profile_from_text(&profile, text, equipment, &error) ||
        !profile_check(&profile, &target, &error)) {
        return print_error(arguments->operands[0], error.message);
    }
    const char *svg = option_text(arguments, "svg");
    if (svg != NULL && !write_plot(svg, &profile, &target)) {
        return print_error(svg, strerror(errno));
    }
    print_profile(arguments->operands[0], &profile, equipment);
    if (is_configured) {
        fprintf(stderr, "It fits %s. The controller's own limits are checked when it is loaded.\n",
                chamber.name);
    } else {
        fprintf(stderr, "It fits an %s. Add --config to check names and limits for a chamber.\n",
                chamber.model->title);
    }
    return EXIT_SUCCESS;
}

static int check_file(const struct arguments *arguments, const struct chamber_config *chamber)
{
    struct text_error error;
    char *text = text_file_read(arguments->operands[0], PROFILE_MAX_BYTES, &error);
    if (text == NULL) {
        return print_error(arguments->operands[0], error.message);
    }
    int status = check_text(arguments, text, *chamber);
    free(text);
    return status;
}

static int run(const struct arguments *arguments)
{
    const struct subcommand *self = arguments->subcommand;
    const char *path = option_text(arguments, "config");
    const char *name = option_text(arguments, "chamber");
    const char *svg = option_text(arguments, "svg");
    if (arguments->operand_count != 1) {
        return usage_error(self, "give one FILE");
    }
    if (name != NULL && path == NULL) {
        return usage_error(self, "--chamber needs --config");
    }
    if (option_given(arguments, "model") && path != NULL) {
        return usage_error(self, "give --model or --config; a configured chamber has its model");
    }
    if (is_same_file(svg, arguments->operands[0]) || is_same_file(svg, path)) {
        return usage_error(self, "--svg would overwrite %s", svg);
    }
    if (path == NULL) {
        struct chamber_config any = {.model = models[0]};
        return option_model(arguments, &any.model) ? check_file(arguments, &any) : EXIT_USAGE;
    }
    struct config *config = config_load(path, stderr);
    const struct chamber_config *chamber =
        config != NULL ? find_named_chamber(arguments, config, name, "--chamber") : NULL;
    int status = chamber != NULL ? check_file(arguments, chamber) : EXIT_USAGE;
    config_free(config);
    return status;
}

static const struct option_row option_rows[] = {
    {"svg", "OUT", "plot the set points and events over time"},
    {"model", "MODEL", "check it for any chamber with that controller (the first model below)"},
    {"config", "FILE",
     "check it for a chamber of this configuration: what is fitted, and the configured min and "
     "max; and print it with that chamber's names"},
    {"chamber", "NAME", "which chamber, if there are several"},
    {0},
};

const struct subcommand profile_check_subcommand = {
    .name = "profile check",
    .operands = "FILE",
    .purpose = "check a profile offline, print it as JSON, and plot it",
    .description = "Checks a profile, in JSON or as a controller saves it, without connecting to "
                   "anything. Prints it as JSON on standard output, and its duration on standard "
                   "error.",
    .exit_status = "0 the profile passes, 1 it does not, 2 wrong usage or configuration.",
    .options = option_rows,
    .lists_models = true,
    .run = run,
};
