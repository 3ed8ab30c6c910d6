/* chamberctl status: the chambers as they are now. */
#include <stdlib.h>
#include <string.h>

#include "gateway/base/clock.h"
#include "gateway/cli/remote/remote.h"
#include "gateway/cli/remote/wording.h"
#include "gateway/cli/terminal.h"
#include "gateway/json/encode.h"

/* The chambers that were asked for, at one instant. */
struct selection {
    const struct view *view;
    const struct arguments *arguments;
    nanos now;
};

/* Each of them by index; NULL after the last. */
static const struct chamber_view *chamber_at(const struct selection *selection, size_t index)
{
    const struct view *view = selection->view;
    const struct arguments *arguments = selection->arguments;
    if (arguments->operand_count == 0) {
        return index < view->chamber_count ? &view->chambers[index] : NULL;
    }
    return index < arguments->operand_count ? view_find(view, arguments->operands[index]) : NULL;
}

static enum liveness liveness_at(const struct selection *selection, size_t index)
{
    return view_liveness(selection->view, chamber_at(selection, index), selection->now);
}

static void add_headings(struct table *table, const char *const *headings, size_t count)
{
    table->columns = count;
    for (size_t i = 0; i < count; i++) {
        table_add(table, "%s", headings[i]);
    }
}

static void add_age(struct table *table, const struct chamber_view *chamber, nanos now)
{
    if (chamber->read_at > now + SECONDS(1)) {
        table_add(table, "-");
    } else {
        table_add(table, "%lld s", (long long)(later(now - chamber->read_at, 0) / SECONDS(1)));
    }
}

static void add_summary(struct table *table, json_t *state)
{
    table_add(table, "%s", event_words(state).text);
    table_add(table, "%s", profile_words(state).text);
    table_add(table, "%s", value_words(json_object_get(state, "alarms")).text);
}

/* The chamber's first row has been begun. Each loop and monitor gets one. */
static void add_readings(struct table *table, const struct chamber_view *chamber)
{
    static const char *const groups[] = {"loops", "monitors"};
    size_t indent = table->count % table->columns;
    for (size_t i = 0; i < COUNT_OF(groups); i++) {
        json_t *group = json_object_get(chamber->state, groups[i]);
        for (void *it = json_object_iter(group); it != NULL;
             it = json_object_iter_next(group, it)) {
            const char *name = json_object_iter_key(it);
            bool is_first = table->count % table->columns != 0;
            while (table->count % table->columns != indent) {
                table_add(table, "%s", "");
            }
            table_add(table, "%s", name);
            table_add(table, "%s", reading_words(chamber, groups[i], name, "value").text);
            table_add(table, "%s", reading_words(chamber, groups[i], name, "setpoint").text);
            if (is_first) {
                add_summary(table, chamber->state);
            }
            table_end_row(table);
        }
    }
}

static void print_overview(const struct selection *selection)
{
    static const char *const headings[] = {"CHAMBER",   "STATUS", "AGE",     "INPUT", "VALUE",
                                           "SET POINT", "EVENTS", "PROFILE", "ALARMS"};
    struct table table = {0};
    add_headings(&table, headings, COUNT_OF(headings));
    const struct chamber_view *chamber;
    for (size_t i = 0; (chamber = chamber_at(selection, i)) != NULL; i++) {
        table_add(&table, "%s", chamber->name);
        table_add(&table, "%s", status_word(chamber, liveness_at(selection, i)));
        if (liveness_at(selection, i) == LIVENESS_LIVE) {
            add_age(&table, chamber, selection->now);
            add_readings(&table, chamber);
        }
        table_end_row(&table);
    }
    table_print(&table);
}

static struct words allowed_words(json_t *point)
{
    const char *type = text_at(point, "type");
    if (!json_is_true(json_object_get(point, "writable"))) {
        return (struct words){""};
    }
    if (strcmp(type, "number") != 0) {
        return strcmp(type, "boolean") == 0 ? (struct words){"on, off"}
                                            : value_words(json_object_get(point, "choices"));
    }
    struct words words = value_words(json_object_get(point, "min"));
    words_add(&words, " to %s", value_words(json_object_get(point, "max")).text);
    return words;
}

