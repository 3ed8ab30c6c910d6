#include "drivers/simulator/program/options.h"

#include <getopt.h>
#include <stdlib.h>

#define ONE_PORT "give either --pty or --tcp or --modbus-tcp"

const char sim_usage[] =
    "Usage: chambersim (--pty LINK | --tcp HOST:PORT | --modbus-tcp HOST:PORT)\n"
    "                  --chamber SPEC... [OPTION...]\n"
    "       chambersim --control PATH --send COMMAND\n"
    "Simulates CSZ chamber controllers on one line, and reports each rule that a master breaks.\n"
    "\n"
    "  --pty LINK          serve a pseudo-terminal, and link to it from LINK\n"
    "  --tcp HOST:PORT     serve RTU frames on a TCP port; port 0 picks a free one\n"
    "  --modbus-tcp HOST:PORT\n"
    "                      serve Modbus-TCP to one client, as a Modbus gateway before the line\n"
    "  --gateway-timeout-ms N\n"
    "                      how long that waits for a reply before it sends exception 0B (400)\n"
    "  --chamber SPEC      ADDRESS:MODEL[,KEY=VALUE...], with MODEL ezt-570i, ezt-570s,\n"
    "                      ezt-430i or ezt-430i-f4\n"
    "  --baud N            speed of the wire (the models' own)\n"
    "  --turnaround-ms N   time from a request to its reply (10)\n"
    "  --time-scale X      speed of the physics, the clock and profiles (1)\n"
    "  --lenient           report a request that comes too soon, and still serve it\n"
    "  --log-exchanges     print every exchange\n"
    "  --control PATH      take commands on this Unix socket as well as on standard input\n"
    "  --send COMMAND      send one command to a running simulator and print its answer\n"
    "  --help, --version\n"
    "\n"
    "Keys: loops=temperature+humidity+altitude+product, registers=FILE, still\n"
    "  ezt-570i and ezt-570s: monitors=N, events=1+2+4, customer_events=N,\n"
    "    options=defrost+product_control+condensation\n"
    "  ezt-430i: decimals=1+2, alarms=off+high+low+deviation, hold_code=N, stop_code=N\n"
    "  ezt-430i-f4: decimals=1+2, unlisted=refuse|answer\n"
    "\n"
    "Commands: echo on|off, or an ADDRESS followed by one of\n"
    "  on, off, get REGISTER, set REGISTER VALUE, alarm NAME on|off, notice NAME on|off,\n"
    "  input N on|off, busy on|off|SECONDS, maintenance on|off, still on|off, aligned on|off,\n"
    "  profile, starts, silenced N,\n"
    "  fault KIND [count=N|all] [skip=N] [function=N] [register=N[-M]], faults, clear\n"
    "Kinds: late MS, corrupt, drop, lose, exception CODE, byte_before, byte_after, frame_before,\n"
    "  frame_after, fill WORD, apply_late MS, clamp LOW HIGH, ignore\n";

enum key {
    PTY = 256,
    TCP,
    MODBUS_TCP,
    GATEWAY_TIMEOUT,
    CHAMBER,
    BAUD,
    TURNAROUND,
    TIME_SCALE,
    LENIENT,
    LOG_EXCHANGES,
    CONTROL,
    SEND,
    HELP,
    VERSION,
};

static const struct option keys[] = {
    {"pty", required_argument, NULL, PTY},
    {"tcp", required_argument, NULL, TCP},
    {"modbus-tcp", required_argument, NULL, MODBUS_TCP},
    {"gateway-timeout-ms", required_argument, NULL, GATEWAY_TIMEOUT},
    {"chamber", required_argument, NULL, CHAMBER},
    {"baud", required_argument, NULL, BAUD},
    {"turnaround-ms", required_argument, NULL, TURNAROUND},
    {"time-scale", required_argument, NULL, TIME_SCALE},
    {"lenient", no_argument, NULL, LENIENT},
    {"log-exchanges", no_argument, NULL, LOG_EXCHANGES},
    {"control", required_argument, NULL, CONTROL},
    {"send", required_argument, NULL, SEND},
    {"help", no_argument, NULL, HELP},
    {"version", no_argument, NULL, VERSION},
    {0},
};

static bool parse_time_scale(const char *word, double *scale, struct sim_text *error)
{
    char *end = NULL;
    *scale = strtod(word, &end);
    return (*end == '\0' && *scale > 0 && *scale <= 100000) ||
           sim_fail(error, "--time-scale must be above 0 and at most 100000, not '%s'", word);
}

static bool add_chamber(struct sim_options *options, const char *spec, struct sim_text *error)
{
    if (options->chamber_count == SIM_MAX_CONTROLLERS) {
        return sim_fail(error, "a line takes at most %d controllers", SIM_MAX_CONTROLLERS);
    }
    options->chambers[options->chamber_count++] = spec;
    return true;
}

static bool take(struct sim_options *options, enum key key, const char *value,
                 struct sim_text *error)
{
    switch (key) {
    case CHAMBER:
        return add_chamber(options, value, error);
    case BAUD:
        return sim_parse_number(value, "--baud", 300, 1000000, &options->baud, error);
    case TURNAROUND:
        return sim_parse_number(value, "--turnaround-ms", 0, 10000, &options->turnaround_ms, error);
    case GATEWAY_TIMEOUT:
        return sim_parse_number(value, "--gateway-timeout-ms", 1, 600000,
                                &options->gateway_timeout_ms, error);
    case TIME_SCALE:
        return parse_time_scale(value, &options->time_scale, error);
    case PTY:
        options->pty = value;
        break;
    case TCP:
    case MODBUS_TCP:
        if (options->tcp != NULL && options->is_modbus_tcp != (key == MODBUS_TCP)) {
            return sim_fail(error, ONE_PORT);
        }
        options->is_modbus_tcp = key == MODBUS_TCP;
        options->tcp = value;
        break;
    case CONTROL:
        options->control = value;
        break;
    case SEND:
        options->send = value;
        break;
    case LENIENT:
        options->lenient = true;
        break;
    case LOG_EXCHANGES:
        options->log_exchanges = true;
        break;
    case HELP:
        options->help = true;
        break;
    case VERSION:
        options->version = true;
        break;
    }
    return true;
}

static bool check_combination(const struct sim_options *options, struct sim_text *error)
{
    if (options->send != NULL) {
        bool serves = options->pty != NULL || options->tcp != NULL || options->chamber_count > 0;
        return (options->control != NULL && !serves) ||
               sim_fail(error, "--send goes with --control, and with nothing else");
    }
    if ((options->pty == NULL) == (options->tcp == NULL)) {
        return sim_fail(error, ONE_PORT);
    }
    return options->chamber_count > 0 || sim_fail(error, "give at least one --chamber");
}

bool sim_options_parse(struct sim_options *options, int argc, char **argv, struct sim_text *error)
{
    *options =
        (struct sim_options){.turnaround_ms = 10, .gateway_timeout_ms = 400, .time_scale = 1};
    while (optind < argc) {
        const char *word = argv[optind];
        int key = getopt_long(argc, argv, "+:", keys, NULL);
        if (key == ':') {
            return sim_fail(error, "%s needs a value", word);
        }
        if (key < PTY) {
            return sim_fail(error, "unknown option '%s'", word);
        }
        if (!take(options, (enum key)key, optarg, error)) {
            return false;
        }
    }
    return options->help || options->version || check_combination(options, error);
}
