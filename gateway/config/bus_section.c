#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "gateway/base/memory.h"
#include "gateway/config/sections.h"

#define PORT_SYNTAX "a device such as \"/dev/ttyUSB0\", or tcp://host:port"

enum {
    MAX_CHAMBERS = 31, /* RS-485 drives 32 loads, and the gateway is one */
    MAX_GAP_MS = 10000,
    MIN_TIMEOUT_MS = 10,
    LEAST_REPLY_MS = 50,     /* for a controller to answer, and an adapter to pass the answer on */
    CHARACTERS_TO_REPLY = 5, /* the 3.5 that end a request, and the first of its reply */
    DEFAULT_TIMEOUT_MS = 1000,
    MAX_TIMEOUT_MS = 60000,
};

static const char *const keys[] = {
    "name",   "port",       "chambers", "baud", "parity",
    "gap_ms", "timeout_ms", "rs485",    "echo", "aligned_reads",
};

/* libmodbus takes any rate that it does not know for 9600. */
static const char *const bauds[] = {"1200",  "2400",  "4800",  "9600",
                                    "19200", "38400", "57600", "115200"};

static const char *const parities[] = {"even", "odd", "none"};

static const char *const directions[] = {
    [DIRECTION_AUTOMATIC] = "none",
    [DIRECTION_KERNEL] = "kernel",
    [DIRECTION_RTS] = "rts",
};

/* Checks that no other bus has this port. Frees `identity`: the port in a canonical spelling. */
static void claim_port(struct loader *loader, struct node node, char *identity)
{
    const char *owner = loader_claim(loader, node, "ports", identity);
    if (owner != NULL) {
        node_error(node, "leads to %s, as %s does; list the chambers of one line in one bus",
                   identity, owner);
    }
    free(identity);
}

static void read_device(struct loader *loader, struct node node, struct line_config *line)
{
    line->port = read_path(loader, node);
    char *target = realpath(line->port, NULL); /* none while the adapter is unplugged */
    claim_port(loader, node, target != NULL ? target : text_format("%s", line->port));
}

static void read_device_server(struct loader *loader, struct node node, struct line_config *line)
{
    const char *rest = after_scheme(line->port, "tcp://");
    struct authority authority;
    if (rest == NULL || !parse_authority(loader, rest, &authority) || authority.port == 0) {
        node_error(node, "must be " PORT_SYNTAX " with a port from 1 to 65535");
        return;
    }
    line->host = authority.host;
    line->service = loader_own(loader, text_format("%u", authority.port));
    char *identity = text_format("port %s of %s", line->service, line->host);
    for (char *character = identity; *character != '\0'; character++) {
        *character = (char)tolower((unsigned char)*character);
    }
    claim_port(loader, node, identity);
}

static void read_port(struct loader *loader, struct node node, struct line_config *line)
{
    line->port = node_text(node, NULL);
    if (line->port == NULL) {
        return;
    }
    if (strstr(line->port, "://") != NULL) {
        read_device_server(loader, node, line);
    } else {
        read_device(loader, node, line);
    }
}

/* Returns the model that needs the longest pause, or NULL if none is known. */
static const struct model *read_chambers(struct loader *loader, struct node node,
                                         struct bus_config *bus)
{
    struct node list = node_required(node, "chambers", "a list of the chambers on this line");
    bus->chamber_count = node_list(list, 1, MAX_CHAMBERS);
    bus->chambers = loader_own(loader, allocate(bus->chamber_count, sizeof *bus->chambers));
    const struct model *slowest = NULL;
    for (size_t i = 0; i < bus->chamber_count; i++) {
        read_chamber(loader, node_item(list, i), node, &bus->chambers[i]);
        const struct model *model = bus->chambers[i].model;
        if (model == NULL) {
            continue;
        }
        if (slowest != NULL && (model->baud != slowest->baud || model->parity != slowest->parity)) {
            node_error(node_member(node_item(list, i), "model"),
                       "%s (%d 8%c1) cannot share a line with %s (%d 8%c1); give it another bus",
                       model->name, model->baud, model->parity, slowest->name, slowest->baud,
                       slowest->parity);
        } else if (slowest == NULL || model->pause_ms > slowest->pause_ms) {
            slowest = model;
        }
    }
    return slowest;
}

