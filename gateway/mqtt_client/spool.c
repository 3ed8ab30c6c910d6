#include "gateway/mqtt_client/spool.h"

#include <inttypes.h>
#include <stdlib.h>

#include "gateway/base/clock.h"
#include "gateway/base/log.h"
#include "gateway/base/memory.h"
#include "gateway/base/rate_limit.h"
#include "gateway/mqtt_client/spool_file.h"

#define RETRY_AFTER SECONDS(5)
#define STUCK_AFTER SECONDS(3)

struct spool {
    struct outbox *outbox;
    struct spool_handlers handlers;
    unsigned megabytes;

    bool visiting; /* `file` and `batch` then belong to the worker */
    struct spool_file *file;
    struct batch batch;

    bool closing;
    bool failed;        /* the last visit did */
    nanos writes_after; /* a disk that has failed is left in peace until then */
    nanos erase_due;
    uint64_t rows;
    uint64_t file_bytes;
    uint64_t dropped;
    struct {
        struct log_limit disk, stuck, full, damage;
    } faults;

    uv_timer_t timer; /* for the next visit or, during one, to tell that it is stuck */
    uv_work_t work;
};

static void report(struct spool *spool, struct log_limit *fault, char *text)
{
    log_fault(fault, clock_now(), "mqtt: %s", text);
    if (!spool->closing) {
        spool->handlers.on_fault(spool->handlers.context, text);
    }
    free(text);
}

static void report_outcome(struct spool *spool, const struct batch *batch)
{
    if (log_limit_end(&spool->faults.stuck)) {
        log_info("mqtt: the spool's disk answers again");
    }
    if (batch->failure[0] != '\0') {
        report(spool, &spool->faults.disk,
               text_format("cannot use the spool %s; messages wait in memory", batch->failure));
    } else if (batch->written && (batch->write.count > 0 || batch->opened)) {
        if (log_limit_end(&spool->faults.disk)) {
            log_info("mqtt: the spool can be written again");
        }
    }
    if (batch->set_aside[0] != '\0') {
        report(spool, &spool->faults.damage, text_format("the spool %s", batch->set_aside));
    }
    if (batch->unreadable > 0) {
        report(
            spool, &spool->faults.damage,
            text_format("dropped %" PRIu64 " damaged messages from the spool", batch->unreadable));
    }
    if (batch->dropped > 0) {
        report(spool, &spool->faults.full,
               text_format(
                   "the spool has reached spool_mb (%u); dropping the oldest %s", spool->megabytes,
                   batch->lanes[LANE_RECORDS].dropped_through != NOTHING_READ ? "alarms and results"
                                                                              : "states"));
    }
    if (batch->opened && batch->rows > 0) {
        log_info("mqtt: messages that wait in the spool: %" PRIu64, batch->rows);
    }
    if (batch->rows == 0 && spool->faults.full.count > 0) {
        log_info("mqtt: the spool is empty again; it has dropped %" PRIu64 " messages so far",
                 spool->dropped);
        log_limit_end(&spool->faults.full);
    }
}

static void visit(uv_work_t *work)
{
    struct spool *spool = work->data;
    spool_file_visit(spool->file, &spool->batch);
}

static void close_further(struct spool *spool);
static void schedule(struct spool *spool);

static void on_visited(uv_work_t *work, int status)
{
    (void)status;
    struct spool *spool = work->data;
    const struct batch *batch = &spool->batch;
    spool->visiting = spool->outbox->spool_is_stuck = false;
    spool->rows = batch->rows;
    spool->file_bytes = batch->file_bytes;
    spool->dropped += batch->dropped + batch->unreadable;
    /* A disk that damages each new file at once must not be given one after another. */
    spool->failed = batch->failure[0] != '\0' || (batch->lost && spool->faults.damage.count > 0);
    if (spool->failed) {
        spool->writes_after = clock_now() + RETRY_AFTER;
    }
    report_outcome(spool, batch);
    batch_finish(&spool->batch, spool->outbox);
    if (spool->closing) {
        close_further(spool);
    } else {
        schedule(spool);
        spool->handlers.on_ready(spool->handlers.context);
    }
}

