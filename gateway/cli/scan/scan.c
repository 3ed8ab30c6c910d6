/* chamberctl scan: on each port, tries line settings until controllers answer. */
#include <stdlib.h>
#include <string.h>

#include "gateway/base/log.h"
#include "gateway/base/memory.h"
#include "gateway/cli/arguments.h"
#include "gateway/cli/scan/report.h"
#include "gateway/cli/terminal.h"
#include "gateway/json/encode.h"

#define DEFAULT_ADDRESSES "1-31"

enum {
    DEFAULT_TIMEOUT_MS = 500,
    MODBUS_TCP_TIMEOUT_MS = 1500, /* longer than a Modbus gateway's own, which is often 1 s */
    MAX_TIMEOUT_MS = 60000,
    GATEWAY_TIMEOUT_MS = 1000,
    MAX_SETTINGS = 16,
};

struct setting {
    int baud;
    char parity;
};

struct scan {
    const struct arguments *arguments;
    const char *address_list;
    struct address_set addresses;
    const struct model *only_model;
    long baud;       /* 0 unless it was given */
    long timeout_ms; /* likewise */

    /* Of the port that is being scanned. */
    struct line_config line;
    struct setting settings[MAX_SETTINGS];
    size_t setting_count;
};

/* Reads "1-4,10". */
static bool parse_addresses(const char *text, struct address_set *set)
{
    char *copy = must_have(strdup(text));
    bool ok = true;
    for (char *rest = copy; ok && rest != NULL;) {
        char *last_text = strsep(&rest, ",");
        const char *first_text = strsep(&last_text, "-");
        long first = 0;
        long last = 0;
        ok = whole_number_parse(first_text, 1, LAST_ADDRESS, &first) &&
             whole_number_parse(last_text != NULL ? last_text : first_text, first, LAST_ADDRESS,
                                &last);
        for (long address = first; ok && address <= last; address++) {
            set->has[address] = true;
        }
    }
    free(copy);
    return ok;
}

/* Any model may be on the line, also with --model, so the longest pause is kept. */
static const struct model *slowest_model(void)
{
    const struct model *slowest = models[0];
    for (const struct model *const *model = models; *model != NULL; model++) {
        slowest = (*model)->pause_ms > slowest->pause_ms ? *model : slowest;
    }
    return slowest;
}

static json_t *bus_of_options(const struct scan *scan, size_t index)
{
    const struct arguments *arguments = scan->arguments;
    json_t *bus = json_pack("{s:o, s:o}", "name", json_sprintf("line%zu", index + 1), "port",
                            encode_text(arguments->operands[index]));
    if (scan->baud != 0) {
        tree_put(bus, "baud", json_integer(scan->baud));
    }
    if (option_given(arguments, "parity")) {
        tree_put(bus, "parity", encode_text(option_text(arguments, "parity")));
    }
    if (option_given(arguments, "rs485")) {
        tree_put(bus, "rs485", encode_text(option_text(arguments, "rs485")));
    }
    if (scan->timeout_ms > GATEWAY_TIMEOUT_MS) {
        tree_put(bus, "timeout_ms", json_integer(scan->timeout_ms));
    }
    return bus;
}

/* The gateway's loader checks the ports and the options, as buses with one chamber each. */
static struct config *load_buses(const struct scanned_port *ports, size_t count)
{
    json_t *buses = encode_array();
    for (size_t i = 0; i < count; i++) {
        json_t *section = must_have(json_deep_copy(ports[i].bus));
        tree_put(section, "chambers",
                 json_pack("[{s:s, s:i, s:s}]", "name", text_at(section, "name"), "address", 1,
                           "model", slowest_model()->name));
        json_array_append_new(buses, section);
    }
    return config_from_json(json_pack("{s:s, s:o}", "name", "scan", "buses", buses), "chamberctl",
                            stderr);
}

