/* Reads the JSON form. What depends on the model or on the chamber's limits is checked later. */
#include "gateway/profile/forms.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "gateway/base/memory.h"
#include "gateway/config/json_reader.h"
#include "gateway/config/json_syntax.h"
#include "gateway/profile/weekdays.h"

enum {
    MOST_DIGITS = 6,     /* of a number in a time, so that its seconds fit 32 bits */
    LARGEST = 999999999, /* of any other whole number */
};

static const char *const profile_keys[] = {"name",  "temperature_unit", "soak_band", "autostart",
                                           "steps", "$schema"};
static const char *const step_keys[] = {
    "time", "setpoints", "events", "customer_events", "guaranteed_soak", "wait", "jump"};
static const char *const wait_keys[] = {"loop", "monitor", "digital_input", "value"};
static const char *const jump_keys[] = {"to", "count"};
static const char *const autostart_keys[] = {"at", "weekday", "time"};
static const char *const temperature_units[] = {"C", "F"};

static const struct {
    const char *noun;
    size_t count;
} scopes[] = {
    [SCOPE_LOOP] = {"loop", MAX_LOOPS},
    [SCOPE_MONITOR] = {"monitor", MAX_MONITORS},
    [SCOPE_EVENT] = {"event", MAX_EVENTS},
    [SCOPE_CUSTOMER_EVENT] = {"customer event", MAX_EVENTS},
};

/* Collects the findings, of which the first becomes the error. */
struct reader {
    struct findings findings;
    char *report;
    size_t report_size;
    enum error_code code;
    const struct equipment *equipment;
    unsigned first_loops; /* a bit for each loop to which step 1 gives a set point */
};

static void reader_open(struct reader *reader, const struct equipment *equipment)
{
    *reader = (struct reader){.code = ERROR_INVALID, .equipment = equipment};
    reader->findings.document = "profile";
    reader->findings.report = must_have(open_memstream(&reader->report, &reader->report_size));
}

static bool reader_close(struct reader *reader, struct error *error)
{
    fclose(reader->findings.report);
    if (reader->findings.mistakes > 0) {
        error_set(error, reader->code, "%.*s", (int)strcspn(reader->report, "\n"), reader->report);
    }
    free(reader->report);
    return reader->findings.mistakes == 0;
}

/* Gives the mistake that is told next a code other than ERROR_INVALID. */
static void classify(struct reader *reader, enum error_code code)
{
    if (reader->findings.mistakes == 0) {
        reader->code = code;
    }
}

static unsigned read_whole(struct reader *reader, struct node node, unsigned least)
{
    double number = node_number(node, least);
    if (number < least || number > LARGEST) {
        classify(reader, ERROR_OUT_OF_RANGE);
        if (number < least) {
            node_mistake(node, "must be %u or more, not %.15g", least, number);
        } else {
            node_mistake(node, "%.15g is more than any controller takes", number);
        }
        return least;
    }
    if (number != (unsigned)number) {
        node_mistake(node, "must be a whole number, not %.15g", number);
    }
    return (unsigned)number;
}

/* In `pattern`, a digit stands for a number of that many digits, and '*' for one of any length. */
static bool scan(const char *text, const char *pattern, unsigned *numbers)
{
    for (; *pattern != '\0'; pattern++) {
        if (*pattern != '*' && !isdigit((unsigned char)*pattern)) {
            if (*text++ != *pattern) {
                return false;
            }
            continue;
        }
        size_t digits = strspn(text, "0123456789");
        if (*pattern == '*' ? digits == 0 || digits > MOST_DIGITS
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
        return read_whole(reader, node, 0);
    }
    const char *text = json_string_value(node.json);
    unsigned parts[3];
    if (text == NULL) {
        node_expected(node, "\"H:MM:SS\" or a number of seconds");
    } else if (scan(text, "*:2:2", parts) && parts[1] < 60 && parts[2] < 60) {
        return parts[0] * 3600 + parts[1] * 60 + parts[2];
    } else if (scan(text, "*:2", parts)) {
        node_mistake(
            node, "\"%s\" could be hours and minutes or minutes and seconds; write H:MM:SS", text);
    } else {
        node_mistake(node,
                     "\"%.32s\" is not H:MM:SS with minutes and seconds up to 59; a number of "
                     "seconds goes without quotes",
                     text);
    }
    return 0;
}

static void tell_unknown_member(struct reader *reader, struct node node, enum scope scope,
                                const char *name)
{
    const char *fitted[MAX_EVENTS] = {0};
    for (size_t i = 0; reader->equipment != NULL && i < scopes[scope].count; i++) {
        fitted[i] = equipment_name(reader->equipment, scope, i);
    }
    const char *nearest = names_nearest(NAMES(fitted), name);
    classify(reader, ERROR_UNKNOWN_POINT);
    if (nearest != NULL) {
        char *all = names_joined(NAMES(fitted));
        node_mistake(node, "no %s \"%.40s\" is fitted; the nearest is \"%s\" (allowed: %s)",
                     scopes[scope].noun, name, nearest, all);
        free(all);
    } else if (reader->equipment != NULL) {
        node_mistake(node, "no %s \"%.40s\" is fitted; the chamber has none", scopes[scope].noun,
                     name);
    } else {
        node_mistake(node, "\"%.40s\" names no %s without a chamber; use %s to %s", name,
                     scopes[scope].noun, positional_name(scope, 0).text,
                     positional_name(scope, scopes[scope].count - 1).text);
    }
}

/* The chamber's own names go before the positional ones. -1 after a mistake. */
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
        tell_unknown_member(reader, node, scope, name);
    }
    return position;
}

