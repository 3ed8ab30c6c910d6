/* Reads the JSON format. What depends on the model or on the chamber's limits is checked later. */
#include "gateway/profile/formats.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "gateway/config/json_syntax.h"

enum {
    MAX_DIGITS = 6,          /* of a number in a time, so that its seconds fit 32 bits */
    MAX_INTEGER = 999999999, /* of any other whole number */
};

static const char *const profile_keys[] = {"name",  "temperature_unit", "soak_band", "autostart",
                                           "steps", "$schema"};
static const char *const step_keys[] = {
    "time", "setpoints", "events", "customer_events", "guaranteed_soak", "wait", "jump"};
static const char *const wait_keys[] = {"loop", "monitor", "digital_input", "value"};
static const char *const jump_keys[] = {"to", "count"};
static const char *const autostart_keys[] = {"at", "weekday", "time"};
static const char *const temperature_units[] = {"C", "F"};
const char *const weekday_names[7] = {"sunday",   "monday", "tuesday", "wednesday",
                                      "thursday", "friday", "saturday"};

static const struct {
    const char *noun;
    size_t count;
} scopes[] = {
    [SCOPE_LOOP] = {"loop", MAX_LOOPS},
    [SCOPE_MONITOR] = {"monitor", MAX_MONITORS},
    [SCOPE_EVENT] = {"event", MAX_EVENTS},
    [SCOPE_CUSTOMER_EVENT] = {"customer event", MAX_EVENTS},
};

/* Only the first error is returned to the caller. */
struct reader {
    struct diagnostics diagnostics;
    enum error_code code; /* of that error */
    const struct equipment *equipment;
    unsigned first_loops; /* a bit for each loop to which step 1 gives a set point */
};

/* Gives the error that is reported next a code other than ERROR_INVALID. */
static void set_error_code(struct reader *reader, enum error_code code)
{
    if (reader->diagnostics.errors == 0) {
        reader->code = code;
    }
}

static unsigned read_integer(struct reader *reader, struct node node, unsigned least)
{
    double number = node_number(node, least);
    if (number < least || number > MAX_INTEGER) {
        set_error_code(reader, ERROR_OUT_OF_RANGE);
        if (number < least) {
            node_error(node, "must be %u or more, not %.15g", least, number);
        } else {
            node_error(node, "%.15g is more than any controller takes", number);
        }
        return least;
    }
    if (number != (unsigned)number) {
        node_error(node, "must be a whole number, not %.15g", number);
    }
    return (unsigned)number;
}

/*
 * Matches all of `text`. In `pattern`, a digit stands for a number of that many digits, and '*' for
 * one of any length: "*:2" matches "6:00".
 */
static bool parse_numbers(const char *text, const char *pattern, unsigned *numbers)
{
    for (; *pattern != '\0'; pattern++) {
        if (*pattern != '*' && !isdigit((unsigned char)*pattern)) {
            if (*text++ != *pattern) {
                return false;
            }
            continue;
        }
        size_t digits = strspn(text, "0123456789");
        if (*pattern == '*' ? digits == 0 || digits > MAX_DIGITS
                            : digits != (size_t)(*pattern - '0')) {
            return false;
        }
        *numbers++ = (unsigned)strtoul(text, NULL, 10);
        text += digits;
    }
    return *text == '\0';
}

static uint32_t read_time(struct reader *reader, struct node node)
{
    if (json_is_number(node.json)) {
        return read_integer(reader, node, 0);
    }
    const char *text = json_string_value(node.json);
    unsigned parts[3];
    if (text == NULL) {
        node_expected(node, "\"H:MM:SS\" or a number of seconds");
    } else if (parse_numbers(text, "*:2:2", parts) && parts[1] < 60 && parts[2] < 60) {
        return parts[0] * 3600 + parts[1] * 60 + parts[2];
    } else if (parse_numbers(text, "*:2", parts)) {
        node_error(node, "\"%s\" could be hours and minutes or minutes and seconds; write H:MM:SS",
                   text);
    } else {
        node_error(node,
                   "\"%.32s\" is not H:MM:SS with minutes and seconds up to 59; a number of "
                   "seconds goes without quotes",
                   text);
    }
    return 0;
}