static void on_stuck(uv_timer_t *timer)
{
    struct spool *spool = timer->data;
    spool->outbox->spool_is_stuck = true;
    report(spool, &spool->faults.stuck,
           text_format("the spool's disk is slow to answer; new alarms and results go ahead"));
    if (!spool->closing) {
        spool->handlers.on_ready(spool->handlers.context);
    }
}

static void start_timer(struct spool *spool, uv_timer_cb callback, nanos delay)
{
    uv_timer_start(&spool->timer, callback, (uint64_t)(delay / MILLISECONDS(1)) + 1, 0);
}

static void start_visit(struct spool *spool, bool with_writes)
{
    batch_prepare(&spool->batch, spool->outbox, with_writes);
    spool->visiting = true;
    spool->erase_due = NEVER;
    start_timer(spool, on_stuck, STUCK_AFTER);
    uv_queue_work(spool->timer.loop, &spool->work, visit, on_visited);
}

static void on_due(uv_timer_t *timer)
{
    schedule(timer->data);
}

static void schedule(struct spool *spool)
{
    nanos now = clock_now();
    if (spool->erase_due == NEVER && spool->outbox->settled.count > 0) {
        spool->erase_due = now + SAVE_AFTER;
    }
    nanos write_due = later(batch_write_due(spool->outbox), spool->writes_after);
    nanos due = spool->failed ? spool->writes_after : earlier(write_due, spool->erase_due);
    if (due <= now || batch_read_is_due(spool->outbox)) {
        start_visit(spool, write_due <= now);
    } else if (due < NEVER) {
        start_timer(spool, on_due, due - now);
    } else {
        uv_timer_stop(&spool->timer);
    }
}

/* A timer that runs is due no later than any message that has come since it was started. */
void spool_tend(struct spool *spool)
{
    if (!spool->visiting &&
        (!uv_is_active((uv_handle_t *)&spool->timer) || batch_read_is_due(spool->outbox))) {
        schedule(spool);
    }
}

struct spool *spool_open(uv_loop_t *loop, const char *folder, unsigned megabytes,
                         struct outbox *outbox, struct spool_handlers handlers)
{
    struct spool *spool = allocate(1, sizeof *spool);
    spool->outbox = outbox;
    spool->handlers = handlers;
    spool->megabytes = megabytes;
    spool->file = spool_file_create(folder, (uint64_t)megabytes * 1024 * 1024);
    spool->writes_after = LONG_AGO;
    uv_timer_init(loop, &spool->timer);
    spool->timer.data = spool->work.data = spool;
    for (enum lane_name lane = 0; lane < LANE_COUNT; lane++) {
        outbox->lanes[lane].horizon = NOTHING_READ;
    }
    start_visit(spool, false);
    return spool;
}

struct spool_health spool_health(const struct spool *spool)
{
    uint64_t accounted = spool->outbox->settled.count + spool->batch.erase.count;
    for (size_t i = 0; outbox_queue(spool->outbox, i) != NULL; i++) {
        QUEUE_FOREACH (message, outbox_queue(spool->outbox, i)) {
            accounted += message->copy == COPY_SAVED;
        }
    }
    return (struct spool_health){spool->rows > accounted ? spool->rows - accounted : 0,
                                 spool->file_bytes, spool->dropped};
}

static void on_timer_closed(uv_handle_t *timer)
{
    struct spool *spool = timer->data;
    spool->handlers.on_closed(spool->handlers.context);
    free(spool);
}

static void close_file(uv_work_t *work)
{
    struct spool *spool = work->data;
    spool_file_destroy(spool->file);
}

static void on_file_closed(uv_work_t *work, int status)
{
    (void)status;
    struct spool *spool = work->data;
    uv_close((uv_handle_t *)&spool->timer, on_timer_closed);
}

static void close_further(struct spool *spool)
{
    bool work_left = batch_write_due(spool->outbox) != NEVER || spool->outbox->settled.count > 0;
    if (work_left && !spool->failed) {
        start_visit(spool, true);
        return;
    }
    if (spool->rows > 0) {
        log_info("mqtt: messages that stay in the spool for the next start: %" PRIu64, spool->rows);
    }
    uv_timer_stop(&spool->timer);
    uv_queue_work(spool->timer.loop, &spool->work, close_file, on_file_closed);
}

void spool_close(struct spool *spool)
{
    spool->closing = true;
    spool->failed = false; /* the disk gets a last chance */
    if (!spool->visiting) {
        close_further(spool);
    }
}