/* --baud and --parity override the model's own. A device server gets one setting only. */
static void add_setting(struct scan *scan, int baud, char parity)
{
    struct setting setting = {baud, parity};
    if (option_given(scan->arguments, "baud")) {
        setting.baud = scan->line.baud;
    }
    if (option_given(scan->arguments, "parity")) {
        setting.parity = scan->line.parity;
    }
    bool is_new = scan->setting_count < (scan->line.host != NULL ? 1 : MAX_SETTINGS);
    for (size_t i = 0; i < scan->setting_count; i++) {
        is_new &=
            scan->settings[i].baud != setting.baud || scan->settings[i].parity != setting.parity;
    }
    if (is_new) {
        scan->settings[scan->setting_count++] = setting;
    }
}

static bool is_sought(const struct scan *scan, const struct model *model)
{
    return scan->only_model == NULL || scan->only_model == model;
}

/* Each model's factory setting first, then the other parities of those that have a choice. */
static void plan_settings(struct scan *scan)
{
    scan->setting_count = 0;
    for (const struct model *const *model = models; *model != NULL; model++) {
        if (is_sought(scan, *model)) {
            add_setting(scan, (*model)->baud, (*model)->parity);
        }
    }
    for (const struct model *const *model = models; *model != NULL; model++) {
        for (const char *parity = "NOE"; *parity != '\0'; parity++) {
            if (is_sought(scan, *model) && !(*model)->line_is_fixed) {
                add_setting(scan, (*model)->baud, *parity);
            }
        }
    }
}

static bool is_speed_of_a_model(const struct scan *scan, int baud)
{
    bool is = false;
    for (const struct model *const *model = models; *model != NULL; model++) {
        is |= is_sought(scan, *model) && (*model)->baud == baud;
    }
    return is;
}

static struct scan_pass *pass_at(const struct scan *scan, struct setting setting)
{
    struct scan_pass *pass = allocate(1, sizeof *pass);
    pass->line = scan->line;
    pass->line.baud = setting.baud;
    pass->line.parity = setting.parity;
    pass->label = scan->arguments->operand_count > 1 ? scan->line.port : "";
    pass->addresses = &scan->addresses;
    pass->only_model = scan->only_model;
    pass->setting_proves_model = scan->line.host == NULL && is_speed_of_a_model(scan, setting.baud);
    return pass;
}

/* Ranks passes: recognised controllers count most, then valid replies, then garbled ones. */
static size_t weight(const struct scan_pass *pass)
{
    size_t sum = pass->recognised_count * LAST_ADDRESS * LAST_ADDRESS;
    for (size_t i = 0; i < pass->responder_count; i++) {
        sum += pass->responders[i].is_garbled ? 1 : LAST_ADDRESS;
    }
    return sum;
}

/* A line has one setting, so the first at which a controller is recognised ends the search. */
static struct scan_pass *best_pass(struct scan *scan)
{
    struct scan_pass *best = NULL;
    size_t next = 0;
    do {
        struct scan_pass *pass = pass_at(scan, scan->settings[next++]);
        if (!scan_pass_run(pass)) {
            free(pass);
            free(best);
            return NULL;
        }
        scan->line.echo = pass->line.echo;
        bool is_better = best == NULL || weight(pass) > weight(best);
        free(is_better ? best : pass);
        best = is_better ? pass : best;
    } while (next < scan->setting_count && best->recognised_count == 0);
    return best;
}

/* The proposal can be invalid: over 31 chambers, or models whose line settings differ. */
static bool passes_check(json_t *configuration)
{
    struct config *config = config_from_json(json_incref(configuration), "chamberctl", stderr);
    bool passes = config != NULL;
    config_free(config);
    return passes;
}

static void search(struct scan *scan, struct scanned_port *port)
{
    long usual_ms = port->line.is_modbus_tcp ? MODBUS_TCP_TIMEOUT_MS : DEFAULT_TIMEOUT_MS;
    scan->line = port->line;
    scan->line.timeout = MILLISECONDS(scan->timeout_ms != 0 ? scan->timeout_ms : usual_ms);
    plan_settings(scan);
    port->pass = best_pass(scan);
}

