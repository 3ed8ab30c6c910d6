/* chamberctl tags: a chamber's tag list as CSV. */
#include <stdlib.h>

#include "gateway/base/csv.h"
#include "gateway/cli/arguments.h"
#include "gateway/cli/tags/tag_list.h"
#include "gateway/cli/terminal.h"

#define BYTE_ORDER_MARK "\xEF\xBB\xBF"

static void print_cell(json_t *value)
{
    if (json_is_string(value)) {
        csv_write_text(stdout, json_string_value(value));
    } else if (json_is_number(value)) {
        fputs(describe_value(value).text, stdout);
    }
}

static void print_csv(json_t *tags)
{
    for (const char *const *key = tag_keys; *key != NULL; key++) {
        printf("%s%s", *key, key[1] != NULL ? "," : CSV_ROW_END);
    }
    for (size_t i = 0; i < json_array_size(tags); i++) {
        for (const char *const *key = tag_keys; *key != NULL; key++) {
            print_cell(json_object_get(json_array_get(tags, i), *key));
            fputs(key[1] != NULL ? "," : CSV_ROW_END, stdout);
        }
    }
}

static void print_unit_id(const struct config *config, const struct chamber_config *chamber)
{
    if (config->modbus_tcp == NULL) {
        fputs("warning: the configuration has no modbus_tcp section, so nothing serves these\n",
              stderr);
    } else if (chamber->unit == 0) {
        fprintf(stderr, "warning: the unit of %s is null, so nothing serves these\n",
                chamber->name);
    } else {
        fprintf(stderr, "%s is unit %u at %s\n", chamber->name, chamber->unit,
                config->modbus_tcp->listen);
    }
}

static int export(const struct arguments *arguments, const struct config *config)
{
    const char *name = arguments->operand_count > 0 ? arguments->operands[0] : NULL;
    const struct chamber_config *chamber = find_named_chamber(arguments, config, name, "CHAMBER");
    if (chamber == NULL) {
        return EXIT_USAGE;
    }
    json_t *tags = tag_list(chamber);
    if (option_given(arguments, "json")) {
        print_json(tags);
    } else {
        fputs(option_given(arguments, "bom") ? BYTE_ORDER_MARK : "", stdout);
        print_csv(tags);
    }
    json_decref(tags);
    fflush(stdout);
    print_unit_id(config, chamber);
    return EXIT_SUCCESS;
}

static int run(const struct arguments *arguments)
{
    const char *path = option_config_path(arguments);
    if (arguments->operand_count > 1) {
        return usage_error(arguments->subcommand, "give one CHAMBER");
    }
    if (path == NULL) {
        return usage_error(arguments->subcommand, "give --config FILE, or set $" CONFIG_VARIABLE);
    }
    struct config *config = config_load(path, stderr);
    int status = config != NULL ? export(arguments, config) : EXIT_USAGE;
    config_free(config);
    return status;
}

static const struct option_row option_rows[] = {
    {"config", "FILE", "the gateway's configuration ($" CONFIG_VARIABLE ")"},
    {"bom", NULL, "begin the CSV with a byte-order mark, by which a spreadsheet knows UTF-8"},
    {"json", NULL, "print a JSON list in place of CSV"},
    {0},
};

const struct subcommand tags_subcommand = {
    .name = "tags",
    .operands = "[CHAMBER]",
    .purpose = "export a chamber's Modbus tag list for a SCADA",
    .description =
        "Prints the Modbus-TCP tags of a chamber as CSV, from the configuration alone. CHAMBER "
        "can be left out if there is only one.\n\n"
        "The columns are the zero-based address, the 4xxxx number, name, type, scale, unit, "
        "access, bit, length in words, and notes. A scale or a unit that only the controller "
        "knows is left empty, and the notes say where it is.",
    .exit_status = "0 success, 1 the output cannot be written, 2 wrong usage or configuration.",
    .options = option_rows,
    .run = run,
};
