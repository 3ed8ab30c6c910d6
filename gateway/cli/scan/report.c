#include "gateway/cli/scan/report.h"

#include "gateway/cli/scan/proposal.h"
#include "gateway/cli/words.h"
#include "gateway/json/encode.h"

static json_t *notes(const struct survey *survey, const char *addresses)
{
    json_t *list = encode_array();
    json_array_append_new(
        list, json_sprintf("Addresses asked: %s. For others, give --addresses.", addresses));
    if (survey->line.host != NULL) {
        json_array_append_new(list, encode_text("Speed and parity are the device server's own, and "
                                                "could not be told or changed."));
    }
    if (survey->line.echo) {
        json_array_append_new(list, encode_text("The adapter hears its own requests."));
    }
    json_array_append_new(
        list,
        encode_text(survey->recognised_count == 0
                        ? "No controller was recognised. Check the wiring, try A and B the "
                          "other way round, and see the address and parity at the panel."
                        : "The names and the broker in the configuration are placeholders. Each "
                          "chamber is read_only: remove that once you have settled what the "
                          "scan could not tell."));
    return list;
}

json_t *report_create(const struct survey *survey, const char *addresses, json_t *bus)
{
    bool has_setting = survey->line.host == NULL && survey->responder_count > 0;
    return json_pack("{s:o, s:o, s:o, s:o, s:o}", "port", encode_text(survey->line.port), "setting",
                     has_setting ? encode_text(setting_name(&survey->line).text) : json_null(),
                     "controllers", proposal_controllers(survey), "notes", notes(survey, addresses),
                     "configuration", proposal_configuration(survey, bus));
}

static void print_readings(json_t *inputs)
{
    for (size_t i = 0; i < json_array_size(inputs); i++) {
        json_t *input = json_array_get(inputs, i);
        bool is_raw = json_is_null(json_object_get(input, "value"));
        fprintf(stderr, "  %s reads %s%s\n", text_at(input, "name"),
                value_words(json_object_get(input, is_raw ? "raw" : "value")).text,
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
            value_words(json_object_get(controller, "address")).text,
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

void report_print(json_t *report)
{
    json_t *controllers = json_object_get(report, "controllers");
    for (size_t i = 0; i < json_array_size(controllers); i++) {
        print_controller(json_array_get(controllers, i), text_at(report, "setting"));
    }
    fputc('\n', stderr);
    print_list(json_object_get(report, "notes"), "");
    json_t *configuration = json_object_get(report, "configuration");
    if (json_is_object(configuration)) {
        json_dumpf(configuration, stdout, JSON_INDENT(2));
        putchar('\n');
    }
}
