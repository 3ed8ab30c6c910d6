#include "gateway/cli/scan/proposal.h"

#include <stdlib.h>
#include <string.h>

#include "drivers/value.h"
#include "gateway/base/memory.h"
#include "gateway/json/encode.h"

/* The unit of a value whose decimal point is not known. */
#define RAW_UNIT "raw"

/* Takes `text`. */
static json_t *taken(char *text)
{
    json_t *json = encode_text(text);
    free(text);
    return json;
}

static void append(json_t *list, const char *text)
{
    json_array_append_new(list, encode_text(text));
}

static json_t *input_name(const struct sighted_input *inputs, const char *kind, size_t index)
{
    if (index == 0 && inputs[index].is_temperature) {
        return encode_text("temperature");
    }
    return taken(text_format("%s%zu", kind, index + 1));
}

static json_t *readings(const struct sighted_input *inputs, size_t count, const char *kind)
{
    json_t *list = encode_array();
    for (size_t i = 0; i < count; i++) {
        bool is_scaled = inputs[i].decimals >= 0;
        struct value value =
            value_scaled(inputs[i].value, is_scaled ? (unsigned)inputs[i].decimals : 0);
        json_array_append_new(list,
                              json_pack("{s:o, s:i, s:o}", "name", input_name(inputs, kind, i),
                                        "raw", inputs[i].value, "value",
                                        is_scaled ? encode_value(&value) : json_null()));
    }
    return list;
}

static void add_unknowns(json_t *list, const struct responder *responder)
{
    const struct sighting *sighting = &responder->sighting;
    if (responder->model_count > 1) {
        json_array_append_new(
            list, taken(text_format("the model: see the panel. The configuration has %s, whose "
                                    "timing suits either",
                                    responder->models[0]->name)));
    }
    if (sighting->loops[0].decimals < 0) {
        append(list,
               "the decimal places: values are left as in the registers, with the unit \"" RAW_UNIT
               "\". Compare them with the panel, then set each loop's decimals and unit");
    }
    if (!sighting->loops[0].is_temperature || sighting->loop_count > 1) {
        append(list, "what each numbered loop measures: name it temperature, humidity or as it is");
    }
    if (sighting->temperature_unit == 0) {
        append(list, "Celsius or Fahrenheit: set temperature_unit");
    }
    if (sighting->doubt != NULL) {
        json_array_append_new(
            list, taken(text_format("whether it has more inputs: %s", sighting->doubt)));
    }
    append(list, "which events and options are fitted, and what they switch");
}

static const char *evidence(const struct responder *responder)
{
    if (responder->model_count > 0) {
        return responder->sighting.evidence;
    }
    return responder->is_garbled ? "its replies are garbled: other line settings, two controllers "
                                   "with one address, a late reply, or bad wiring"
                                 : "it answers, but not as any model that was tried";
}

static json_t *describe(const struct responder *responder)
{
    const struct sighting *sighting = &responder->sighting;
    json_t *names = encode_array();
    json_t *unknowns = encode_array();
    for (size_t i = 0; i < responder->model_count; i++) {
        append(names, responder->models[i]->name);
    }
    if (responder->model_count > 0) {
        add_unknowns(unknowns, responder);
    }
    return json_pack("{s:i, s:o, s:s, s:o, s:o, s:o}", "address", responder->address, "models",
                     names, "evidence", evidence(responder), "loops",
                     readings(sighting->loops, sighting->loop_count, "loop"), "monitors",
                     readings(sighting->monitors, sighting->monitor_count, "monitor"), "unknown",
                     unknowns);
}

json_t *proposal_controllers(const struct survey *survey)
{
    json_t *list = encode_array();
    for (size_t i = 0; i < survey->responder_count; i++) {
        json_array_append_new(list, describe(&survey->responders[i]));
    }
    return list;
}

static json_t *channels(const struct sighted_input *inputs, size_t count, const char *kind)
{
    json_t *list = encode_array();
    for (size_t i = 0; i < count; i++) {
        json_t *name = input_name(inputs, kind, i);
        json_array_append_new(list, inputs[i].decimals >= 0
                                        ? name
                                        : json_pack("{s:o, s:i, s:s}", "name", name, "decimals", 0,
                                                    "unit", RAW_UNIT));
    }
    return list;
}

/* Read-only, since a write that rests on what the scan could not tell may be a wrong one. */
static json_t *chamber_section(const struct responder *responder)
{
    const struct sighting *sighting = &responder->sighting;
    json_t *chamber = json_pack(
        "{s:o, s:i, s:s, s:b, s:o}", "name", taken(text_format("chamber%u", responder->address)),
        "address", responder->address, "model", responder->models[0]->name, "read_only", true,
        "loops", channels(sighting->loops, sighting->loop_count, "loop"));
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

json_t *proposal_configuration(const struct survey *survey, json_t *bus)
{
    if (survey->recognised_count == 0) {
        return json_null();
    }
    json_t *chambers = encode_array();
    for (size_t i = 0; i < survey->responder_count; i++) {
        if (survey->responders[i].model_count > 0) {
            json_array_append_new(chambers, chamber_section(&survey->responders[i]));
        }
    }
    json_t *section = must_have(json_deep_copy(bus));
    put_line_settings(section, &survey->line);
    tree_put(section, "chambers", chambers);
    return json_pack("{s:s, s:{s:s}, s:[o]}", "name", "lab", "mqtt", "url", "mqtt://127.0.0.1:1883",
                     "buses", section);
}