static int read_baud(struct node node, int fallback)
{
    double baud = node_number(node, fallback);
    char text[32];
    snprintf(text, sizeof text, "%.15g", baud);
    if (json_is_number(node.json) && names_find(NAMES(bauds), text) < 0) {
        node_error(node, "must be one of %s, not %s", names_join(NAMES(bauds)).text, text);
        return fallback;
    }
    return (int)baud;
}

static char read_parity(struct node node, char fallback)
{
    int index = node_choice(node, "parity", NAMES(parities), -1);
    return (char)(index < 0 ? fallback : toupper(parities[index][0]));
}

static nanos read_gap(struct node node, const struct model *slowest)
{
    int pause_ms = (int)slowest->pause_ms;
    int gap_ms = node_integer(node, 0, MAX_GAP_MS, pause_ms);
    if (gap_ms < pause_ms) {
        node_warning(node,
                     "%d is below the %d ms that an %s needs; it will miss requests unless its "
                     "time-out has been lowered at the panel",
                     gap_ms, pause_ms, slowest->title);
    }
    return MILLISECONDS(gap_ms);
}

/*
 * The time-out ends at a reply's first byte, so the reply's length does not count. No manual says
 * how soon that byte comes; a controller is allowed its own time-out, which is also its pause.
 */
static nanos read_timeout(struct node node, const struct model *slowest,
                          const struct line_config *line)
{
    int timeout_ms = node_integer(node, MIN_TIMEOUT_MS, MAX_TIMEOUT_MS, DEFAULT_TIMEOUT_MS);
    if (slowest->baud == 0) {
        return MILLISECONDS(timeout_ms); /* the model is not known */
    }
    nanos pause = earlier(MILLISECONDS(slowest->pause_ms), line->gap);
    nanos needed =
        later(pause, MILLISECONDS(LEAST_REPLY_MS)) + line_wire_time(line, CHARACTERS_TO_REPLY);
    int needed_ms = (int)(needed / MILLISECONDS(1));
    if (timeout_ms < needed_ms) {
        node_warning(node,
                     "%d may be over before the reply of an %s begins; allow at least %d at %d "
                     "baud, or leave it out for %d",
                     timeout_ms, slowest->title, needed_ms, line->baud, DEFAULT_TIMEOUT_MS);
    }
    return MILLISECONDS(timeout_ms);
}

static void read_timing(struct node node, const struct model *slowest, struct line_config *line)
{
    line->baud = read_baud(node_member(node, "baud"), slowest->baud);
    line->parity = read_parity(node_member(node, "parity"), slowest->parity);
    if (slowest->line_is_fixed &&
        (line->baud != slowest->baud || line->parity != slowest->parity)) {
        node_error(node_member(node, line->baud != slowest->baud ? "baud" : "parity"),
                   "is fixed on an %s, at %d 8%c1; leave it out", slowest->title, slowest->baud,
                   slowest->parity);
    }
    line->gap = read_gap(node_member(node, "gap_ms"), slowest);
    line->gap_is_given = node_member(node, "gap_ms").json != NULL;
    line->timeout = read_timeout(node_member(node, "timeout_ms"), slowest, line);
}

static enum direction_control read_direction(struct node node, const struct line_config *line)
{
    int direction = node_choice(node, "direction control", NAMES(directions), DIRECTION_AUTOMATIC);
    if (direction != DIRECTION_AUTOMATIC && line->host != NULL) {
        node_error(node, "is for a local device; a device server turns the line around itself");
    }
    return (enum direction_control)direction;
}

void read_bus(struct loader *loader, struct node node, struct bus_config *bus)
{
    static const struct model unknown_model = {0};
    if (!node_object(node, NAMES(keys))) {
        return;
    }
    struct line_config *line = &bus->line;
    line->name = read_name(loader, node_required(node, "name", "the bus a name"), "buses");
    read_port(loader, node_required(node, "port", PORT_SYNTAX), line);
    const struct model *slowest = read_chambers(loader, node, bus);
    read_timing(node, slowest != NULL ? slowest : &unknown_model, line);
    line->direction = read_direction(node_member(node, "rs485"), line);
    line->echo = node_bool(node_member(node, "echo"), false);
    line->aligned_reads = node_bool(node_member(node, "aligned_reads"), false);
}
