#include "gateway/cli/scan/proposal.h"

#include "gateway/base/memory.h"
#include "gateway/json/encode.h"

json_t *proposed_input_name(const struct sighted_input *inputs, const char *kind, size_t index)
{
    if (index == 0 && inputs[index].is_temperature) {
        return encode_text("temperature");
    }
    return json_sprintf("%s%zu", kind, index + 1);
}

static json_t *channels(const struct sighted_input *inputs, size_t count, const char *kind)
{
    json_t *list = encode_array();
    for (size_t i = 0; i < count; i++) {
        json_t *name = proposed_input_name(inputs, kind, i);
        json_array_append_new(list, inputs[i].decimals >= 0
                                        ? name
                                        : json_pack("{s:o, s:i, s:s}", "name", name, "decimals", 0,
                                                    "unit", RAW_UNIT));
    }
    return list;
}

/* Read-only: until the user has confirmed the model and the decimals, a write could be wrong. */
static json_t *chamber_section(const struct responder *responder, const char *prefix)
{
    const struct sighting *sighting = &responder->sighting;
    json_t *chamber = json_pack("{s:o, s:i, s:s, s:b, s:b, s:o}", "name",
                                json_sprintf("%schamber%u", prefix, responder->address), "address",
                                responder->address, "model", responder->models[0]->name,
                                "read_only", true, "allow_alarm_changes", false, "loops",
                                channels(sighting->loops, sighting->loop_count, "loop"));
    if (sighting->monitor_count > 0) {
        tree_put(chamber, "monitors",
                 channels(sighting->monitors, sighting->monitor_count, "monitor"));
    }
    if (sighting->temperature_unit != 0) {
        tree_put(chamber, "temperature_unit", json_stringn(&sighting->temperature_unit, 1));
    }
    return chamber;
}

static void put_line_settings(json_t *bus, const struct line_config *line)
{
    if (line->host == NULL) {
        tree_put(bus, "baud", json_integer(line->baud));
        tree_put(bus, "parity",
                 encode_text(line->parity == 'E'   ? "even"
                             : line->parity == 'O' ? "odd"
                                                   : "none"));
        tree_put(bus, "port", encode_text(line->port));
    }
    if (line->echo) {
        tree_put(bus, "echo", json_true());
    }
}

static json_t *bus_section(const struct scanned_port *port, bool is_one_of_several)
{
    const struct scan_pass *pass = port->pass;
    struct text prefix =
        is_one_of_several ? text_of("%s-", text_at(port->bus, "name")) : (struct text){""};
    json_t *chambers = encode_array();
    for (size_t i = 0; i < pass->responder_count; i++) {
        if (pass->responders[i].model_count > 0) {
            json_array_append_new(chambers, chamber_section(&pass->responders[i], prefix.text));
        }
    }
    json_t *section = must_have(json_deep_copy(port->bus));
    put_line_settings(section, &pass->line);
    tree_put(section, "chambers", chambers);
    return section;
}

static size_t address_of(json_t *chamber)
{
    return (size_t)json_integer_value(json_object_get(chamber, "address"));
}

/* Null, which hides the chamber from Modbus-TCP, once all are taken. */
static json_t *take_free_unit(struct address_set *taken)
{
    for (unsigned unit = 1; unit <= LAST_ADDRESS; unit++) {
        if (!taken->has[unit]) {
            taken->has[unit] = true;
            return json_integer(unit);
        }
    }
    return json_null();
}

/* A chamber's unit is its address by default. Only the first with each address can keep that. */
static void assign_units(json_t *buses)
{
    struct address_set taken = {0};
    json_t *repeated = encode_array();
    for (size_t i = 0; i < json_array_size(buses); i++) {
        json_t *chambers = json_object_get(json_array_get(buses, i), "chambers");
        for (size_t j = 0; j < json_array_size(chambers); j++) {
            json_t *chamber = json_array_get(chambers, j);
            if (taken.has[address_of(chamber)]) {
                json_array_append(repeated, chamber);
            }
            taken.has[address_of(chamber)] = true;
        }
    }
    for (size_t i = 0; i < json_array_size(repeated); i++) {
        tree_put(json_array_get(repeated, i), "unit", take_free_unit(&taken));
    }
    json_decref(repeated);
}

json_t *proposed_configuration(const struct scanned_port *ports, size_t count)
{
    json_t *buses = encode_array();
    for (size_t i = 0; i < count; i++) {
        if (ports[i].pass != NULL && ports[i].pass->recognised_count > 0) {
            json_array_append_new(buses, bus_section(&ports[i], count > 1));
        }
    }
    if (json_array_size(buses) == 0) {
        json_decref(buses);
        return json_null();
    }
    assign_units(buses);
    return json_pack("{s:s, s:{s:s}, s:o}", "name", "lab", "mqtt", "url", "mqtt://127.0.0.1:1883",
                     "buses", buses);
}