static void add_point(struct table *table, const struct chamber_view *chamber, json_t *point)
{
    const char *path = text_at(point, "path");
    bool is_setting = strcmp(text_at(point, "in"), "settings") == 0;
    json_t *value = tree_get(is_setting ? chamber->settings : chamber->state, path);
    table_add(table, "%s", chamber->name);
    table_add(table, "%s", path);
    table_add(table, "%s", quantity_words(chamber, path, value).text);
    table_add(table, "%s", allowed_words(point).text);
}

static void print_points(const struct selection *selection)
{
    static const char *const headings[] = {"CHAMBER", "PATH", "VALUE", "CAN BE SET TO"};
    struct table table = {0};
    add_headings(&table, headings, COUNT_OF(headings));
    const struct chamber_view *chamber;
    for (size_t i = 0; (chamber = chamber_at(selection, i)) != NULL; i++) {
        json_t *points = json_object_get(chamber->info, "points");
        bool is_live = liveness_at(selection, i) == LIVENESS_LIVE;
        for (size_t point = 0; is_live && point < json_array_size(points); point++) {
            add_point(&table, chamber, json_array_get(points, point));
        }
    }
    table_print(&table);
}

static void print_as_json(const struct selection *selection)
{
    json_t *list = encode_array();
    const struct chamber_view *chamber;
    for (size_t i = 0; (chamber = chamber_at(selection, i)) != NULL; i++) {
        json_t *entry = status_json(chamber, liveness_at(selection, i));
        if (option_given(selection->arguments, "points")) {
            bool has_settings =
                liveness_at(selection, i) == LIVENESS_LIVE && chamber->settings != NULL;
            json_object_set(entry, "settings", has_settings ? chamber->settings : json_null());
            json_object_set(entry, "info", chamber->info != NULL ? chamber->info : json_null());
        }
        json_array_append_new(list, entry);
    }
    print_json(list);
}

static bool any_is_unconfirmed(const struct selection *selection)
{
    for (size_t i = 0; chamber_at(selection, i) != NULL; i++) {
        if (liveness_at(selection, i) == LIVENESS_UNCONFIRMED) {
            return true;
        }
    }
    return false;
}

static int tell_reasons(const struct selection *selection)
{
    int status = EXIT_SUCCESS;
    fflush(stdout);
    for (size_t i = 0; chamber_at(selection, i) != NULL; i++) {
        const char *reason = liveness_reason(liveness_at(selection, i));
        if (reason != NULL) {
            status = fail_on(chamber_at(selection, i)->name, reason);
        }
    }
    return status;
}

static int show(struct remote *remote, const struct arguments *arguments)
{
    if (!remote_connect(remote) ||
        !remote_has_chambers(remote, arguments->operands, arguments->operand_count)) {
        return fail_on("chamberctl", remote->failure);
    }
    struct selection selection = {&remote->view, arguments, clock_now()};
    if (any_is_unconfirmed(&selection)) {
        fprintf(stderr, "chamberctl: %s\n", liveness_reason(LIVENESS_UNCONFIRMED));
    }
    for (bool ok = true; ok && any_is_unconfirmed(&selection); selection.now = clock_now()) {
        ok = remote_wait(remote, view_next_change(&remote->view, selection.now));
    }
    if (option_given(arguments, "json")) {
        print_as_json(&selection);
    } else if (option_given(arguments, "points")) {
        print_points(&selection);
    } else {
        print_overview(&selection);
    }
    return tell_reasons(&selection);
}

static int run(const struct arguments *arguments)
{
    struct remote *remote = remote_create(arguments);
    if (remote == NULL) {
        return EXIT_USAGE;
    }
    int status = show(remote, arguments);
    remote_destroy(remote);
    return status;
}

static const struct option_row option_rows[] = {
    {"points", NULL, "list every point: its path, its value, and what it can be set to"},
    {0},
};

const struct subcommand status_subcommand = {
    .name = "status",
    .operands = "[CHAMBER]...",
    .purpose = "show the chambers in a table",
    .description =
        "Shows the chambers that are named, or all of them: values, set points, the events that "
        "are on, the profile and the alarms. AGE is the time since the values were read.\n\n"
        "Values are shown only while they are live: the gateway and the controller are online, "
        "and the state is less than 15 s old or has just been published. Any other chamber is "
        "offline, stale or unknown, and the reason goes to standard error.",
    .exit_status = "0 all of them are live, 1 one is not or the broker cannot be reached, 2 wrong "
                   "usage or configuration.",
    .options = option_rows,
    .shared_options = target_options,
    .run = run,
};
