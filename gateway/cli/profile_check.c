/* chamberctl profile check: everything that can be said of a profile without a controller. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>

#include "gateway/base/text_file.h"
#include "gateway/cli/arguments.h"
#include "gateway/cli/choice.h"
#include "gateway/cli/inferred_chamber.h"
#include "gateway/cli/plot.h"
#include "gateway/cli/summary.h"
#include "gateway/profile/formats.h"

#define SELF (&profile_check_subcommand)

struct options {
    const char *file;
    const char *svg;
    const char *model;
    const char *config;
    const char *chamber;
};

/* What a profile is checked for. Without a chamber, `equipment` and `type` are NULL. */
struct subject {
    const struct model *model;
    const struct chamber_type *type;
    const struct equipment *equipment;
    const char *chamber;
};

static bool is_same_file(const char *path, const char *other)
{
    struct stat a;
    struct stat b;
    return path != NULL && other != NULL && stat(path, &a) == 0 && stat(other, &b) == 0 &&
           a.st_dev == b.st_dev && a.st_ino == b.st_ino;
}

static int check_options(const struct options *options)
{
    if (options->chamber != NULL && options->config == NULL) {
        return misuse(SELF, "--chamber needs --config");
    }
    if (options->model != NULL && options->config != NULL) {
        return misuse(SELF, "give --model or --config; a configured chamber has its model");
    }
    if (is_same_file(options->svg, options->file) || is_same_file(options->svg, options->config)) {
        return misuse(SELF, "--svg would overwrite %s", options->svg);
    }
    return KEEP_GOING;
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

static void print_profile(const char *path, const struct profile *profile,
                          const struct subject *subject)
{
    json_t *json = profile_to_json(profile, subject->equipment);
    json_dumpf(json, stdout, JSON_INDENT(2) | JSON_REAL_PRECISION(15));
    json_decref(json);
    putchar('\n');
    fflush(stdout);

    summary_warn(stderr, path, profile, subject->equipment);
    char *summary = summary_of(profile);
    fprintf(stderr, "%s: %s\n", profile->name, summary);
    free(summary);
    if (subject->chamber != NULL) {
        fprintf(stderr, "It fits %s. The controller's own limits are checked when it is loaded.\n",
                subject->chamber);
    } else {
        fprintf(stderr, "It fits an %s. Add --config to check names and limits for a chamber.\n",
                subject->model->title);
    }
}

static int check_text(const struct options *options, const char *text, struct subject subject)
{
    struct inferred_chamber inferred_chamber;
    struct error error;
    if (subject.equipment == NULL && profile_text_is_json(text)) {
        json_t *json = profile_json_parse(text, &error);
        inferred_chamber = infer_chamber(json, subject.model);
        json_decref(json);
        subject.type = inferred_chamber.type;
        subject.equipment = &inferred_chamber.equipment;
    }
    struct profile_target target =
        profile_target_of(subject.model, subject.type, subject.equipment);
    target.now = local_now();
    struct profile profile;
    if (!profile_from_text(&profile, text, subject.equipment, &error) ||
        !profile_check(&profile, &target, &error)) {
        return fail_on(options->file, error.message);
    }
    if (options->svg != NULL && !write_plot(options->svg, &profile, &target)) {
        return fail_on(options->svg, strerror(errno));
    }
    print_profile(options->file, &profile, &subject);
    return EXIT_SUCCESS;
}

static int check_file(const struct options *options, struct subject subject)
{
    struct text_error error;
    char *text = text_file_read(options->file, PROFILE_MAX_BYTES, &error);
    if (text == NULL) {
        return fail_on(options->file, error.message);
    }
    int status = check_text(options, text, subject);
    free(text);
    return status;
}

static int check_for_model(const struct options *options)
{
    const struct model *model =
        options->model != NULL ? choose_model(SELF, options->model) : models[0];
    return model != NULL ? check_file(options, (struct subject){.model = model}) : EXIT_USAGE;
}

static int check_for_chamber(const struct options *options, const struct config *config)
{
    const struct chamber_config *found =
        choose_chamber(SELF, config, options->chamber, "--chamber");
    if (found == NULL) {
        return EXIT_USAGE;
    }
    return check_file(options,
                      (struct subject){found->model, found->type, &found->equipment, found->name});
}

static int run(const struct arguments *arguments)
{
    if (arguments->operand_count != 1) {
        return misuse(SELF, "give one FILE");
    }
    struct options options = {
        .file = arguments->operands[0],
        .svg = option_text(arguments, "svg"),
        .model = option_text(arguments, "model"),
        .config = option_text(arguments, "config"),
        .chamber = option_text(arguments, "chamber"),
    };
    int status = check_options(&options);
    if (status != KEEP_GOING) {
        return status;
    }
    if (options.config == NULL) {
        return check_for_model(&options);
    }
    struct config *config = config_load(options.config, stderr);
    if (config == NULL) {
        return EXIT_USAGE;
    }
    status = check_for_chamber(&options, config);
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
