/* chambersim: joins the simulated line to a port, a console and the real clock. */
#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include "drivers/simulator/modbus_gateway.h"
#include "drivers/simulator/program/chambers.h"
#include "drivers/simulator/program/console.h"
#include "drivers/simulator/program/options.h"
#include "drivers/simulator/program/port.h"
#include "drivers/simulator/program/report.h"

enum {
    EXIT_USAGE = 2
};

enum {
    WATCH_SIGNALS,
    WATCH_DATA,
    WATCH_PORT,
    WATCH_CONSOLE,
    WATCH_COUNT = WATCH_CONSOLE + SIM_CONSOLE_DESCRIPTORS,
};

static sim_time now(void)
{
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec * SIM_SECOND + time.tv_nsec;
}

static int complain(int status, const struct sim_text *error)
{
    fprintf(stderr, "chambersim: %s\n", error->chars);
    return status;
}

/* Returns a descriptor that becomes readable when it is time to stop. */
static int catch_signals(void)
{
    signal(SIGPIPE, SIG_IGN);
    signal(SIGTTIN, SIG_IGN); /* in the background, standard input ends instead of stopping us */
    sigset_t stopping;
    sigemptyset(&stopping);
    sigaddset(&stopping, SIGINT);
    sigaddset(&stopping, SIGTERM);
    sigaddset(&stopping, SIGHUP);
    sigprocmask(SIG_BLOCK, &stopping, NULL);
    return signalfd(-1, &stopping, 0);
}

static void carry_rtu(struct sim_line *line, struct sim_port *port)
{
    struct sim_input input;
    sim_time before = now();
    sim_port_read(port, &input);
    if (input.hung_up) {
        sim_line_hang_up(line);
    }
    sim_line_receive(line, input.bytes, input.length, before, now());
    struct sim_frame due = sim_line_advance(line, now());
    sim_port_write(port, &due);
}

static void carry_modbus_tcp(struct sim_line *line, struct sim_port *port,
                             struct sim_gateway *gateway)
{
    struct sim_input input;
    sim_time before = now();
    sim_port_read(port, &input);
    if (!sim_gateway_receive(gateway, input.bytes, input.length)) {
        sim_port_hang_up(port);
        input.hung_up = true;
    }
    if (input.hung_up) {
        sim_gateway_hang_up(gateway);
        sim_line_hang_up(line);
    }
    struct sim_frame request = sim_gateway_next_request(gateway, line->wire.character, now());
    sim_line_receive(line, request.bytes, request.length, before, now());
    sim_time time = now(); /* one for both, so that our own lag never passes for a silence */
    struct sim_frame heard = sim_line_advance(line, time);
    struct sim_frame due = sim_gateway_advance(gateway, &heard, time);
    sim_port_write(port, &due);
}

static void wait_until(sim_time deadline, struct pollfd *watched)
{
    sim_time delay = sim_later(deadline - now(), 0);
    struct timespec timeout = {.tv_sec = delay / SIM_SECOND, .tv_nsec = (long)(delay % SIM_SECOND)};
    ppoll(watched, WATCH_COUNT, &timeout, NULL);
}

static void serve(struct sim_line *line, struct sim_port *port, struct sim_console *console,
                  int signals, sim_time gateway_timeout)
{
    struct sim_gateway gateway = {.timeout = gateway_timeout};
    for (bool stopping = false; !stopping;) {
        struct pollfd watched[WATCH_COUNT] = {
            [WATCH_SIGNALS] = {.fd = signals, .events = POLLIN},
            [WATCH_DATA] = {.fd = port->data, .events = POLLIN},
            [WATCH_PORT] = {.fd = port->watch, .events = POLLIN},
        };
        sim_console_watch(console, &watched[WATCH_CONSOLE]);
        wait_until(sim_line_deadline(line), watched);

        if (port->is_modbus_tcp) {
            carry_modbus_tcp(line, port, &gateway);
        } else {
            carry_rtu(line, port);
        }
        sim_console_serve(console, &watched[WATCH_CONSOLE], line, now());
        stopping = watched[WATCH_SIGNALS].revents != 0;
    }
    sim_line_hang_up(line); /* records the exchanges under way */
}

static bool open_and_serve(struct sim_line *line, const struct sim_options *options,
                           struct sim_text *error)
{
    int signals = catch_signals();
    if (signals < 0) {
        return sim_fail(error, "cannot catch signals: %s", strerror(errno));
    }
    struct sim_console console;
    bool opened = sim_console_open(&console, options->control, error);
    if (opened) {
        struct sim_port port;
        opened = options->pty != NULL
                     ? sim_port_open_pty(&port, options->pty, error)
                     : sim_port_open_tcp(&port, options->tcp, options->is_modbus_tcp, error);
        if (opened) {
            sim_report_ready(port.name);
            serve(line, &port, &console, signals, options->gateway_timeout_ms * SIM_MS);
        }
        sim_port_close(&port);
    }
    sim_console_close(&console);
    close(signals);
    return opened;
}

static int simulate(const struct sim_options *options)
{
    struct sim_text error = {0};
    struct sim_line line;
    sim_line_init(&line, options->baud, options->turnaround_ms * SIM_MS,
                  sim_report_observer(options->log_exchanges), now());
    bool valid = options->tcp == NULL || sim_port_check_endpoint(options->tcp, &error);
    for (size_t i = 0; valid && i < options->chamber_count; i++) {
        valid = sim_chamber_add(&line, options->chambers[i], options->time_scale, &error);
    }
    if (options->lenient) {
        sim_line_make_lenient(&line);
    }
    bool served = valid && open_and_serve(&line, options, &error);
    sim_line_release(&line);
    return served ? EXIT_SUCCESS : complain(valid ? EXIT_FAILURE : EXIT_USAGE, &error);
}

static int send_command(const struct sim_options *options)
{
    struct sim_text answer = {0};
    signal(SIGPIPE, SIG_IGN);
    if (!sim_console_ask(options->control, options->send, &answer) ||
        strncmp(answer.chars, "ok", 2) != 0) {
        return complain(EXIT_FAILURE, &answer);
    }
    puts(answer.chars);
    return EXIT_SUCCESS;
}

int main(int argc, char **argv)
{
    struct sim_options options;
    struct sim_text error = {0};
    if (!sim_options_parse(&options, argc, argv, &error)) {
        sim_say(&error, " (see --help)");
        return complain(EXIT_USAGE, &error);
    }
    if (options.help || options.version) {
        fputs(options.help ? sim_usage : "chambersim " CHAMBERD_VERSION "\n", stdout);
        return EXIT_SUCCESS;
    }
    return options.send != NULL ? send_command(&options) : simulate(&options);
}
