/* chamberctl watch: a line for everything that happens, each with its time. */
#include <limits.h>
#include <stdlib.h>
#include <string.h>

#include "gateway/base/clock.h"
#include "gateway/cli/remote/describe.h"
#include "gateway/cli/remote/remote.h"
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

/* Takes `details`, the keys for --json. `time` is the message's own, or "" for the present. */
static void print_event(struct watch *watch, const char *time, const char *kind, json_t *details,
                        const char *text)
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
        json_decref(line);
    } else {
        print_line(stdout, "%s %s %s", time, text_at(details, "chamber"), text);
    }
    json_decref(details);
    fflush(stdout);
    watch->lines_left--;
}

static void add_readings(struct text *line, const struct chamber_view *chamber, const char *key)
{
    json_t *group = json_object_get(chamber->state, key);
    for (void *it = json_object_iter(group); it != NULL; it = json_object_iter_next(group, it)) {
        const char *name = json_object_iter_key(it);
        json_t *setpoint = json_object_get(json_object_iter_value(it), "setpoint");
        text_add(line, " %s %s", name, describe_reading(chamber, key, name, "value").text);
        if (setpoint != NULL) {
            text_add(line, " (set %s)", describe_value(setpoint).text);
        }
        text_add(line, ";");
    }
}

static void print_status(struct watch *watch, const struct chamber_view *chamber,
                         enum liveness liveness)
{
    struct text line = text_of("%s:", status_name(chamber, liveness));
    if (liveness == LIVENESS_LIVE) {
        add_readings(&line, chamber, "loops");
        add_readings(&line, chamber, "monitors");
        text_add(&line, " events %s; profile %s", describe_events(chamber->state).text,
                 describe_profile(chamber->state).text);
    } else {
        text_add(&line, " %s", liveness_reason(liveness));
    }
    text_add(&line, "; alarms %s", describe_alarms(chamber, liveness).text);
    print_event(watch, liveness == LIVENESS_LIVE ? text_at(chamber->state, "time") : "", "status",
                status_json(chamber, liveness), line.text);
}

/* `updated` names the chamber that has a new state, or is NULL. */
static void print_changes(struct watch *watch, const char *updated)
{
    const struct view *view = &watch->remote->view;
    for (size_t i = 0; i < view->chamber_count; i++) {
        const struct chamber_view *chamber = &view->chambers[i];
        enum liveness liveness = view_liveness(view, chamber, clock_now());
        bool has_changed =
            !watch->shown[i].ever || liveness != watch->shown[i].liveness ||
            (liveness == LIVENESS_LIVE && updated != NULL && strcmp(updated, chamber->name) == 0);
        if (has_changed && is_watched(watch, chamber)) {
            print_status(watch, chamber, liveness);
            watch->shown[i] = (struct shown){true, liveness};
        }
    }
}

static void print_message(struct watch *watch, const struct chamber_view *chamber,
                          const struct view_message *message)
{
    json_t *json = message->json;
    struct text line = {""};
    if (strcmp(message->subtopic, "alarm") == 0) {
        text_add(&line, "alarm: %s %s", text_at(json, "alarm"),
                 json_is_false(json_object_get(json, "active")) ? "cleared" : "active");
    } else if (strcmp(message->subtopic, "result") == 0) {
        text_add(&line, "result: %s from %s: %s", text_at(json, "command"), text_at(json, "source"),
                 describe_result(chamber, json).text);
    } else if (strcmp(message->subtopic, "transfer") == 0) {
        text_add(&line, "transfer: %s, %s of %s", describe_transfer(json).text,
                 describe_value(json_object_get(json, "sent")).text,
                 describe_value(json_object_get(json, "total")).text);
    } else {
        return;
    }
    print_event(
        watch, text_at(json, "time"), message->subtopic,
        json_pack("{s:o, s:O}", "chamber", encode_text(chamber->name), message->subtopic, json),
        line.text);
}

static void on_message(void *context, const struct view_message *message)
{
    struct watch *watch = context;
    const struct chamber_view *chamber =
        message->chamber != NULL ? view_find(&watch->remote->view, message->chamber) : NULL;
    if (chamber != NULL && is_watched(watch, chamber) && message->json != NULL &&
        !message->retained) {
        print_message(watch, chamber, message);
    }
    print_changes(watch, strcmp(message->subtopic, "state") == 0 ? message->chamber : NULL);
}

/* Returns when the connection has failed, or the watch is over. */
static void follow(struct watch *watch)
{
    struct remote *remote = watch->remote;
    remote->on_message = on_message;
    remote->context = watch;
    for (bool ok = true; ok && !is_over(watch);) {
        nanos next_change = view_next_change(&remote->view, clock_now());
        print_changes(watch, NULL);
        ok = is_over(watch) || remote_wait(remote, next_change);
    }
    remote->on_message = NULL;
    print_changes(watch, NULL);
}

static void reconnect(struct watch *watch)
{
    struct remote *remote = watch->remote;
    print_error("chamberctl", remote->failure.text);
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
    int status = ok ? EXIT_SUCCESS : print_error("chamberctl", remote->failure.text);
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
    .shared_options = broker_options,
    .run = run,
};