static void report_unknown_member(struct reader *reader, struct node node, enum scope scope,
                                  const char *name)
{
    const char *fitted[MAX_EVENTS] = {0};
    for (size_t i = 0; reader->equipment != NULL && i < scopes[scope].count; i++) {
        fitted[i] = equipment_name(reader->equipment, scope, i);
    }
    const char *nearest = names_nearest(NAMES(fitted), name);
    set_error_code(reader, ERROR_UNKNOWN_POINT);
    if (nearest != NULL) {
        node_error(node, "no %s \"%.40s\" is fitted; the nearest is \"%s\" (allowed: %s)",
                   scopes[scope].noun, name, nearest, names_join(NAMES(fitted)).text);
    } else if (reader->equipment != NULL) {
        node_error(node, "no %s \"%.40s\" is fitted; the chamber has none", scopes[scope].noun,
                   name);
    } else {
        node_error(node, "\"%.40s\" names no %s without a chamber; use %s to %s", name,
                   scopes[scope].noun, positional_name(scope, 0).text,
                   positional_name(scope, scopes[scope].count - 1).text);
    }
}

/* The position of a loop, monitor or event, or -1. A configured name wins over one like "loop1". */
static int find_member(struct reader *reader, struct node node, enum scope scope, const char *name)
{
    int position =
        reader->equipment != NULL ? equipment_position(reader->equipment, scope, name) : -1;
    for (size_t i = 0; position < 0 && i < scopes[scope].count; i++) {
        if (strcmp(name, positional_name(scope, i).text) == 0) {
            position = (int)i;
        }
    }
    if (position < 0) {
        report_unknown_member(reader, node, scope, name);
    }
    return position;
}

static int read_member(struct reader *reader, struct node node, enum scope scope)
{
    const char *name = node_text(node, NULL);
    return name != NULL ? find_member(reader, node, scope, name) : -1;
}

/* Sets bit `position`. False if it was set, which is an error, or if `position` is -1. */
static bool add_once(struct reader *reader, struct node node, enum scope scope, int position,
                     unsigned *bits)
{
    if (position < 0) {
        return false;
    }
    if ((*bits >> position & 1) != 0) {
        return node_error(node, "%s is named twice",
                          profile_member_name(reader->equipment, scope, (size_t)position).text);
    }
    *bits |= 1U << position;
    return true;
}

static uint16_t read_members(struct reader *reader, struct node list, enum scope scope,
                             uint16_t fallback)
{
    if (list.json == NULL) {
        return fallback;
    }
    unsigned bits = 0;
    size_t count = node_list(list, 0, scopes[scope].count);
    for (size_t i = 0; i < count; i++) {
        add_once(reader, list, scope, read_member(reader, node_item(list, i), scope), &bits);
    }
    return (uint16_t)bits;
}

/* Returns a bit for each loop that is given. */
static unsigned read_by_loop(struct reader *reader, struct node object, double *values)
{
    if (!json_is_object(object.json)) {
        node_expected(object, "an object in { } with a number for each loop");
        return 0;
    }
    unsigned given = 0;
    for (void *at = json_object_iter(object.json); at != NULL && reader->diagnostics.errors == 0;
         at = json_object_iter_next(object.json, at)) {
        const char *name = json_object_iter_key(at);
        int loop = find_member(reader, object, SCOPE_LOOP, name);
        if (add_once(reader, object, SCOPE_LOOP, loop, &given)) {
            values[loop] = node_number(node_member(object, name), 0);
        }
    }
    return given;
}

