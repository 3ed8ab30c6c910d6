#include <ctype.h>
#include <string.h>

#include "gateway/config/sections.h"

static const char *const channel_keys[] = {"name", "unit", "min", "max", "decimals"};
static const char *const temperature_units[] = {"C", "F"};

static const struct {
    const char *name;
    enum feature feature;
} options[] = {
    {"defrost", FEATURE_DEFROST},
    {"product_control", FEATURE_PRODUCT_CONTROL},
    {"condensation", FEATURE_CONDENSATION},
    {"two_plenums", FEATURE_TWO_PLENUMS},
};

/* The decimals that the model's table gives its set points, or -1 if they vary. */
static int fixed_decimals(const struct model *model)
{
    for (size_t i = 0; i < model->point_count; i++) {
        const struct point_row *row = &model->points[i];
        if (row->role == ROLE_SETPOINT && row->decimals_source == DECIMALS_OF_ROW) {
            return row->decimals;
        }
    }
    return -1;
}

static int read_decimals(struct node node, const struct model *model)
{
    int decimals = node_integer(node, 0, MAX_DECIMALS, -1);
    int fixed = fixed_decimals(model);
    if (decimals >= 0 && fixed >= 0 && decimals != fixed) {
        node_error(node, "is always %d on an %s, not %d; leave it out", fixed, model->title,
                   decimals);
    } else if (decimals >= 0 && model->decimals.address != 0) {
        node_error(node, "is read from an %s itself; leave it out", model->title);
    }
    return decimals;
}

static void warn_of_other_degrees(struct node node, const char *unit, char temperature_unit)
{
    char other = temperature_unit == 'C' ? 'F' : 'C';
    if (strcmp(unit, degrees_spelled(other)) == 0 || (unit[0] == other && unit[1] == '\0')) {
        node_warning(node, "is %s, but the chamber's temperature_unit is %c; nothing is converted",
                     unit, temperature_unit);
    }
}

static void read_channel_unit(struct node node, struct channel *channel, char temperature_unit)
{
    const char *unit = json_string_value(node.json); /* "" removes the unit that the name implies */
    if (unit == NULL) {
        node_expected(node, "text in quotes, such as \"kPa\"");
    } else if (strlen(unit) >= UNIT_SIZE) {
        node_error(node, "has %zu bytes; at most %d are allowed", strlen(unit), UNIT_SIZE - 1);
    } else {
        snprintf(channel->unit, sizeof channel->unit, "%s", unit);
        warn_of_other_degrees(node, unit, temperature_unit);
    }
}

static void read_bounds(struct node node, struct channel *loop)
{
    loop->min = node_number(node_member(node, "min"), loop->min);
    loop->max = node_number(node_member(node, "max"), loop->max);
    if (loop->min >= loop->max) {
        node_error(node_member(node, "min"), "must be below max (%.15g), not %.15g", loop->max,
                   loop->min);
    }
}

static void refuse_bound(struct node node)
{
    if (node.json != NULL) {
        node_error(node, "bounds a set point, and a monitor has none; leave it out");
    }
}

/* "Humidity" keeps its spelling, and means what "humidity" does. */
static struct channel channel_called(const char *name, char temperature_unit)
{
    char lower_case[NAME_SIZE] = "";
    for (size_t i = 0; name[i] != '\0'; i++) {
        lower_case[i] = (char)tolower((unsigned char)name[i]);
    }
    struct channel channel = channel_named(lower_case, temperature_unit);
    snprintf(channel.name, sizeof channel.name, "%s", name);
    return channel;
}

/* Reads the keys that loops and monitors have in common. */
static struct channel read_channel(struct loader *loader, struct node list, size_t index,
                                   const struct model *model, char temperature_unit)
{
    struct node node = node_item(list, index);
    if (json_is_string(node.json)) {
        return channel_called(read_name(loader, node, list.path), temperature_unit);
    }
    if (!json_is_object(node.json)) {
        node_expected(node, "a name in quotes, or an object with a \"name\"");
        return channel_named("", temperature_unit);
    }
    node_object(node, NAMES(channel_keys));
    struct node name = node_required(node, "name", "it a name, such as \"temperature\"");
    struct channel channel = channel_called(read_name(loader, name, list.path), temperature_unit);
    read_channel_unit(node_member(node, "unit"), &channel, temperature_unit);
    channel.decimals = read_decimals(node_member(node, "decimals"), model);
    return channel;
}

static void require_decimals(struct node node, const struct model *model, const char *loop)
{
    if (model->decimals_are_configured && json_object_get(node.json, "decimals") == NULL) {
        node_error(node,
                   "needs \"decimals\", which no register of an %s tells; give each loop the "
                   "places that its panel shows, as in {\"name\": \"%s\", \"decimals\": 1}",
                   model->title, loop);
    }
}

static void read_loops(struct loader *loader, struct node list, const struct model *model,
                       struct equipment *equipment)
{
    if (list.json == NULL) {
        equipment->loops[0] = channel_named("temperature", equipment->temperature_unit);
        equipment->loop_count = 1;
        require_decimals(list, model, "temperature");
        return;
    }
    equipment->loop_count = node_list(list, 1, model->max_loops);
    for (size_t i = 0; i < equipment->loop_count; i++) {
        equipment->loops[i] = read_channel(loader, list, i, model, equipment->temperature_unit);
        read_bounds(node_item(list, i), &equipment->loops[i]);
        require_decimals(node_item(list, i), model, equipment->loops[i].name);
    }
    if (equipment->loop_count > 1 && equipment->loops[0].quantity == QUANTITY_HUMIDITY &&
        equipment->loops[1].quantity == QUANTITY_TEMPERATURE) {
        node_warning(list, "has humidity before temperature; list the loops in the controller's "
                           "order, or each gets the other's set point");
    }
}

