#include "gateway/bus/transport/worker.h"

#include <assert.h>
#include <pthread.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>

#include "gateway/base/log.h"
#include "gateway/base/memory.h"

enum worker_state {
    WORKER_IDLE,
    WORKER_BUSY,
    WORKER_DONE,
    WORKER_DISMISSED, /* while idle: the loop joins the thread and frees the worker */
    WORKER_ABANDONED, /* dismissed while busy: the thread frees the worker */
};

struct worker {
    pthread_t thread;
    pthread_mutex_t mutex; /* guards `state` */
    pthread_cond_t changed;
    enum worker_state state;
    uv_async_t *finished;
    const struct transport *transport;
    struct line_config *config; /* its own copy, since the thread may outlive the bus */

    /* These belong to the thread while it is busy. */
    void *endpoint;
    struct exchange exchange;
};

static void destroy(struct worker *worker)
{
    worker->transport->destroy(worker->endpoint);
    free(worker->config);
    pthread_cond_destroy(&worker->changed);
    pthread_mutex_destroy(&worker->mutex);
    free(worker);
}

/* Call with the mutex held. It is released during the exchange. */
static void run_exchange(struct worker *worker)
{
    pthread_mutex_unlock(&worker->mutex);
    worker->transport->exchange(worker->endpoint, &worker->exchange);
    pthread_mutex_lock(&worker->mutex);
    if (worker->state == WORKER_BUSY) {
        worker->state = WORKER_DONE;
        uv_async_send(worker->finished);
    }
}

static void *run(void *argument)
{
    struct worker *worker = argument;
    sigset_t all;
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, NULL);

    pthread_mutex_lock(&worker->mutex);
    while (worker->state != WORKER_DISMISSED && worker->state != WORKER_ABANDONED) {
        if (worker->state == WORKER_BUSY) {
            run_exchange(worker);
        } else {
            pthread_cond_wait(&worker->changed, &worker->mutex);
        }
    }
    bool is_abandoned = worker->state == WORKER_ABANDONED;
    pthread_mutex_unlock(&worker->mutex);
    if (is_abandoned) {
        destroy(worker);
    }
    return NULL;
}

struct worker *worker_start(const struct transport *transport, const struct line_config *config,
                            uv_async_t *finished)
{
    struct worker *worker = allocate(1, sizeof *worker);
    worker->config = line_config_copy(config);
    worker->transport = transport;
    worker->endpoint = transport->create(worker->config);
    worker->finished = finished;
    pthread_mutex_init(&worker->mutex, NULL);
    pthread_cond_init(&worker->changed, NULL);
    int error = pthread_create(&worker->thread, NULL, run, worker);
    if (error != 0) {
        log_error("%s: cannot start the line's thread: %s", config->name, strerror(error));
        abort();
    }
    char name[16]; /* all that the kernel keeps; for top and gdb */
    snprintf(name, sizeof name, "bus %.11s", config->name);
    pthread_setname_np(worker->thread, name);
    return worker;
}

void worker_give(struct worker *worker, const struct exchange *exchange)
{
    pthread_mutex_lock(&worker->mutex);
    assert(worker->state == WORKER_IDLE);
    worker->transport->hold(worker->endpoint, false);
    worker->exchange = *exchange;
    worker->state = WORKER_BUSY;
    pthread_mutex_unlock(&worker->mutex);
    pthread_cond_signal(&worker->changed);
}

void worker_cancel(struct worker *worker)
{
    worker->transport->hold(worker->endpoint, true);
}

bool worker_collect(struct worker *worker, struct exchange *exchange, struct port_status *port)
{
    pthread_mutex_lock(&worker->mutex);
    bool is_done = worker->state == WORKER_DONE;
    if (is_done) {
        *exchange = worker->exchange;
        *port = worker->transport->status(worker->endpoint);
        worker->state = WORKER_IDLE;
    }
    pthread_mutex_unlock(&worker->mutex);
    return is_done;
}

void worker_dismiss(struct worker *worker)
{
    pthread_t thread = worker->thread;
    worker_cancel(worker);
    pthread_mutex_lock(&worker->mutex);
    bool is_busy = worker->state == WORKER_BUSY;
    worker->state = is_busy ? WORKER_ABANDONED : WORKER_DISMISSED;
    pthread_cond_signal(&worker->changed);
    pthread_mutex_unlock(&worker->mutex);
    if (is_busy) {
        pthread_detach(thread);
    } else {
        pthread_join(thread, NULL);
        destroy(worker);
    }
}