static int read_member(struct reader *reader, struct node node, enum scope scope)
{
    const char *name = node_text(node, NULL);
    return name != NULL ? find_member(reader, node, scope, name) : -1;
}

/* Adds a position to `bits`. False after a mistake, this one's or the one that left it at -1. */
static bool claim(struct reader *reader, struct node node, enum scope scope, int position,
                  unsigned *bits)
{
    if (position < 0) {
        return false;
    }
    if ((*bits >> position & 1) != 0) {
        return node_mistake(node, "%s is named twice",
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
        claim(reader, list, scope, read_member(reader, node_item(list, i), scope), &bits);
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
    for (void *at = json_object_iter(object.json); at != NULL && reader->findings.mistakes == 0;
         at = json_object_iter_next(object.json, at)) {
        const char *name = json_object_iter_key(at);
        int loop = find_member(reader, object, SCOPE_LOOP, name);
        if (claim(reader, object, SCOPE_LOOP, loop, &given)) {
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
        node_mistake(node, "%s has no set point in step 1, which must give one for every loop",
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
        node_mistake(node, "there are %d waits; give one of loop, monitor and digital_input",
                     count);
    }
    if (input.json != NULL) {
        struct node value = node_member(node, "value");
        if (value.json != NULL) {
            node_mistake(value, "a digital input has none; leave it out");
        }
        return (struct wait){WAIT_DIGITAL_INPUT, read_whole(reader, input, 1) - 1, 0};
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
        unsigned to = read_whole(reader, node_required(node, "to", "a step, counted from 1"), 1);
        step->jump_count = read_whole(reader, node_required(node, "count", "how often to jump"), 0);
        step->jump_to = step->jump_count > 0 ? to : 1;
    }
}

/* `step` holds the step before, or zeros. */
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
            classify(reader, ERROR_OUT_OF_RANGE);
        }
    }
    profile->step_count = node_list(list, 1, PROFILE_MAX_STEPS);
    const char *document = reader->findings.document;
    for (size_t i = 0; i < profile->step_count && reader->findings.mistakes == 0; i++) {
        struct value label = value_text("step %zu", i + 1);
        reader->findings.document = label.text;
        if (i > 0) {
            profile->steps[i] = profile->steps[i - 1];
        }
        read_step(reader, node_root(json_array_get(list.json, i), &reader->findings), i == 0,
                  &profile->steps[i]);
        reader->findings.document = document;
    }
}

static struct autostart read_start_date(struct node node)
{
    const char *text = node_text(node, NULL);
    unsigned parts[5] = {0};
    if (text != NULL && !scan(text, "4-2-2T2:2", parts) && !scan(text, "4-2-2 2:2", parts)) {
        node_mistake(node,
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
    if (text != NULL && !scan(text, "*:2", parts)) {
        node_mistake(time, "\"%.40s\" is not HH:MM on the 24-hour clock", text);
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
        node_mistake(node, "give either \"at\", or \"weekday\" and \"time\"");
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
        node_mistake(node, "has %zu bytes, far more than a controller takes", length);
        return;
    }
    snprintf(name, PROFILE_NAME_SIZE, "%.*s", (int)length, text);
}

bool profile_from_json(struct profile *profile, json_t *json, const struct equipment *equipment,
                       struct error *error)
{
    memset(profile, 0, sizeof *profile);
    struct reader reader;
    reader_open(&reader, equipment);
    struct node root = node_root(json != NULL ? json : json_null(), &reader.findings);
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
    return reader_close(&reader, error);
}

json_t *profile_json_parse(const char *text, struct error *error)
{
    struct reader reader;
    reader_open(&reader, NULL);
    json_t *json = json_syntax_parse(text, &reader.findings);
    if (!reader_close(&reader, error)) {
        json_decref(json);
        return NULL;
    }
    return json;
}
