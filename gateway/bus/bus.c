#include "gateway/bus/bus.h"

#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>

#include "gateway/base/clock.h"
#include "gateway/base/log.h"
#include "gateway/base/memory.h"
#include "gateway/bus/fault_log.h"
#include "gateway/bus/line.h"

struct bus {
    struct scheduler *scheduler;
    struct fault_log faults;
    struct bus_health health;
    uv_timer_t timer;
    void (*stopped)(void *context); /* not NULL once stopping */
    void *context;

    /* `exchange` belongs to the thread from `work` until `done`. NULL tells it to end. */
    uv_thread_t thread;
    struct line *line;
    struct exchange *exchange;
    uv_sem_t work;
    atomic_bool done;
    uv_async_t done_signal;
};

static void run_line(void *argument)
{
    struct bus *bus = argument;
    sigset_t all;
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, NULL);
    for (uv_sem_wait(&bus->work); bus->exchange != NULL; uv_sem_wait(&bus->work)) {
        line_exchange(bus->line, bus->exchange);
        atomic_store(&bus->done, true);
        uv_async_send(&bus->done_signal);
    }
}

static void finish_stopping(struct bus *bus)
{
    uv_sem_post(&bus->work);
    uv_thread_join(&bus->thread);
    scheduler_stop(bus->scheduler, clock_now());
    uv_close((uv_handle_t *)&bus->timer, NULL);
    uv_close((uv_handle_t *)&bus->done_signal, NULL);
    bus->stopped(bus->context);
}

static void advance(uv_timer_t *timer)
{
    struct bus *bus = timer->data;
    if (bus->stopped != NULL && bus->exchange == NULL) {
        finish_stopping(bus);
        return;
    }
    nanos wake_at = NEVER;
    struct exchange *exchange = scheduler_next(bus->scheduler, clock_now(), &wake_at);
    if (exchange != NULL) {
        bus->exchange = exchange;
        uv_sem_post(&bus->work);
    }
    /* A timer that fires early does no harm: the scheduler goes by the clock. */
    uv_update_time(timer->loop);
    nanos delay = earlier(wake_at - clock_now(), SECONDS(60));
    uv_timer_start(timer, advance, (uint64_t)later(1, delay / MILLISECONDS(1)), 0);
}

static void wake(void *context)
{
    struct bus *bus = context;
    uv_timer_start(&bus->timer, advance, 0, 0);
}

static void update_health(struct bus *bus)
{
    const struct exchange *exchange = bus->exchange;
    struct bus_health *health = &bus->health;
    const char *port_fault = line_port_fault(bus->line);
    health->port_open = port_fault == NULL;
    health->stray_bytes = line_stray_bytes(bus->line);
    health->exchanges[exchange->outcome]++;
    if (exchange->outcome == OUTCOME_OK) {
        return;
    }
    health->last_fault_at = exchange->ended;
    if (port_fault != NULL) {
        snprintf(health->last_fault, sizeof health->last_fault, "%s", port_fault);
    } else {
        snprintf(health->last_fault, sizeof health->last_fault, "address %u: %s", exchange->station,
                 fault_advice(exchange->outcome));
    }
}

static void on_done(uv_async_t *signal)
{
    struct bus *bus = signal->data;
    if (atomic_exchange(&bus->done, false)) {
        fault_log_note(&bus->faults, bus->exchange);
        update_health(bus);
        bus->exchange = NULL;
        scheduler_finish(bus->scheduler);
        advance(&bus->timer);
    }
}

struct bus *bus_create(uv_loop_t *loop, const struct line_config *config)
{
    struct bus *bus = allocate(1, sizeof *bus);
    bus->scheduler = scheduler_create(config, wake, bus);
    bus->line = line_create(config);
    bus->faults.line = config;
    bus->timer.data = bus;
    bus->done_signal.data = bus;
    if (uv_timer_init(loop, &bus->timer) != 0 || uv_sem_init(&bus->work, 0) != 0 ||
        uv_async_init(loop, &bus->done_signal, on_done) != 0 ||
        uv_thread_create(&bus->thread, run_line, bus) != 0) {
        log_error("%s: cannot start the line's thread", config->name);
        abort();
    }
    wake(bus);
    return bus;
}

struct scheduler *bus_scheduler(struct bus *bus)
{
    return bus->scheduler;
}

const struct bus_health *bus_health(const struct bus *bus)
{
    return &bus->health;
}

void bus_stop(struct bus *bus, void (*stopped)(void *context), void *context)
{
    bus->stopped = stopped;
    bus->context = context;
    wake(bus);
}

void bus_destroy(struct bus *bus)
{
    uv_sem_destroy(&bus->work);
    line_destroy(bus->line);
    scheduler_destroy(bus->scheduler);
    free(bus);
}
