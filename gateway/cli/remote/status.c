/* chamberctl status: the chambers as they are now. */
#include <stdlib.h>
#include <string.h>

#include "gateway/base/clock.h"
#include "gateway/cli/remote/describe.h"
#include "gateway/cli/remote/remote.h"
#include "gateway/cli/terminal.h"
#include "gateway/json/encode.h"

enum {
    INPUT_COLUMN = 3,
    EVENTS_COLUMN = 6,
    ALARMS_COLUMN = 8,
};

/* The chambers that were asked for, at one instant. */
struct selection {
    const struct view *view;
    const struct arguments *arguments;
    nanos now;
};

struct row {
    const struct chamber_view *chamber;
    enum liveness liveness;
};

/* False after the last. */
static bool row_at(const struct selection *selection, size_t index, struct row *row)
{
    const struct view *view = selection->view;
    size_t named = selection->arguments->operand_count;
    if (index >= (named > 0 ? named : view->chamber_count)) {
        return false;
    }
    row->chamber =
        named > 0 ? view_find(view, selection->arguments->operands[index]) : &view->chambers[index];
    row->liveness = view_liveness(view, row->chamber, selection->now);
    return true;
}

/* There is none if the state's time lies in the future: the two clocks differ. */
static struct text describe_age(const struct chamber_view *chamber, nanos now)
{
    return chamber->read_at > now + SECONDS(1)
               ? text_of("-")
               : text_of("%lld s", (long long)(later(now - chamber->read_at, 0) / SECONDS(1)));
}

/* Adds the cells of the n-th input, counting the loops and then the monitors. False if none. */
static bool add_input(struct table *table, const struct chamber_view *chamber, size_t n)
{
    size_t loops = json_object_size(json_object_get(chamber->state, "loops"));
    const char *key = n < loops ? "loops" : "monitors";
    json_t *group = json_object_get(chamber->state, key);
    void *it = json_object_iter(group);
    for (size_t skip = n < loops ? n : n - loops; skip > 0; skip--) {
        it = json_object_iter_next(group, it);
    }
    if (it == NULL) {
        return false;
    }
    const char *name = json_object_iter_key(it);
    table_skip_to(table, INPUT_COLUMN);
    table_add(table, "%s", name);
    table_add(table, "%s", describe_reading(chamber, key, name, "value").text);
    table_add(table, "%s", n < loops ? describe_reading(chamber, key, name, "setpoint").text : "-");
    return true;
}

static void print_overview(const struct selection *selection)
{
    struct table table =
        table_create((const char *[]){"CHAMBER", "STATUS", "AGE", "INPUT", "VALUE", "SET POINT",
                                      "EVENTS", "PROFILE", "ALARMS", NULL});
    struct row row;
    for (size_t i = 0; row_at(selection, i, &row); i++) {
        bool is_live = row.liveness == LIVENESS_LIVE;
        table_add(&table, "%s", row.chamber->name);
        table_add(&table, "%s", status_name(row.chamber, row.liveness));
        if (is_live) {
            table_add(&table, "%s", describe_age(row.chamber, selection->now).text);
            add_input(&table, row.chamber, 0);
            table_skip_to(&table, EVENTS_COLUMN);
            table_add(&table, "%s", describe_events(row.chamber->state).text);
            table_add(&table, "%s", describe_profile(row.chamber->state).text);
        }
        table_skip_to(&table, ALARMS_COLUMN);
        table_add(&table, "%s", describe_alarms(row.chamber, row.liveness).text);
        for (size_t n = 1; is_live && add_input(&table, row.chamber, n); n++) {
            table_skip_to(&table, 0);
        }
    }
    table_print(&table);
}

static struct text describe_range(json_t *point)
{
    const char *type = text_at(point, "type");
    if (!json_is_true(json_object_get(point, "writable"))) {
        return (struct text){""};
    }
    if (strcmp(type, "number") != 0) {
        return strcmp(type, "boolean") == 0 ? (struct text){"on, off"}
                                            : describe_value(json_object_get(point, "choices"));
    }
    return text_of("%s to %s", describe_value(json_object_get(point, "min")).text,
                   describe_value(json_object_get(point, "max")).text);
}

static void add_point(struct table *table, const struct chamber_view *chamber, json_t *point)
{
    const char *path = text_at(point, "path");
    bool is_setting = strcmp(text_at(point, "in"), "settings") == 0;
    json_t *value = tree_get(is_setting ? chamber->settings : chamber->state, path);
    table_add(table, "%s", chamber->name);
    table_add(table, "%s", path);
    table_add(table, "%s", describe_quantity(chamber, path, value).text);
    table_add(table, "%s", describe_range(point).text);
}

static void print_points(const struct selection *selection)
{
    struct table table =
        table_create((const char *[]){"CHAMBER", "PATH", "VALUE", "CAN BE SET TO", NULL});
    struct row row;
    for (size_t i = 0; row_at(selection, i, &row); i++) {
        json_t *points = json_object_get(row.chamber->info, "points");
        for (size_t n = 0; row.liveness == LIVENESS_LIVE && n < json_array_size(points); n++) {
            add_point(&table, row.chamber, json_array_get(points, n));
        }
    }
    table_print(&table);
}

static void print_as_json(const struct selection *selection)
{
    json_t *list = encode_array();
    struct row row;
    for (size_t i = 0; row_at(selection, i, &row); i++) {
        json_t *entry = status_json(row.chamber, row.liveness);
        if (option_given(selection->arguments, "points")) {
            json_t *settings = row.liveness == LIVENESS_LIVE ? row.chamber->settings : NULL;
            json_object_update_new(
                entry, json_pack("{s:O?, s:O?}", "settings", settings, "info", row.chamber->info));
        }
        json_array_append_new(list, entry);
    }
    print_json(list);
    json_decref(list);
}

static bool any_is_unconfirmed(const struct selection *selection)
{
    struct row row;
    for (size_t i = 0; row_at(selection, i, &row); i++) {
        if (row.liveness == LIVENESS_UNCONFIRMED) {
            return true;
        }
    }
    return false;
}

/* Says why each chamber that is not live is not, and returns the exit status. */
static int print_reasons(const struct selection *selection)
{
    int status = EXIT_SUCCESS;
    fflush(stdout);
    struct row row;
    for (size_t i = 0; row_at(selection, i, &row); i++) {
        if (row.liveness != LIVENESS_LIVE) {
            status = print_error(row.chamber->name, liveness_reason(row.liveness));
        }
    }
    return status;
}

static int show(struct remote *remote, const struct arguments *arguments)
{
    if (!remote_connect(remote) ||
        !remote_has_chambers(remote, arguments->operands, arguments->operand_count)) {
        return print_error("chamberctl", remote->failure.text);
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
    return print_reasons(&selection);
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
        "offline, stale or unknown, and the reason goes to standard error. Its alarms are "
        "unknown, and those last seen active are named.",
    .exit_status = "0 all of them are live, 1 one is not or the broker cannot be reached, 2 wrong "
                   "usage or configuration.",
    .options = option_rows,
    .shared_options = broker_options,
    .run = run,
};