/* One port after the other: two of them may lead to the same line. */
static int search_and_report(struct scan *scan, struct scanned_port *ports, size_t count)
{
    bool is_complete = true;
    for (size_t i = 0; i < count; i++) {
        search(scan, &ports[i]);
        is_complete &= ports[i].pass != NULL && ports[i].pass->recognised_count > 0;
    }
    if (count == 1 && ports->pass == NULL) {
        return EXIT_FAILURE;
    }
    json_t *report = report_create(ports, count, scan->address_list);
    if (option_given(scan->arguments, "json")) {
        print_json(report);
    } else {
        report_print(report);
    }
    json_t *configuration = json_object_get(report, "configuration");
    bool ok = json_is_object(configuration) && passes_check(configuration) && is_complete;
    json_decref(report);
    return ok ? EXIT_SUCCESS : EXIT_FAILURE;
}

static bool read_addresses_and_model(struct scan *scan, const struct arguments *arguments)
{
    const char *list = option_text(arguments, "addresses");
    scan->address_list = list != NULL ? list : DEFAULT_ADDRESSES;
    if (!parse_addresses(scan->address_list, &scan->addresses)) {
        usage_error(arguments->subcommand,
                    "--addresses is a list such as 1-4,10, from 1 to %d, not %s", LAST_ADDRESS,
                    list);
        return false;
    }
    return option_model(arguments, &scan->only_model);
}

static int run(const struct arguments *arguments)
{
    struct scan scan = {.arguments = arguments};
    size_t count = arguments->operand_count;
    if (count == 0) {
        return usage_error(arguments->subcommand, "give at least one PORT");
    }
    if (!read_addresses_and_model(&scan, arguments) ||
        !option_number(arguments, "baud", 1, INT32_MAX, &scan.baud) ||
        !option_number(arguments, "timeout-ms", 10, MAX_TIMEOUT_MS, &scan.timeout_ms)) {
        return EXIT_USAGE;
    }
    log_set_level(option_given(arguments, "trace") ? "trace" : "error");
    struct scanned_port *ports = allocate(count, sizeof *ports);
    for (size_t i = 0; i < count; i++) {
        ports[i].bus = bus_of_options(&scan, i);
    }
    struct config *config = load_buses(ports, count);
    for (size_t i = 0; config != NULL && i < count; i++) {
        ports[i].line = config->buses[i].line;
    }
    int status = config != NULL ? search_and_report(&scan, ports, count) : EXIT_USAGE;
    for (size_t i = 0; i < count; i++) {
        json_decref(ports[i].bus);
        free(ports[i].pass);
    }
    free(ports);
    config_free(config);
    return status;
}

static const struct option_row option_rows[] = {
    {"addresses", "LIST", "ask these, such as 1-4,10 or 1-247 (" DEFAULT_ADDRESSES ")"},
    {"model", "MODEL", "look only for this model, and take it for granted where another fits too"},
    {"baud", "N", "try only this speed"},
    {"parity", "PARITY", "try only even, odd or none"},
    {"timeout-ms", "N", "wait this long for each reply (500; 1500 on Modbus-TCP)"},
    {"rs485", "MODE", "direction control for an adapter without its own: kernel or rts"},
    {"trace", NULL, "log every frame in hex"},
    {"json", NULL, "print the findings and the configuration as one JSON object"},
    {0},
};

const struct subcommand scan_subcommand = {
    .name = "scan",
    .operands = "PORT...",
    .purpose = "find the controllers, and print a configuration",
    .description =
        "Finds the controllers on each PORT by reads alone. PORT is a serial device, "
        "tcp://host:port for a serial device server, or modbus-tcp://host[:port]. Stop the gateway "
        "first: a line has one "
        "master, and only a local device can be locked.\n\n"
        "It tries the models' speeds and parities until a controller is recognised. Standard "
        "output gets one configuration for all ports, in which every chamber is read-only. "
        "Standard error gets the "
        "progress, each controller's likely model and readings, and what could not be told.",
    .exit_status = "0 a controller was recognised on every port, 1 a port has none or cannot be "
                   "used, 2 wrong usage.",
    .options = option_rows,
    .lists_models = true,
    .run = run,
};