static void read_setpoints(struct reader *reader, struct node node, bool is_first, double *values)
{
    unsigned given = read_by_loop(reader, node, values);
    unsigned needed = reader->equipment != NULL ? (1U << reader->equipment->loop_count) - 1 : 1;
    if (is_first) {
        reader->first_loops = given;
    } else if (reader->equipment == NULL) {
        needed = given;
    }
    unsigned missing = needed & ~reader->first_loops;
    if (missing != 0) {
        size_t loop = (size_t)__builtin_ctz(missing);
        node_error(node, "%s has no set point in step 1, which must give one for every loop",
                   profile_member_name(reader->equipment, SCOPE_LOOP, loop).text);
    }
}

static struct wait read_wait(struct reader *reader, struct node node)
{
    if (!node_object(node, NAMES(wait_keys))) {
        return (struct wait){.kind = WAIT_NONE};
    }
    struct node loop = node_member(node, "loop");
    struct node monitor = node_member(node, "monitor");
    struct node input = node_member(node, "digital_input");
    int count = (loop.json != NULL) + (monitor.json != NULL) + (input.json != NULL);
    if (count != 1) {
        node_error(node, "there are %d waits; give one of loop, monitor and digital_input", count);
    }
    if (input.json != NULL) {
        struct node value = node_member(node, "value");
        if (value.json != NULL) {
            node_error(value, "a digital input has none; leave it out");
        }
        return (struct wait){WAIT_DIGITAL_INPUT, read_integer(reader, input, 1) - 1, 0};
    }
    int position = loop.json != NULL ? read_member(reader, loop, SCOPE_LOOP)
                                     : read_member(reader, monitor, SCOPE_MONITOR);
    double value = node_number(node_required(node, "value", "the number to wait for"), 0);
    return (struct wait){loop.json != NULL ? WAIT_LOOP : WAIT_MONITOR, (unsigned)position, value};
}

static void read_jump(struct reader *reader, struct node node, struct profile_step *step)
{
    step->jump_to = 1;
    step->jump_count = 0;
    if (node_object(node, NAMES(jump_keys))) {
        unsigned to = read_integer(reader, node_required(node, "to", "a step, counted from 1"), 1);
        step->jump_count =
            read_integer(reader, node_required(node, "count", "how often to jump"), 0);
        step->jump_to = step->jump_count > 0 ? to : 1;
    }
}

/* On entry `step` is a copy of the previous step, whose set points and events it inherits. */
static void read_step(struct reader *reader, struct node node, bool is_first,
                      struct profile_step *step)
{
    if (!node_object(node, NAMES(step_keys))) {
        return;
    }
    step->seconds = read_time(reader, node_required(node, "time", "H:MM:SS or seconds"));
    read_setpoints(reader, node_member(node, "setpoints"), is_first, step->setpoints);
    struct node events = is_first ? node_required(node, "events", "the events that are on, or []")
                                  : node_member(node, "events");
    step->events = read_members(reader, events, SCOPE_EVENT, step->events);
    step->customer_events = read_members(reader, node_member(node, "customer_events"),
                                         SCOPE_CUSTOMER_EVENT, step->customer_events);
    step->guaranteed_soak =
        read_members(reader, node_member(node, "guaranteed_soak"), SCOPE_LOOP, 0);
    step->wait = read_wait(reader, node_member(node, "wait"));
    read_jump(reader, node_member(node, "jump"), step);
}

static void read_steps(struct reader *reader, struct node list, struct profile *profile)
{
    if (json_is_array(list.json)) {
        size_t count = json_array_size(list.json);
        if (count == 0 || count > PROFILE_MAX_STEPS) {
            set_error_code(reader, ERROR_OUT_OF_RANGE);
        }
    }
    profile->step_count = node_list(list, 1, PROFILE_MAX_STEPS);
    const char *document = reader->diagnostics.document;
    for (size_t i = 0; i < profile->step_count && reader->diagnostics.errors == 0; i++) {
        struct value label = value_text("step %zu", i + 1);
        reader->diagnostics.document = label.text;
        if (i > 0) {
            profile->steps[i] = profile->steps[i - 1];
        }
        read_step(reader, node_root(json_array_get(list.json, i), &reader->diagnostics), i == 0,
                  &profile->steps[i]);
        reader->diagnostics.document = document;
    }
}

