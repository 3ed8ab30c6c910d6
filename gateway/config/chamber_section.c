#include <stdlib.h>
#include <string.h>

#include "gateway/base/memory.h"
#include "gateway/config/sections.h"

enum {
    MAX_UNIT = 247,
    MIN_POLL_MS = 500,
    DEFAULT_POLL_MS = 1000,
    MAX_POLL_MS = 3600 * 1000,
};

static const char *const keys[] = {
    "name",
    "address",
    "model",
    "unit",
    "loops",
    "monitors",
    "temperature_unit",
    "type",
    "events",
    "customer_events",
    "options",
    "poll_ms",
    "read_only",
    "allow_limit_changes",
    "allow_alarm_changes",
    "program_codes",
};
static const char *const code_keys[] = {"hold", "stop"};

/* Stands in for a misspelt model, so that the chamber's other errors are found too. */
static const struct model any_model = {
    .max_address = MAX_UNIT,
    .max_loops = MAX_LOOPS,
    .max_monitors = MAX_MONITORS,
    .max_customer_events = MAX_EVENTS,
    .options = ~0U,
};

static const char *read_chamber_name(struct loader *loader, struct node node)
{
    const char *name = read_name(loader, node, "chambers");
    if (strcmp(name, "status") == 0) {
        node_error(node, "\"status\" is the gateway's own topic; choose another name");
    }
    return name;
}

static const struct model *read_model(struct loader *loader, struct node chamber)
{
    size_t count = 0;
    while (loader->models[count] != NULL) {
        count++;
    }
    const char **items = allocate(count, sizeof *items);
    for (size_t i = 0; i < count; i++) {
        items[i] = loader->models[i]->name;
    }
    struct names names = {items, count};
    char *what = text_format("one of %s", names_join(names).text);
    int index = node_choice(node_required(chamber, "model", what), "model", names, -1);
    free(what);
    free(items);
    return index < 0 ? NULL : loader->models[index];
}

/* NULL if the model or the type is not known. */
static const struct chamber_type *read_type(struct node node, const struct model *model)
{
    if (node.json != NULL && model->named_events > 0) {
        node_error(node,
                   "means nothing on an %s, whose \"events\" are named in order; leave it out",
                   model->title);
    }
    if (node.json == NULL || model->type_count == 0) {
        return model->types;
    }
    const char **items = allocate(model->type_count, sizeof *items);
    for (size_t i = 0; i < model->type_count; i++) {
        items[i] = model->types[i].name;
    }
    int index = node_choice(node, "type", (struct names){items, model->type_count}, -1);
    free(items);
    return index < 0 ? NULL : &model->types[index];
}

/* Like loader_claim(), but 0 means none and may be used any number of times. */
static const char *claim_number(struct loader *loader, struct node node, const char *scope,
                                int number)
{
    char text[16];
    snprintf(text, sizeof text, "%d", number);
    return number != 0 ? loader_claim(loader, node, scope, text) : NULL;
}

/* 0 after an error. */
static uint8_t read_address(struct loader *loader, struct node chamber, struct node bus,
                            const struct model *model)
{
    struct node node = node_required(chamber, "address", "the controller's Modbus address");
    int address = node_integer(node, 1, model->max_address, 0);
    const char *owner = claim_number(loader, chamber, bus.path, address);
    if (owner != NULL) {
        node_error(node, "%d is taken by %s; each controller on a line needs its own address",
                   address, owner);
        return 0;
    }
    return (uint8_t)address;
}

static uint8_t read_unit(struct loader *loader, struct node chamber, uint8_t address)
{
    struct node node = node_member(chamber, "unit");
    if (json_is_null(node.json)) {
        return 0;
    }
    int unit = node.json == NULL ? address : node_integer(node, 1, MAX_UNIT, 0);
    const char *owner = claim_number(loader, chamber, "units", unit);
    if (owner != NULL && loader->config.modbus_tcp != NULL) {
        node_error(node,
                   "%d%s is taken by %s; give each chamber its own Modbus-TCP unit from 1 to %d, "
                   "or null to leave it out",
                   unit, node.json == NULL ? " (the address, by default)" : "", owner, MAX_UNIT);
    }
    return (uint8_t)unit;
}

/* 0 after an error. It cannot be configured, since 0 is the code that runs a program. */
static uint16_t read_code(struct node codes, const char *key)
{
    struct node node = node_required(codes, key, "the code from the controller's manual");
    return (uint16_t)node_integer(node, 1, INT16_MAX, 0);
}

/* Returns `model`, or a copy of it that has the configured codes. */
static const struct model *read_program_codes(struct loader *loader, struct node node,
                                              const struct model *model,
                                              struct program_codes *codes)
{
    if (model == NULL || node.json == NULL) {
        return model;
    }
    if (model->with_codes == NULL) {
        node_error(node, "is not needed on an %s; leave it out", model->title);
        return model;
    }
    if (!node_object(node, NAMES(code_keys))) {
        return model;
    }
    codes->hold = read_code(node, "hold");
    codes->stop = read_code(node, "stop");
    if (codes->hold != 0 && codes->hold == codes->stop) {
        node_error(node, "has %u for both hold and stop; they must differ", codes->hold);
    }
    return loader_own(loader, must_have(model->with_codes(model, *codes)));
}

void read_chamber(struct loader *loader, struct node node, struct node bus,
                  struct chamber_config *chamber)
{
    if (!node_object(node, NAMES(keys))) {
        return;
    }
    snprintf(chamber->name, sizeof chamber->name, "%s",
             read_chamber_name(loader, node_required(node, "name", "the chamber a name")));
    chamber->model = read_program_codes(loader, node_member(node, "program_codes"),
                                        read_model(loader, node), &chamber->codes);
    const struct model *model = chamber->model != NULL ? chamber->model : &any_model;
    chamber->address = read_address(loader, node, bus, model);
    chamber->unit = read_unit(loader, node, chamber->address);
    chamber->type = read_type(node_member(node, "type"), model);
    read_equipment(loader, node, model, chamber->type, &chamber->equipment);
    chamber->poll_period = MILLISECONDS(
        node_integer(node_member(node, "poll_ms"), MIN_POLL_MS, MAX_POLL_MS, DEFAULT_POLL_MS));
    chamber->read_only = node_bool(node_member(node, "read_only"), false);
    chamber->allow_limit_changes = node_bool(node_member(node, "allow_limit_changes"), false);
    chamber->locks_alarm_settings = !node_bool(node_member(node, "allow_alarm_changes"), true);
}