static void read_monitors(struct loader *loader, struct node list, const struct model *model,
                          struct equipment *equipment)
{
    equipment->monitor_count = node_list(list, 0, model->max_monitors);
    for (size_t i = 0; i < equipment->monitor_count; i++) {
        equipment->monitors[i] = read_channel(loader, list, i, model, equipment->temperature_unit);
        refuse_bound(node_member(node_item(list, i), "min"));
        refuse_bound(node_member(node_item(list, i), "max"));
    }
}

/* Like node_choice() for an item of a list, in which each choice may stand once. */
static int read_listed_choice(struct loader *loader, struct node list, size_t index,
                              const char *noun, struct names choices)
{
    struct node node = node_item(list, index);
    int choice = node_choice(node, noun, choices, -1);
    if (choice >= 0 && loader_claim(loader, node, list.path, choices.items[choice]) != NULL) {
        node_error(node, "\"%s\" is listed twice", choices.items[choice]);
    }
    return choice;
}

/* Does nothing for a negative position. */
static void add_event(struct equipment *equipment, const struct chamber_type *type, int position)
{
    if (position >= 0) {
        snprintf(equipment->events[position], NAME_SIZE, "%s", type->events[position]);
    }
}

static void add_default_events(struct equipment *equipment, const struct chamber_type *type)
{
    for (int position = 0; position < MAX_EVENTS; position++) {
        if ((type->power_events >> position & 1) != 0) {
            add_event(equipment, type, position);
        }
    }
    /* A humidity or altitude loop brings its event, if the chamber's type has one. */
    for (size_t i = 0; i < equipment->loop_count; i++) {
        if (equipment->loops[i].quantity == QUANTITY_HUMIDITY) {
            add_event(equipment, type, names_find(NAMES(type->events), "humidity"));
        } else if (equipment->loops[i].quantity == QUANTITY_ALTITUDE) {
            add_event(equipment, type, names_find(NAMES(type->events), "altitude"));
        }
    }
}

static void read_events(struct loader *loader, struct node list, const struct chamber_type *type,
                        struct equipment *equipment)
{
    size_t count = node_list(list, 0, MAX_EVENTS);
    if (type == NULL) {
        return;
    }
    if (list.json == NULL) {
        add_default_events(equipment, type);
    }
    for (size_t i = 0; i < count; i++) {
        add_event(equipment, type,
                  read_listed_choice(loader, list, i, "event", NAMES(type->events)));
    }
}

static void read_event_name(struct loader *loader, struct node list, size_t index, char *name)
{
    snprintf(name, NAME_SIZE, "%s", read_name(loader, node_item(list, index), list.path));
}

/* For a model whose events the user names in order. A null skips an event that is not fitted. */
static void read_named_events(struct loader *loader, struct node list, const struct model *model,
                              struct equipment *equipment)
{
    if (list.json == NULL) {
        snprintf(equipment->events[0], NAME_SIZE, "chamber");
    }
    size_t count = node_list(list, 0, model->named_events);
    for (size_t i = 0; i < count; i++) {
        if (!json_is_null(node_item(list, i).json)) {
            read_event_name(loader, list, i, equipment->events[i]);
        }
    }
}

static void read_customer_events(struct loader *loader, struct node node, const struct model *model,
                                 struct equipment *equipment)
{
    if (json_is_array(node.json)) {
        size_t count = node_list(node, 0, model->max_customer_events);
        for (size_t i = 0; i < count; i++) {
            read_event_name(loader, node, i, equipment->customer_events[i]);
        }
    } else if (json_is_number(node.json)) {
        int count = node_integer(node, 0, (int)model->max_customer_events, 0);
        for (int i = 0; i < count; i++) {
            snprintf(equipment->customer_events[i], NAME_SIZE, "%d", i + 1);
        }
    } else {
        node_expected(node, "a count or a list of names");
    }
}

static unsigned read_options(struct loader *loader, struct node list, const struct model *model)
{
    const char *offered[COUNT_OF(options)];
    for (size_t i = 0; i < COUNT_OF(options); i++) {
        offered[i] = (model->options & options[i].feature) != 0 ? options[i].name : NULL;
    }
    unsigned features = 0;
    size_t count = node_list(list, 0, model->options != 0 ? SIZE_MAX : 0);
    for (size_t i = 0; i < count; i++) {
        int choice = read_listed_choice(loader, list, i, "option", NAMES(offered));
        if (choice >= 0) {
            features |= options[choice].feature;
        }
    }
    return features;
}

void read_equipment(struct loader *loader, struct node chamber, const struct model *model,
                    const struct chamber_type *type, struct equipment *equipment)
{
    int unit =
        node_choice(node_member(chamber, "temperature_unit"), "unit", NAMES(temperature_units), 0);
    equipment->temperature_unit = temperature_units[unit][0];
    read_loops(loader, node_member(chamber, "loops"), model, equipment);
    read_monitors(loader, node_member(chamber, "monitors"), model, equipment);
    if (model->named_events > 0) {
        read_named_events(loader, node_member(chamber, "events"), model, equipment);
    } else {
        read_events(loader, node_member(chamber, "events"), type, equipment);
    }
    read_customer_events(loader, node_member(chamber, "customer_events"), model, equipment);
    equipment->options = read_options(loader, node_member(chamber, "options"), model);
}
