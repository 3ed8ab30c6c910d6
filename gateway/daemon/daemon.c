#include "gateway/daemon/daemon.h"

#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/time.h>
#include <unistd.h>

#include "gateway/base/clock.h"
#include "gateway/base/log.h"
#include "gateway/base/standstill.h"
#include "gateway/daemon/event_log.h"
#include "gateway/daemon/limit_warnings.h"
#include "gateway/daemon/systemd.h"
#include "gateway/frontends/http/server.h"
#include "gateway/frontends/modbus/server.h"
#include "gateway/frontends/mqtt/mqtt.h"

/* Of the 3 s in which it stops, the lines get this much, and the front ends the rest. */
#define TIME_FOR_EXCHANGES MILLISECONDS(1500)
#define TIME_TO_EXIT MILLISECONDS(2800)

/* Ports come first: a second gateway that cannot bind them must not touch the first's topics. */
static const struct front_end *const front_ends[] = {
    &modbus_front_end,
    &http_front_end,
    &mqtt_front_end,
};

static const int stop_signals[] = {SIGTERM, SIGINT};

struct gateway {
    uv_loop_t loop;
    uv_signal_t signals[COUNT_OF(stop_signals)];
    uv_timer_t standstill_timer;
    bool stopping;
    struct plant *plant;
    void *running[COUNT_OF(front_ends)]; /* NULL where one is off */
    struct systemd systemd;
};

/* A signal handler cannot be given an argument. */
static volatile sig_atomic_t exit_status;

/* log_line() is not safe in a signal handler, so this writes its own line if there is room. */
static void on_alarm(int number)
{
    (void)number;
    static const char message[] = "warning: out of time to stop in order; exiting now\n";
    if (log_flush(MILLISECONDS(100)) &&
        poll(&(struct pollfd){STDERR_FILENO, POLLOUT, 0}, 1, 0) == 1) {
        ssize_t ignored = write(STDERR_FILENO, message, sizeof message - 1);
        (void)ignored;
    }
    _exit(exit_status);
}

/* In spite of its name, ITIMER_REAL runs on the monotonic clock. */
static void set_alarm(nanos delay)
{
    struct itimerval timer = {.it_value = {delay / SECONDS(1), delay % SECONDS(1) / 1000}};
    setitimer(ITIMER_REAL, &timer, NULL);
}

/* The front ends outlive the buses, so that they can pass on the last results. */
static void stop_front_ends(void *context)
{
    struct gateway *gateway = context;
    for (size_t i = 0; i < COUNT_OF(front_ends); i++) {
        if (gateway->running[i] != NULL) {
            front_ends[i]->stop(gateway->running[i]);
        }
    }
}

/* The alarm ends the process on time even if a call never returns, such as a name look-up. */
static void stop(struct gateway *gateway, int status)
{
    exit_status = status;
    sigaction(SIGALRM, &(struct sigaction){.sa_handler = on_alarm}, NULL);
    set_alarm(TIME_TO_EXIT);
    gateway->stopping = true;
    systemd_stop(&gateway->systemd);
    plant_stop(gateway->plant, clock_now() + TIME_FOR_EXCHANGES, stop_front_ends, gateway);
}

static void on_signal(uv_signal_t *handle, int number)
{
    struct gateway *gateway = handle->data;
    if (!gateway->stopping) {
        log_info("stopping on %s", number == SIGTERM ? "SIGTERM" : "SIGINT");
        stop(gateway, EXIT_SUCCESS);
    }
}

/* They stay until the end without keeping the loop alive, so a second signal kills nothing. */
static void watch_signals(struct gateway *gateway)
{
    for (size_t i = 0; i < COUNT_OF(stop_signals); i++) {
        uv_signal_init(&gateway->loop, &gateway->signals[i]);
        gateway->signals[i].data = gateway;
        uv_signal_start(&gateway->signals[i], on_signal, stop_signals[i]);
        uv_unref((uv_handle_t *)&gateway->signals[i]);
    }
}

static void on_standstill_timer(uv_timer_t *timer)
{
    (void)timer;
    standstill_check(clock_now());
}

static void watch_for_standstills(struct gateway *gateway)
{
    standstill_watch(clock_now());
    uv_timer_init(&gateway->loop, &gateway->standstill_timer);
    uv_timer_start(&gateway->standstill_timer, on_standstill_timer, 0, STANDSTILL_CHECK_MS);
    uv_unref((uv_handle_t *)&gateway->standstill_timer);
}

static bool start(struct gateway *gateway, const struct config *config)
{
    plant_subscribe(gateway->plant, &event_log, NULL);
    plant_subscribe(gateway->plant, &limit_warnings, NULL);
    for (size_t i = 0; i < config->bus_count; i++) {
        struct plant_bus *bus = plant_add_bus(gateway->plant, &config->buses[i].line);
        for (size_t j = 0; j < config->buses[i].chamber_count; j++) {
            plant_add_chamber(bus, &config->buses[i].chambers[j]);
        }
    }
    for (size_t i = 0; i < COUNT_OF(front_ends); i++) {
        if (!front_ends[i]->start(&gateway->loop, gateway->plant, config, &gateway->running[i])) {
            return false;
        }
    }
    log_info("gateway started: %s, version %s", config->name, CHAMBERD_VERSION);
    systemd_start(&gateway->systemd, &gateway->loop, gateway->plant);
    return true;
}

bool gateway_run(const struct config *config)
{
    struct gateway gateway = {0};
    int status = uv_loop_init(&gateway.loop);
    if (status != 0) {
        log_error("cannot start the event loop: %s", uv_strerror(status));
        return false;
    }
    gateway.plant = plant_create(&gateway.loop, config);
    if (gateway.plant == NULL) {
        uv_loop_close(&gateway.loop);
        return false;
    }
    watch_signals(&gateway);
    bool started = start(&gateway, config);
    watch_for_standstills(&gateway);
    if (!started) {
        stop(&gateway, EXIT_FAILURE);
    }
    uv_run(&gateway.loop, UV_RUN_DEFAULT);

    uv_close((uv_handle_t *)&gateway.standstill_timer, NULL);
    for (size_t i = 0; i < COUNT_OF(stop_signals); i++) {
        uv_close((uv_handle_t *)&gateway.signals[i], NULL);
    }
    uv_run(&gateway.loop, UV_RUN_DEFAULT);
    uv_loop_close(&gateway.loop);
    plant_destroy(gateway.plant);
    log_flush(SECONDS(1)); /* while the alarm still bounds the wait */
    set_alarm(0);
    return started;
}
