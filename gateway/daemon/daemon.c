#include "gateway/daemon/daemon.h"

#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/time.h>
#include <unistd.h>

#include "gateway/base/clock.h"
#include "gateway/base/log.h"
#include "gateway/base/memory.h"
#include "gateway/base/standstill.h"
#include "gateway/daemon/event_log.h"
#include "gateway/daemon/limit_warnings.h"
#include "gateway/daemon/reload.h"
#include "gateway/daemon/reload_requests.h"
#include "gateway/daemon/systemd.h"
#include "gateway/plant/update.h"

/* Of the 3 s in which it stops, the lines get this much, and the front ends the rest. */
#define TIME_FOR_EXCHANGES MILLISECONDS(1500)
#define TIME_TO_EXIT MILLISECONDS(2800)

static const int stop_signals[] = {SIGTERM, SIGINT};

struct gateway {
    uv_loop_t loop;
    uv_signal_t signals[COUNT_OF(stop_signals)];
    uv_timer_t standstill_timer;
    bool stopping;
    struct plant *plant;
    struct front_ends front_ends;
    struct config **config;
    const char *config_path;
    struct reload_requests reload_requests;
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
    front_ends_stop(&((struct gateway *)context)->front_ends);
}

/* The alarm ends the process on time even if a call never returns, such as a name look-up. */
static void stop(struct gateway *gateway, int status)
{
    exit_status = status;
    sigaction(SIGALRM, &(struct sigaction){.sa_handler = on_alarm}, NULL);
    set_alarm(TIME_TO_EXIT);
    gateway->stopping = true;
    reload_requests_close(&gateway->reload_requests);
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

static bool on_reload_request(struct reload_requests *requests)
{
    struct gateway *gateway = CONTAINER_OF(requests, struct gateway, reload_requests);
    return reload(&gateway->front_ends, gateway->config, gateway->config_path);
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
    plant_update(gateway->plant, config);
    gateway->front_ends = (struct front_ends){&gateway->loop, .plant = gateway->plant};
    if (!front_ends_prepare(&gateway->front_ends, config)) {
        return false;
    }
    gateway->reload_requests.reload = on_reload_request;
    reload_requests_open(&gateway->reload_requests, &gateway->loop);
    log_info("gateway started: %s, version %s", config->name, CHAMBERD_VERSION);
    systemd_start(&gateway->systemd, &gateway->loop, gateway->plant);
    return true;
}

bool gateway_run(struct config **config, const char *path)
{
    struct gateway gateway = {.config = config, .config_path = path};
    int status = uv_loop_init(&gateway.loop);
    if (status != 0) {
        log_error("cannot start the event loop: %s", uv_strerror(status));
        return false;
    }
    gateway.plant = plant_create(&gateway.loop, *config);
    if (gateway.plant == NULL) {
        uv_loop_close(&gateway.loop);
        return false;
    }
    watch_signals(&gateway);
    bool started = start(&gateway, *config);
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
