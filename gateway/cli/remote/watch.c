/* chamberctl watch: a line for everything that happens, each with its time. */
#include <limits.h>
#include <stdlib.h>
#include <string.h>

#include "gateway/base/clock.h"
#include "gateway/cli/remote/remote.h"
#include "gateway/cli/remote/wording.h"
#include "gateway/cli/terminal.h"
#include "gateway/json/encode.h"

#define RECONNECT_AFTER SECONDS(1)

struct watch {
    struct remote *remote;
    const struct arguments *arguments;
    long lines_left;
    struct shown {
        bool ever;
        enum liveness liveness;
    } shown[VIEW_MAX_CHAMBERS]; /* in the order of the view */
};

static bool is_over(const struct watch *watch)
{
    return watch->lines_left == 0 || watch->remote->is_interrupted || ferror(stdout);
}

static bool is_watched(const struct watch *watch, const struct chamber_view *chamber)
{
    const struct arguments *arguments = watch->arguments;
    bool is_named = arguments->operand_count == 0;
    for (size_t i = 0; i < arguments->operand_count; i++) {
        is_named |= strcmp(arguments->operands[i], chamber->name) == 0;
    }
    return is_named;
}

/* Takes `details`, which has the chamber. `time` is the message's own, or "" for the present. */
static void print_line(struct watch *watch, const char *time, const char *kind, json_t *details,
                       const char *words)
{
    char now[TIMESTAMP_SIZE];
    time = time[0] != '\0' ? time : clock_timestamp(clock_now(), now);
    if (is_over(watch)) {
        json_decref(details);
        return;
    }
    if (option_given(watch->arguments, "json")) {
        json_t *line = json_pack("{s:s, s:s}", "time", time, "kind", kind);
        json_object_update(line, details);
        print_json(line);
    } else {
        print_safely(stdout, "%s %s %s", time, text_at(details, "chamber"), words);
        putchar('\n');
    }
    json_decref(details);
    fflush(stdout);
    watch->lines_left--;
}

static void add_readings(struct words *words, const struct chamber_view *chamber, const char *key)
{
    json_t *group = json_object_get(chamber->state, key);
    for (void *it = json_object_iter(group); it != NULL; it = json_object_iter_next(group, it)) {
        const char *name = json_object_iter_key(it);
        json_t *setpoint = json_object_get(json_object_iter_value(it), "setpoint");
        words_add(words, " %s %s", name, reading_words(chamber, key, name, "value").text);
        if (setpoint != NULL) {
            words_add(words, " (set %s)", value_words(setpoint).text);
        }
        words_add(words, ";");
    }
}

static void print_status(struct watch *watch, const struct chamber_view *chamber,
                         enum liveness liveness)
{
    struct words words = {""};
    words_add(&words, "%s:", status_word(chamber, liveness));
    if (liveness == LIVENESS_LIVE) {
        add_readings(&words, chamber, "loops");
        add_readings(&words, chamber, "monitors");
        words_add(&words, " events %s; profile %s; alarms %s", event_words(chamber->state).text,
                  profile_words(chamber->state).text,
                  value_words(json_object_get(chamber->state, "alarms")).text);
    } else {
        words_add(&words, " %s", liveness_reason(liveness));
    }
    print_line(watch, liveness == LIVENESS_LIVE ? text_at(chamber->state, "time") : "", "status",
               status_json(chamber, liveness), words.text);
}

/* `renewed` names the chamber that has a new state, or is NULL. */
static void print_changes(struct watch *watch, const char *renewed)
{
    const struct view *view = &watch->remote->view;
    for (size_t i = 0; i < view->chamber_count; i++) {
        const struct chamber_view *chamber = &view->chambers[i];
        enum liveness liveness = view_liveness(view, chamber, clock_now());
        bool is_news =
            !watch->shown[i].ever || liveness != watch->shown[i].liveness ||
            (liveness == LIVENESS_LIVE && renewed != NULL && strcmp(renewed, chamber->name) == 0);
        if (is_news && is_watched(watch, chamber)) {
            print_status(watch, chamber, liveness);
            watch->shown[i] = (struct shown){true, liveness};
        }
    }
}

