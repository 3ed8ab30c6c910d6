#include "gateway/mqtt_client/stall_watch.h"

#include <stdlib.h>

#include "gateway/base/clock.h"
#include "gateway/base/log.h"

static void run(void *context)
{
    struct stall_watch *watch = context;
    uv_mutex_lock(&watch->mutex);
    while (!watch->is_stopping) {
        nanos left = watch->fed_at + SECONDS(STALL_AFTER_S) - clock_now();
        if (!watch->is_armed) {
            uv_cond_wait(&watch->changed, &watch->mutex);
        } else if (left > 0) {
            uv_cond_timedwait(&watch->changed, &watch->mutex, (uint64_t)left);
        } else {
            watch->on_stall(watch->context);
            watch->is_armed = false;
            watch->has_fired = true;
            uv_async_send(watch->wakeup);
        }
    }
    uv_mutex_unlock(&watch->mutex);
}

void stall_watch_start(struct stall_watch *watch, uv_async_t *wakeup,
                       void (*on_stall)(void *context), void *context)
{
    *watch = (struct stall_watch){.on_stall = on_stall, .context = context, .wakeup = wakeup};
    if (uv_mutex_init(&watch->mutex) != 0 || uv_cond_init(&watch->changed) != 0 ||
        uv_thread_create(&watch->thread, run, watch) != 0) {
        log_error("mqtt: cannot start the thread that watches the event loop");
        abort();
    }
}

void stall_watch_arm(struct stall_watch *watch, bool is_armed)
{
    stall_watch_feed(watch);
    uv_mutex_lock(&watch->mutex);
    watch->is_armed = is_armed;
    watch->has_fired = false;
    uv_mutex_unlock(&watch->mutex);
    uv_cond_signal(&watch->changed);
}

/* Without the mutex, so that a loop which stalls right here cannot lock the thread out. */
void stall_watch_feed(struct stall_watch *watch)
{
    watch->fed_at = clock_now();
}

void stall_watch_stop(struct stall_watch *watch)
{
    uv_mutex_lock(&watch->mutex);
    watch->is_stopping = true;
    uv_mutex_unlock(&watch->mutex);
    uv_cond_signal(&watch->changed);
    uv_thread_join(&watch->thread);
    uv_cond_destroy(&watch->changed);
    uv_mutex_destroy(&watch->mutex);
}
