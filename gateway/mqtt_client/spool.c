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
    struct mqtt_health *health;
    struct spool_handlers handlers;
    unsigned megabytes;

    bool is_working; /* `file` and `batch` then belong to the worker */
    struct spool_file *file;
    struct batch batch;

    bool closing;
    bool failed;        /* the last batch failed */
    nanos writes_after; /* after a failure, nothing is written until then */
    nanos erase_due;
    uint64_t rows;
    uint64_t dropped;
    struct {
        struct log_limit disk, stuck, full, damage;
    } faults;

    uv_timer_t timer; /* starts the next batch or, during one, notices that it is stuck */
    uv_work_t work;
};

static void report(struct spool *spool, struct log_limit *fault, char *text)
{
    log_fault(fault, clock_now(), "mqtt: %s", text);
    mqtt_health_note_fault(spool->health, clock_now(), "store and forward", text);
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
    if (batch->unreadable > 0 && batch->set_aside[0] == '\0') {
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

static void run_batch(uv_work_t *work)
{
    struct spool *spool = work->data;
    spool_file_run(spool->file, &spool->batch);
}

static void continue_closing(struct spool *spool);
static void schedule(struct spool *spool);

static void on_batch_done(uv_work_t *work, int status)
{
    (void)status;
    struct spool *spool = work->data;
    const struct batch *batch = &spool->batch;
    spool->is_working = spool->outbox->spool_is_stuck = false;
    spool->rows = batch->rows;
    spool->health->spool_bytes = batch->file_bytes;
    spool->dropped += batch->dropped + batch->unreadable;
    spool->health->dropped += batch->dropped + batch->unreadable;
    /* A disk that damages each new file at once must not be given one after another. */
    spool->failed = batch->failure[0] != '\0' || (batch->lost && spool->faults.damage.count > 0);
    if (spool->failed) {
        spool->writes_after = clock_now() + RETRY_AFTER;
    }
    report_outcome(spool, batch);
    batch_finish(&spool->batch, spool->outbox);
    if (spool->closing) {
        continue_closing(spool);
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

static void start_batch(struct spool *spool, bool with_writes)
{
    batch_prepare(&spool->batch, spool->outbox, with_writes);
    spool->is_working = true;
    spool->erase_due = NEVER;
    start_timer(spool, on_stuck, STUCK_AFTER);
    uv_queue_work(spool->timer.loop, &spool->work, run_batch, on_batch_done);
}

static void on_due(uv_timer_t *timer)
{
    schedule(timer->data);
}

static void schedule(struct spool *spool)
{
    nanos now = clock_now();
    if (spool->erase_due == NEVER && spool->outbox->finished.count > 0) {
        spool->erase_due = now + SAVE_AFTER;
    }
    nanos write_due = later(batch_write_due(spool->outbox), spool->writes_after);
    nanos due = spool->failed ? spool->writes_after : earlier(write_due, spool->erase_due);
    if (due <= now || batch_read_is_due(spool->outbox)) {
        start_batch(spool, write_due <= now);
    } else if (due < NEVER) {
        start_timer(spool, on_due, due - now);
    } else {
        uv_timer_stop(&spool->timer);
    }
}

/* A running timer needs no change: a newer message cannot be due before it fires. */
void spool_update(struct spool *spool)
{
    if (!spool->is_working &&
        (!uv_is_active((uv_handle_t *)&spool->timer) || batch_read_is_due(spool->outbox))) {
        schedule(spool);
    }
}

struct spool *spool_open(uv_loop_t *loop, const char *folder, unsigned megabytes,
                         struct outbox *outbox, struct mqtt_health *health,
                         struct spool_handlers handlers)
{
    struct spool *spool = allocate(1, sizeof *spool);
    spool->outbox = outbox;
    spool->health = health;
    spool->handlers = handlers;
    spool->megabytes = megabytes;
    spool->file = spool_file_create(folder, (uint64_t)megabytes * 1024 * 1024);
    spool->writes_after = LONG_AGO;
    uv_timer_init(loop, &spool->timer);
    spool->timer.data = spool->work.data = spool;
    for (enum lane_name lane = 0; lane < LANE_COUNT; lane++) {
        outbox->lanes[lane].read_through = NOTHING_READ;
    }
    start_batch(spool, false);
    return spool;
}

size_t spool_count_on_disk_only(const struct spool *spool)
{
    uint64_t accounted = spool->outbox->finished.count + spool->batch.erase.count;
    OUTBOX_FOREACH (message, spool->outbox) {
        accounted += message->copy == COPY_SAVED;
    }
    return spool->rows > accounted ? (size_t)(spool->rows - accounted) : 0;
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

static void continue_closing(struct spool *spool)
{
    bool work_left = batch_write_due(spool->outbox) != NEVER || spool->outbox->finished.count > 0;
    if (work_left && !spool->failed) {
        start_batch(spool, true);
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
    if (!spool->is_working) {
        continue_closing(spool);
    }
}
