#include "gateway/cli/profile/inferred_chamber.h"

#include <ctype.h>
#include <string.h>

#include "gateway/base/memory.h"

/* A set of names is a JSON object, which keeps them in the order in which they came. */
static void add_name(json_t *set, const char *name)
{
    if (name == NULL || name[0] == '\0' || strlen(name) >= NAME_SIZE) {
        return;
    }
    for (const char *at = name; *at != '\0'; at++) {
        if (!isalnum((unsigned char)*at) && *at != '_' && *at != '-') {
            return;
        }
    }
    json_object_set_new(set, name, json_null());
}

static json_t *listed_names(json_t *steps, const char *key)
{
    json_t *set = must_have(json_object());
    for (size_t i = 0; i < json_array_size(steps); i++) {
        json_t *list = json_object_get(json_array_get(steps, i), key);
        for (size_t j = 0; j < json_array_size(list); j++) {
            add_name(set, json_string_value(json_array_get(list, j)));
        }
    }
    return set;
}

/* In the order in which chambers usually have them, whatever the order of the keys. */
static json_t *loop_names(json_t *steps)
{
    static const enum quantity order[] = {QUANTITY_TEMPERATURE, QUANTITY_HUMIDITY,
                                          QUANTITY_ALTITUDE, QUANTITY_PRODUCT, QUANTITY_OTHER};
    json_t *set = must_have(json_object());
    json_t *setpoints = json_object_get(json_array_get(steps, 0), "setpoints");
    for (size_t i = 0; i < COUNT_OF(order); i++) {
        for (void *at = json_object_iter(setpoints); at != NULL;
             at = json_object_iter_next(setpoints, at)) {
            if (channel_named(json_object_iter_key(at), 'C').quantity == order[i]) {
                add_name(set, json_object_iter_key(at));
            }
        }
    }
    return set;
}

static json_t *monitor_names(json_t *steps)
{
    json_t *set = must_have(json_object());
    for (size_t i = 0; i < json_array_size(steps); i++) {
        json_t *wait = json_object_get(json_array_get(steps, i), "wait");
        add_name(set, json_string_value(json_object_get(wait, "monitor")));
    }
    return set;
}

/* Such as "loop9". If the model has no such position, that is an error, and not a loop's name. */
static bool looks_positional(const char *name, enum scope scope)
{
    struct value first = positional_name(scope, 0);
    size_t noun = strlen(first.text) - 1;
    return strncmp(name, first.text, noun) == 0 && isdigit((unsigned char)name[noun]) &&
           name[noun + strspn(&name[noun], "0123456789")] == '\0';
}

/*
 * Gives each of `count` positions a name from `set`, or one like "loop2" once those run out. Frees
 * `set`. Returns the number of positions up to the last one that the profile uses.
 */
static size_t place(json_t *set, enum scope scope, size_t count, char names[][NAME_SIZE])
{
    size_t needed = 0;
    void *next = json_object_iter(set);
    for (size_t position = 0; position < count; position++) {
        while (next != NULL && looks_positional(json_object_iter_key(next), scope)) {
            next = json_object_iter_next(set, next);
        }
        struct value name = positional_name(scope, position);
        if (json_object_get(set, name.text) != NULL) {
            needed = position + 1;
        } else if (next != NULL) {
            name = value_text("%s", json_object_iter_key(next));
            next = json_object_iter_next(set, next);
            needed = position + 1;
        }
        snprintf(names[position], NAME_SIZE, "%.*s", NAME_SIZE - 1, name.text);
    }
    json_decref(set);
    return needed;
}

static void infer_channels(struct equipment *equipment, json_t *steps, const struct model *model)
{
    char names[MAX_MONITORS][NAME_SIZE];
    size_t needed = place(loop_names(steps), SCOPE_LOOP, model->max_loops, names);
    equipment->loop_count = needed > 0 ? needed : 1;
    for (size_t i = 0; i < equipment->loop_count; i++) {
        equipment->loops[i] = channel_named(names[i], equipment->temperature_unit);
    }
    place(monitor_names(steps), SCOPE_MONITOR, model->max_monitors, names);
    equipment->monitor_count = model->max_monitors;
    for (size_t i = 0; i < equipment->monitor_count; i++) {
        equipment->monitors[i] = channel_named(names[i], equipment->temperature_unit);
    }
}

static bool has_name(json_t *set, const char *name)
{
    return name != NULL && json_object_get(set, name) != NULL;
}

static const struct chamber_type *likeliest_type(json_t *events, const struct model *model)
{
    const struct chamber_type *best = model->types;
    size_t most = 0;
    for (size_t i = 0; i < model->type_count; i++) {
        size_t known = 0;
        for (size_t position = 0; position < MAX_EVENTS; position++) {
            known += has_name(events, model->types[i].events[position]);
        }
        if (known > most) {
            best = &model->types[i];
            most = known;
        }
    }
    return best;
}

/* An event that the profile gives only by position keeps that name. */
static void infer_events(struct chamber_config *chamber, json_t *steps, const struct model *model)
{
    json_t *events = listed_names(steps, "events");
    if (model->types == NULL) {
        place(events, SCOPE_EVENT, model->named_events, chamber->equipment.events);
        return;
    }
    chamber->type = likeliest_type(events, model);
    for (size_t position = 0; position < MAX_EVENTS; position++) {
        const char *name = chamber->type->events[position];
        struct value positional = positional_name(SCOPE_EVENT, position);
        if (!has_name(events, name) && has_name(events, positional.text)) {
            name = positional.text;
        }
        snprintf(chamber->equipment.events[position], NAME_SIZE, "%.*s", NAME_SIZE - 1,
                 name != NULL ? name : "");
    }
    json_decref(events);
}

void infer_chamber(struct chamber_config *chamber, json_t *profile)
{
    struct equipment *equipment = &chamber->equipment;
    const char *unit = json_string_value(json_object_get(profile, "temperature_unit"));
    equipment->temperature_unit = unit != NULL && unit[0] == 'F' ? 'F' : 'C';
    json_t *steps = json_object_get(profile, "steps");
    infer_channels(equipment, steps, chamber->model);
    for (size_t i = 0; unit == NULL && i < equipment->loop_count; i++) {
        if (strcmp(equipment->loops[i].unit, equipment_degrees(equipment)) == 0) {
            equipment->loops[i].unit[0] = '\0'; /* the profile says neither C nor F */
        }
    }
    infer_events(chamber, steps, chamber->model);
    place(listed_names(steps, "customer_events"), SCOPE_CUSTOMER_EVENT,
          chamber->model->max_customer_events, equipment->customer_events);
}
