#include "gateway/bus/bus.h"

#include <stdlib.h>

#include "gateway/base/clock.h"
#include "gateway/base/log.h"
#include "gateway/base/memory.h"
#include "gateway/base/standstill.h"
#include "gateway/bus/fault_log.h"
#include "gateway/bus/transport/transports.h"
#include "gateway/bus/transport/worker.h"

/*
 * The pause after a blocked exchange has returned at last. The scheduler cannot keep that one, as
 * it was told long before that the exchange had failed.
 */
#define REST_AFTER_BLOCKING SECONDS(1)

/* Looking up a host name has time-outs of its own, for each name server and search domain. */
#define LONGEST_LOOK_UP SECONDS(120)

/* Timers do not count the time in which the machine is suspended. */
#define LONGEST_SLEEP MILLISECONDS(500)

struct bus {
    struct line_config *config;
    const struct transport *transport;
    struct scheduler *scheduler;
    struct fault_log faults;
    struct bus_health health;
    uv_timer_t timer;

    struct worker *worker;
    uv_async_t finished;
    struct exchange *exchange; /* the scheduler's, while it waits for the worker; else NULL */
    nanos busy_since;          /* NEVER while the worker is idle */
    nanos usable_at;           /* the end of REST_AFTER_BLOCKING */
    nanos jobs_checked_at; /* when they were last seen not to have waited through a standstill */

    nanos stop_by; /* NEVER until bus_stop() */
    unsigned open_handles;
    void (*stopped)(void *context);
    void *context;
};

/* Hands the outcome to the fault log, the health and the scheduler. */
static void conclude(struct bus *bus, const struct port_status *port)
{
    const struct exchange *exchange = bus->exchange;
    struct bus_health *health = &bus->health;
    fault_log_note(&bus->faults, exchange, port);
    health->port_open = port->is_open;
    health->stray_bytes = port->stray_bytes;
    health->exchanges[exchange->outcome]++;
    if (fault_describe(bus->config, exchange, port, health->last_fault)) {
        health->last_fault_at = exchange->ended;
    }
    bus->exchange = NULL;
    scheduler_finish(bus->scheduler);
}

/* Fails an exchange while the worker is blocked, so that the line's chambers go offline. */
static void fail_without_worker(struct bus *bus, enum outcome outcome, nanos now)
{
    bus->exchange->outcome = outcome;
    bus->exchange->ended = now;
    conclude(bus, &(struct port_status){.fault = "blocked: its driver, or the look-up of its name, "
                                                 "does not return",
                                        .stray_bytes = bus->health.stray_bytes});
}

static void on_closed(uv_handle_t *handle)
{
    struct bus *bus = handle->data;
    if (--bus->open_handles == 0) {
        bus->stopped(bus->context);
    }
}

static void finish_stopping(struct bus *bus, nanos now)
{
    worker_dismiss(bus->worker);
    bus->busy_since = NEVER;
    if (bus->exchange != NULL) {
        log_warning("%s: stopping without the reply from address %u", bus->config->name,
                    bus->exchange->device);
        bus->exchange->outcome = OUTCOME_SILENCE; /* the request may have been sent */
        bus->exchange->ended = now;
        scheduler_finish(bus->scheduler);
    }
    scheduler_stop(bus->scheduler, now);
    uv_close((uv_handle_t *)&bus->timer, on_closed);
    uv_close((uv_handle_t *)&bus->finished, on_closed);
}

static nanos overdue_at(const struct bus *bus)
{
    return bus->exchange != NULL ? bus->busy_since + bus->transport->longest_exchange(bus->config)
                                 : NEVER;
}

/* Returns when to call again at the latest. */
static nanos begin_next_exchange(struct bus *bus, nanos now)
{
    if (bus->exchange == NULL) {
        if (standstill_since(bus->jobs_checked_at, now)) {
            scheduler_expire_jobs(bus->scheduler, now);
        }
        bus->jobs_checked_at = now;
    }
    nanos wake_at = NEVER;
    struct exchange *exchange = scheduler_next(bus->scheduler, now, &wake_at);
    if (exchange == NULL) {
        return wake_at;
    }
    bus->exchange = exchange;
    if (bus->busy_since != NEVER || now < bus->usable_at) {
        fail_without_worker(bus, OUTCOME_NO_PORT, now);
        return now;
    }
    bus->busy_since = exchange->prepared = now;
    worker_give(bus->worker, exchange);
    return wake_at;
}

