/* chamberd's command line. */
#include <getopt.h>
#include <limits.h>
#include <signal.h>
#include <stdlib.h>

#include "gateway/base/log.h"
#include "gateway/base/memory.h"
#include "gateway/daemon/daemon.h"
#include "gateway/daemon/reload_requests.h"
#include "gateway/plant/forecast.h"

enum {
    EXIT_USAGE = 2,
    KEEP_GOING = -1,
};

static const char usage[] =
    "Usage: chamberd --config FILE [--check] [--log-level LEVEL]\n"
    "       chamberd --reload PID\n"
    "\n"
    "A gateway from CSZ environmental test chambers to MQTT and Modbus-TCP.\n"
    "\n"
    "  --config FILE      the configuration, in JSON\n"
    "  --check            check it, print the refresh to expect on each bus, and open nothing\n"
    "  --log-level LEVEL  error, warning, info (the default), debug, or trace for every frame\n"
    "  --reload PID       have that gateway read its file again, as on SIGHUP; fail if it refuses\n"
    "  --help, --version\n"
    "\n"
    "Exit status: 0 success, 1 failure, 2 wrong usage or configuration.\n";

struct options {
    const char *config;
    const char *reload;
    bool check;
};

static int misuse(const char *complaint, const char *argument)
{
    fprintf(stderr, "chamberd: %s%s\nTry 'chamberd --help'.\n", complaint, argument);
    return EXIT_USAGE;
}

static int ask_for_reload(const char *argument)
{
    char *end = NULL;
    long gateway = strtol(argument, &end, 10);
    if (*end != '\0' || gateway <= 0 || gateway >= INT_MAX) {
        return misuse("--reload takes a process id, not ", argument);
    }
    return reload_request_send((pid_t)gateway) ? EXIT_SUCCESS : EXIT_FAILURE;
}

/* Returns an exit status, or KEEP_GOING. */
static int parse_options(int argc, char **argv, struct options *options)
{
    static const struct option known[] = {
        {"config", required_argument, NULL, 'c'},
        {"check", no_argument, NULL, 'k'},
        {"log-level", required_argument, NULL, 'l'},
        {"help", no_argument, NULL, 'h'},
        {"version", no_argument, NULL, 'v'},
        {"reload", required_argument, NULL, 'r'},
        {0},
    };
    for (int option; (option = getopt_long(argc, argv, "h", known, NULL)) != -1;) {
        switch (option) {
        case 'c':
            options->config = optarg;
            break;
        case 'k':
            options->check = true;
            break;
        case 'l':
            if (!log_set_level(optarg)) {
                return misuse("--log-level is error, warning, info, debug or trace, not ", optarg);
            }
            break;
        case 'r':
            options->reload = optarg;
            break;
        case 'h':
            fputs(usage, stdout);
            return EXIT_SUCCESS;
        case 'v':
            puts("chamberd " CHAMBERD_VERSION);
            return EXIT_SUCCESS;
        default:
            return misuse("wrong usage", "");
        }
    }
    if (optind < argc) {
        return misuse("unexpected argument: ", argv[optind]);
    }
    if (options->reload != NULL) {
        return options->config != NULL || options->check
                   ? misuse("--reload goes without --config and --check", "")
                   : ask_for_reload(options->reload);
    }
    return options->config != NULL ? KEEP_GOING : misuse("--config FILE is required", "");
}

static double in_seconds(nanos duration)
{
    return (double)duration / (double)SECONDS(1);
}

static void print_forecast(const struct bus_config *bus)
{
    nanos *intervals = allocate(bus->chamber_count, sizeof *intervals);
    forecast_refresh(bus, intervals);
    nanos total = 0;
    for (size_t i = 0; i < bus->chamber_count; i++) {
        total += intervals[i];
    }
    printf("%s: %zu chamber%s, live values refreshed about every %.2f s\n", bus->line.name,
           bus->chamber_count, bus->chamber_count == 1 ? "" : "s",
           in_seconds(total) / (double)bus->chamber_count);
    for (size_t i = 0; i < bus->chamber_count; i++) {
        const struct chamber_config *chamber = &bus->chambers[i];
        if (intervals[i] > chamber->poll_period * 5 / 4) {
            printf("  warning: %s: poll_ms %d cannot be met; expect %.2f s\n", chamber->name,
                   (int)(chamber->poll_period / MILLISECONDS(1)), in_seconds(intervals[i]));
        }
    }
    free(intervals);
}

int main(int argc, char **argv)
{
    signal(SIGPIPE, SIG_IGN);
    log_detect_journal();
    struct options options = {0};
    int status = parse_options(argc, argv, &options);
    if (status != KEEP_GOING) {
        return status;
    }
    reload_requests_block_signal();
    struct config *config = config_load(options.config, stderr);
    if (config == NULL) {
        return EXIT_USAGE;
    }
    status = EXIT_SUCCESS;
    if (options.check) {
        printf("%s is valid\n", options.config);
        for (size_t i = 0; i < config->bus_count; i++) {
            print_forecast(&config->buses[i]);
        }
    } else {
        log_start_writer();
        status = gateway_run(&config, options.config) ? EXIT_SUCCESS : EXIT_FAILURE;
    }
    config_free(config);
    return status;
}
