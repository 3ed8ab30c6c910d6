#include "gateway/cli/scan/report.h"

#include "drivers/value.h"
#include "gateway/cli/text.h"
#include "gateway/json/encode.h"

static void append(json_t *list, const char *text)
{
    json_array_append_new(list, encode_text(text));
}

static json_t *readings(const struct sighted_input *inputs, size_t count, const char *kind)
{
    json_t *list = encode_array();
    for (size_t i = 0; i < count; i++) {
        bool is_scaled = inputs[i].decimals >= 0;
        struct value value =
            value_scaled(inputs[i].value, is_scaled ? (unsigned)inputs[i].decimals : 0);
        json_array_append_new(list, json_pack("{s:o, s:i, s:o}", "name",
                                              proposed_input_name(inputs, kind, i), "raw",
                                              inputs[i].value, "value",
                                              is_scaled ? encode_value(&value) : json_null()));
    }
    return list;
}

static void add_unknowns(json_t *list, const struct responder *responder)
{
    const struct sighting *sighting = &responder->sighting;
    if (responder->model_count > 1) {
        append(list, text_of("the model: see the panel. The configuration has %s, whose timing "
                             "suits either",
                             responder->models[0]->name)
                         .text);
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
        append(list, text_of("whether it has more inputs: %s", sighting->doubt).text);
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

static void add_port_notes(json_t *list, const struct scan_pass *pass)
{
    const struct line_config *line = &pass->line;
    if (line->host != NULL && !line->is_modbus_tcp) {
        append(list,
               "Speed and parity are the device server's own, and could not be told or changed.");
    }
    if (line->echo) {
        append(list, "The adapter hears its own requests.");
    }
    if (pass->ignores_unit) {
        append(list, "The server answers to any unit id, so it is taken for one controller.");
    }
    if (pass->recognised_count > 0) {
        return;
    }
    append(list, "No controller was recognised. Check the wiring, try A and B the other way "
                 "round, and see the address and parity at the panel.");
    if (line->is_modbus_tcp && !pass->has_heard) {
        append(list, "The server sent nothing at all. A device server in raw mode needs tcp://.");
    } else if (line->host != NULL && !line->is_modbus_tcp) {
        append(list, "An Ethernet port, or a server in Modbus gateway mode, needs modbus-tcp://.");
    }
}

static void add_general_notes(json_t *list, const char *addresses, json_t *configuration)
{
    append(list, text_of("Addresses asked: %s. For others, give --addresses.", addresses).text);
    if (json_is_object(configuration)) {
        append(list,
               "The names and the broker in the configuration are placeholders. Each chamber "
               "is read_only: remove that once you have settled what the scan could not tell.");
    }
}

static json_t *port_report(const struct scanned_port *port)
{
    const struct scan_pass *pass = port->pass;
    json_t *controllers = encode_array();
    json_t *notes = encode_array();
    if (pass == NULL) {
        append(notes, "The port could not be used.");
    } else {
        for (size_t i = 0; i < pass->responder_count; i++) {
            json_array_append_new(controllers, describe(&pass->responders[i]));
        }
        add_port_notes(notes, pass);
    }
    bool has_setting = port->line.host == NULL && json_array_size(controllers) > 0;
    return json_pack("{s:o, s:o, s:o, s:o}", "port", encode_text(port->line.port), "setting",
                     has_setting ? encode_text(setting_name(&pass->line).text) : json_null(),
                     "controllers", controllers, "notes", notes);
}

json_t *report_create(const struct scanned_port *ports, size_t count, const char *addresses)
{
    json_t *report = count == 1 ? port_report(ports) : json_pack("{s:[], s:[]}", "ports", "notes");
    for (size_t i = 0; count > 1 && i < count; i++) {
        json_array_append_new(json_object_get(report, "ports"), port_report(&ports[i]));
    }
    json_t *configuration = proposed_configuration(ports, count);
    add_general_notes(json_object_get(report, "notes"), addresses, configuration);
    tree_put(report, "configuration", configuration);
    return report;
}

static void print_readings(json_t *inputs)
{
    for (size_t i = 0; i < json_array_size(inputs); i++) {
        json_t *input = json_array_get(inputs, i);
        bool is_raw = json_is_null(json_object_get(input, "value"));
        fprintf(stderr, "  %s reads %s%s\n", text_at(input, "name"),
                describe_value(json_object_get(input, is_raw ? "raw" : "value")).text,
                is_raw ? " without its decimal point" : "");
    }
}

static void print_list(json_t *lines, const char *indent)
{
    for (size_t i = 0; i < json_array_size(lines); i++) {
        fprintf(stderr, "%s%s\n", indent, json_string_value(json_array_get(lines, i)));
    }
}

static void print_controller(json_t *controller, const char *setting)
{
    json_t *names = json_object_get(controller, "models");
    fprintf(stderr, "\nAddress %s%s%s: %s",
            describe_value(json_object_get(controller, "address")).text,
            setting[0] != '\0' ? " at " : "", setting,
            json_array_size(names) > 0 ? "likely" : "not recognised");
    for (size_t i = 0; i < json_array_size(names); i++) {
        fprintf(stderr, "%s %s", i > 0 ? " or" : "", json_string_value(json_array_get(names, i)));
    }
    fprintf(stderr, "\n  %s\n", text_at(controller, "evidence"));
    print_readings(json_object_get(controller, "loops"));
    print_readings(json_object_get(controller, "monitors"));
    if (json_array_size(names) > 0) {
        fputs("  Could not tell:\n", stderr);
        print_list(json_object_get(controller, "unknown"), "  - ");
    }
}

static void print_findings(json_t *report)
{
    json_t *controllers = json_object_get(report, "controllers");
    for (size_t i = 0; i < json_array_size(controllers); i++) {
        print_controller(json_array_get(controllers, i), text_at(report, "setting"));
    }
    fputc('\n', stderr);
    print_list(json_object_get(report, "notes"), "");
}

void report_print(json_t *report)
{
    json_t *ports = json_object_get(report, "ports");
    for (size_t i = 0; i < json_array_size(ports); i++) {
        fprintf(stderr, "\nOn %s:\n", text_at(json_array_get(ports, i), "port"));
        print_findings(json_array_get(ports, i));
    }
    print_findings(report);
    json_t *configuration = json_object_get(report, "configuration");
    if (json_is_object(configuration)) {
        json_dumpf(configuration, stdout, JSON_INDENT(2));
        putchar('\n');
    }
}