static struct words result_words(const struct chamber_view *chamber, json_t *result)
{
    struct words words = {""};
    words_add(&words, "%s from %s: ", text_at(result, "command"), text_at(result, "source"));
    if (json_is_true(json_object_get(result, "ok"))) {
        words_add(&words, "%s", written_words(chamber, result).text);
    } else {
        words_add(&words, "%s: %s", text_at(result, "error/code"),
                  text_at(result, "error/message"));
    }
    return words;
}

static void print_record(struct watch *watch, const struct chamber_view *chamber,
                         const struct report *report)
{
    json_t *json = report->json;
    struct words words = {""};
    if (strcmp(report->leaf, "alarm") == 0) {
        words_add(&words, "alarm: %s %s", text_at(json, "alarm"),
                  json_is_false(json_object_get(json, "active")) ? "cleared" : "active");
    } else if (strcmp(report->leaf, "result") == 0) {
        words_add(&words, "result: %s", result_words(chamber, json).text);
    } else if (strcmp(report->leaf, "transfer") == 0) {
        words_add(&words, "transfer: %s, %s of %s", transfer_words(json).text,
                  value_words(json_object_get(json, "sent")).text,
                  value_words(json_object_get(json, "total")).text);
    } else {
        return;
    }
    print_line(watch, text_at(json, "time"), report->leaf,
               json_pack("{s:o, s:O}", "chamber", encode_text(chamber->name), report->leaf, json),
               words.text);
}

static void on_report(void *context, const struct report *report)
{
    struct watch *watch = context;
    const struct chamber_view *chamber =
        report->chamber != NULL ? view_find(&watch->remote->view, report->chamber) : NULL;
    if (chamber != NULL && is_watched(watch, chamber) && report->json != NULL &&
        !report->retained) {
        print_record(watch, chamber, report);
    }
    print_changes(watch, strcmp(report->leaf, "state") == 0 ? report->chamber : NULL);
}

/* Returns when the connection has failed, or the watch is over. */
static void follow(struct watch *watch)
{
    struct remote *remote = watch->remote;
    remote->on_report = on_report;
    remote->context = watch;
    for (bool ok = true; ok && !is_over(watch);) {
        nanos next_change = view_next_change(&remote->view, clock_now());
        print_changes(watch, NULL);
        ok = is_over(watch) || remote_wait(remote, next_change);
    }
    remote->on_report = NULL;
    print_changes(watch, NULL);
}

static void reconnect(struct watch *watch)
{
    struct remote *remote = watch->remote;
    fail_on("chamberctl", remote->failure);
    do {
        nanos due = clock_now() + RECONNECT_AFTER;
        while (clock_now() < due && !is_over(watch)) {
            remote_wait(remote, due);
        }
    } while (!is_over(watch) && !remote_connect(remote));
}

static int run(const struct arguments *arguments)
{
    struct watch watch = {.arguments = arguments, .lines_left = LONG_MAX};
    if (!option_number(arguments, "count", 1, INT_MAX, &watch.lines_left)) {
        return EXIT_USAGE;
    }
    struct remote *remote = watch.remote = remote_create(arguments);
    if (remote == NULL) {
        return EXIT_USAGE;
    }
    bool ok = remote_connect(remote) &&
              remote_has_chambers(remote, arguments->operands, arguments->operand_count);
    while (ok && !is_over(&watch)) {
        follow(&watch);
        if (!is_over(&watch)) {
            reconnect(&watch);
        }
    }
    int status = ok ? EXIT_SUCCESS : fail_on("chamberctl", remote->failure);
    remote_destroy(remote);
    return status;
}

static const struct option_row option_rows[] = {
    {"count", "N", "end after that many lines (at Ctrl-C)"},
    {0},
};

const struct subcommand watch_subcommand = {
    .name = "watch",
    .operands = "[CHAMBER]...",
    .purpose = "print states, alarms and results as they come",
    .description =
        "Prints a line for each state, alarm, result and step of a profile transfer, for the "
        "chambers that are named or for all. Each line begins with its time in UTC.\n\n"
        "A line also tells when a chamber stops being live: it or the gateway has gone offline, "
        "no state has come for 15 s, or the broker is lost. The broker is then tried again every "
        "second.",
    .exit_status = "0 ended by Ctrl-C or --count, 1 the broker or a chamber was not found at the "
                   "start, 2 wrong usage or configuration.",
    .options = option_rows,
    .shared_options = target_options,
    .run = run,
};