/* Takes the worker's result, if it has one. That of an exchange already given up is dropped. */
static void collect(struct bus *bus, nanos now)
{
    struct exchange exchange;
    struct port_status port;
    if (!worker_collect(bus->worker, &exchange, &port)) {
        return;
    }
    bus->busy_since = NEVER;
    if (bus->exchange != NULL && standstill_since(exchange.prepared, clock_now())) {
        /* The reply may have waited in the port, so what it read is dropped. The line is not at
         * fault. */
        *bus->exchange = exchange;
        if (exchange.function == FUNCTION_READ && exchange.outcome == OUTCOME_OK) {
            bus->exchange->outcome = OUTCOME_SILENCE;
        }
        bus->exchange = NULL;
        scheduler_finish(bus->scheduler);
    } else if (bus->exchange != NULL) {
        *bus->exchange = exchange;
        conclude(bus, &port);
    } else {
        bus->usable_at = now + later(line_pause(bus->config), REST_AFTER_BLOCKING);
    }
}

static void advance(uv_timer_t *timer)
{
    struct bus *bus = timer->data;
    collect(bus, clock_now());
    nanos now = clock_now();
    standstill_check(now);
    if (standstill_since(bus->busy_since, now)) {
        bus->busy_since = now; /* the worker stood still too */
    }
    if (bus->exchange != NULL && now >= overdue_at(bus)) {
        worker_cancel(bus->worker);
        fail_without_worker(bus, OUTCOME_SILENCE, now);
    }
    if (bus->stop_by != NEVER && (bus->exchange == NULL || now >= bus->stop_by)) {
        finish_stopping(bus, now);
        return;
    }
    nanos wake_at = begin_next_exchange(bus, now);
    wake_at = earlier(wake_at, earlier(overdue_at(bus), bus->stop_by));
    /* A timer that fires early does no harm: the scheduler goes by the clock. */
    uv_update_time(timer->loop);
    nanos delay = earlier(wake_at - clock_now(), LONGEST_SLEEP);
    uv_timer_start(timer, advance, (uint64_t)later(1, delay / MILLISECONDS(1)), 0);
}

static void wake(void *context)
{
    struct bus *bus = context;
    uv_timer_start(&bus->timer, advance, 0, 0);
}

static void on_finished(uv_async_t *signal)
{
    struct bus *bus = signal->data;
    advance(&bus->timer);
}

struct bus *bus_create(uv_loop_t *loop, const struct line_config *config)
{
    struct bus *bus = allocate(1, sizeof *bus);
    bus->config = line_config_copy(config);
    bus->transport = transport_for(config);
    bus->scheduler = scheduler_create(bus->config, wake, bus);
    bus->faults.line = bus->config;
    bus->busy_since = NEVER;
    bus->stop_by = NEVER;
    bus->jobs_checked_at = clock_now();
    bus->timer.data = bus;
    bus->finished.data = bus;
    /* Neither can fail on a loop that exists. */
    uv_timer_init(loop, &bus->timer);
    uv_async_init(loop, &bus->finished, on_finished);
    bus->open_handles = 2;
    bus->worker = worker_start(bus->transport, config, &bus->finished);
    wake(bus);
    return bus;
}

struct scheduler *bus_scheduler(struct bus *bus)
{
    return bus->scheduler;
}

void bus_hold(struct bus *bus, nanos until)
{
    scheduler_hold(bus->scheduler, until);
    wake(bus);
}

void bus_set_gap(struct bus *bus, const struct line_config *config)
{
    bus->config->gap = config->gap;
    bus->config->gap_is_given = config->gap_is_given;
}

const struct bus_health *bus_health(const struct bus *bus)
{
    return &bus->health;
}

bool bus_is_hung(const struct bus *bus, nanos now)
{
    nanos look_up = bus->config->host != NULL ? LONGEST_LOOK_UP : 0;
    return now - bus->busy_since > bus->transport->longest_exchange(bus->config) + look_up &&
           !standstill_since(bus->busy_since, now);
}

void bus_stop(struct bus *bus, nanos deadline, void (*stopped)(void *context), void *context)
{
    bus->stop_by = deadline;
    bus->stopped = stopped;
    bus->context = context;
    wake(bus);
}

void bus_destroy(struct bus *bus)
{
    scheduler_destroy(bus->scheduler);
    free(bus->config);
    free(bus);
}