static struct autostart read_start_date(struct node node)
{
    const char *text = node_text(node, NULL);
    unsigned parts[5] = {0};
    if (text != NULL && !parse_numbers(text, "4-2-2T2:2", parts) &&
        !parse_numbers(text, "4-2-2 2:2", parts)) {
        node_error(node,
                   "\"%.40s\" is not of the form 2027-01-04T06:00; the controller's clock takes "
                   "no seconds and no zone",
                   text);
    }
    return (struct autostart){.kind = AUTOSTART_DATE,
                              .at = {parts[0], parts[1], parts[2], parts[3], parts[4]}};
}

static struct autostart read_start_weekday(struct node node)
{
    struct node day = node_required(node, "weekday", "\"at\", or \"weekday\" and \"time\"");
    unsigned weekday = (unsigned)node_choice(day, "weekday", NAMES(weekday_names), 0);
    struct node time = node_required(node, "time", "the time of day as HH:MM");
    const char *text = node_text(time, NULL);
    unsigned parts[2] = {0};
    if (text != NULL && !parse_numbers(text, "*:2", parts)) {
        node_error(time, "\"%.40s\" is not HH:MM on the 24-hour clock", text);
    }
    return (struct autostart){AUTOSTART_WEEKDAY, {.hour = parts[0], .minute = parts[1]}, weekday};
}

static struct autostart read_autostart(struct node node)
{
    if (!node_object(node, NAMES(autostart_keys))) {
        return (struct autostart){.kind = AUTOSTART_NONE};
    }
    struct node at = node_member(node, "at");
    if (at.json == NULL) {
        return read_start_weekday(node);
    }
    if (json_object_size(node.json) > 1) {
        node_error(node, "give either \"at\", or \"weekday\" and \"time\"");
    }
    return read_start_date(at);
}

/* A controller pads a name with spaces, so those at its end are no part of it. */
static void read_name(struct node node, char *name)
{
    const char *text = node_text(node, "");
    size_t length = strlen(text);
    while (length > 0 && text[length - 1] == ' ') {
        length--;
    }
    if (length >= PROFILE_NAME_SIZE) {
        node_error(node, "has %zu bytes, far more than a controller takes", length);
        return;
    }
    snprintf(name, PROFILE_NAME_SIZE, "%.*s", (int)length, text);
}

bool profile_from_json(struct profile *profile, json_t *json, const struct equipment *equipment,
                       struct error *error)
{
    memset(profile, 0, sizeof *profile);
    struct reader reader = {{.document = "profile"}, ERROR_INVALID, .equipment = equipment};
    struct node root = node_root(json != NULL ? json : json_null(), &reader.diagnostics);
    if (node_object(root, NAMES(profile_keys))) {
        node_text(node_member(root, "$schema"), NULL); /* for editors */
        read_name(node_required(root, "name", "the name that the controller shows"), profile->name);
        int unit = node_choice(node_member(root, "temperature_unit"), "unit",
                               NAMES(temperature_units), -1);
        if (unit >= 0) {
            profile->temperature_unit = temperature_units[unit][0];
        }
        profile->autostart = read_autostart(node_member(root, "autostart"));
        read_steps(&reader, node_required(root, "steps", "a list of steps"), profile);
        read_by_loop(&reader, node_member(root, "soak_band"), profile->soak_bands);
    }
    return reader.diagnostics.errors == 0 ||
           error_set(error, reader.code, "%s", reader.diagnostics.first_error);
}

json_t *profile_json_parse(const char *text, struct error *error)
{
    struct diagnostics diagnostics = {.document = "profile"};
    json_t *json = json_syntax_parse(text, &diagnostics);
    if (diagnostics.errors > 0) {
        error_set(error, ERROR_INVALID, "%s", diagnostics.first_error);
        json_decref(json);
        return NULL;
    }
    return json;
}
