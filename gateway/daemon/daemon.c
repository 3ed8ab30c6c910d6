#include "gateway/daemon/daemon.h"

#include <signal.h>
#include <stdlib.h>

#include "gateway/base/clock.h"
#include "gateway/base/log.h"
#include "gateway/base/memory.h"
#include "gateway/bus/bus.h"
#include "gateway/daemon/event_log.h"
#include "gateway/daemon/exit_alarm.h"
#include "gateway/daemon/front_ends.h"
#include "gateway/daemon/state_dir.h"
#include "gateway/daemon/systemd.h"
#include "gateway/daemon/transfer_mark.h"

/* Of the 3 s in which it stops, the lines get this much, and the front ends the rest. */
#define TIME_FOR_EXCHANGES MILLISECONDS(1500)
#define TIME_TO_EXIT MILLISECONDS(2800)

static const int stop_signals[] = {SIGTERM, SIGINT};

/* The observers that each chamber has besides the front ends. */
struct subscribers {
    struct journal journal;
    struct transfer_mark mark;
};

struct gateway {
    const struct config *config;
    uv_loop_t loop;
    uv_signal_t signals[COUNT_OF(stop_signals)];
    bool stopping;

    struct bus **buses;
    size_t running_buses;
    struct chamber **chambers;
    struct subscribers *subscribers; /* one for each chamber */
    size_t chamber_count;

    struct front_ends front_ends;
    struct systemd systemd;
};

static void add_chamber(struct gateway *gateway, const struct chamber_config *config,
                        struct bus *bus, uint64_t first_seq)
{
    size_t index = gateway->chamber_count++;
    struct subscribers *subscribers = &gateway->subscribers[index];
    journal_open(&subscribers->journal);
    transfer_mark_open(&subscribers->mark, gateway->config->state_dir, config->name);
    struct chamber_past past = {first_seq, subscribers->mark.is_set,
                                subscribers->mark.folder == NULL};
    gateway->chambers[index] = chamber_create(config, bus_scheduler(bus), past, clock_now());
    chamber_observe(gateway->chambers[index], &subscribers->journal.observer);
    chamber_observe(gateway->chambers[index], &subscribers->mark.observer);
}

static void create_chambers(struct gateway *gateway, uint64_t first_seq)
{
    const struct config *config = gateway->config;
    size_t total = 0;
    for (size_t i = 0; i < config->bus_count; i++) {
        total += config->buses[i].chamber_count;
    }
    gateway->buses = allocate(config->bus_count, sizeof(struct bus *));
    gateway->chambers = allocate(total, sizeof(struct chamber *));
    gateway->subscribers = allocate(total, sizeof *gateway->subscribers);
    for (size_t i = 0; i < config->bus_count; i++) {
        const struct bus_config *bus = &config->buses[i];
        gateway->buses[gateway->running_buses++] = bus_create(&gateway->loop, &bus->line);
        for (size_t j = 0; j < bus->chamber_count; j++) {
            add_chamber(gateway, &bus->chambers[j], gateway->buses[i], first_seq);
        }
    }
}

static void on_bus_stopped(void *context)
{
    struct gateway *gateway = context;
    if (--gateway->running_buses == 0) {
        front_ends_stop(&gateway->front_ends);
    }
}

static void stop(struct gateway *gateway)
{
    gateway->stopping = true;
    systemd_stop(&gateway->systemd);
    front_ends_announce_stop(&gateway->front_ends);
    nanos deadline = clock_now() + TIME_FOR_EXCHANGES;
    for (size_t i = 0; i < gateway->config->bus_count; i++) {
        bus_stop(gateway->buses[i], deadline, on_bus_stopped, gateway);
    }
}

static void on_signal(uv_signal_t *handle, int number)
{
    struct gateway *gateway = handle->data;
    if (!gateway->stopping) {
        exit_alarm_set(TIME_TO_EXIT, EXIT_SUCCESS);
        log_info("stopping on %s", number == SIGTERM ? "SIGTERM" : "SIGINT");
        stop(gateway);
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

static void destroy(struct gateway *gateway)
{
    for (size_t i = 0; i < COUNT_OF(stop_signals); i++) {
        uv_close((uv_handle_t *)&gateway->signals[i], NULL);
    }
    uv_run(&gateway->loop, UV_RUN_DEFAULT);
    uv_loop_close(&gateway->loop);
    for (size_t i = 0; i < gateway->chamber_count; i++) {
        chamber_destroy(gateway->chambers[i], clock_now());
        transfer_mark_close(&gateway->subscribers[i].mark);
    }
    for (size_t i = 0; i < gateway->config->bus_count; i++) {
        bus_destroy(gateway->buses[i]);
    }
    free(gateway->subscribers);
    free(gateway->chambers);
    free(gateway->buses);
}

bool gateway_run(const struct config *config)
{
    uint64_t first_seq = 1;
    if (config->state_dir != NULL && !state_dir_begin_run(config->state_dir, &first_seq)) {
        return false;
    }
    struct gateway gateway = {.config = config};
    int status = uv_loop_init(&gateway.loop);
    if (status != 0) {
        log_error("cannot start the event loop: %s", uv_strerror(status));
        return false;
    }
    watch_signals(&gateway);
    create_chambers(&gateway, first_seq);
    struct served served = {config, gateway.buses, gateway.chambers, gateway.chamber_count};
    bool started = front_ends_start(&gateway.front_ends, &gateway.loop, &served);
    if (started) {
        log_info("gateway started: %s, version %s", config->name, CHAMBERD_VERSION);
        systemd_start(&gateway.systemd, &gateway.loop, &served);
    } else {
        exit_alarm_set(TIME_TO_EXIT, EXIT_FAILURE);
        stop(&gateway);
    }
    uv_run(&gateway.loop, UV_RUN_DEFAULT);
    destroy(&gateway);
    exit_alarm_cancel();
    return started;
}
