/*
 * Notices from a thread of its own that the event loop has stopped running. Paho's threads keep the
 * connection alive without the loop, so the broker would never publish the Last Will.
 *
 * The functions are for the loop's thread.
 */
#pragma once

#include <stdatomic.h>
#include <stdbool.h>
#include <uv.h>

#include "gateway/base/instant.h"

enum {
    STALL_AFTER_S = 5
};

struct stall_watch {
    void (*on_stall)(void *context);
    void *context;
    _Atomic nanos fed_at;
    atomic_bool has_fired; /* set once on_stall() has returned; arming or disarming clears it */
    uv_async_t *wakeup;

    uv_thread_t thread;
    uv_mutex_t mutex; /* guards the rest, and is held during on_stall() */
    uv_cond_t changed;
    bool is_armed;
    bool is_stopping;
};

/*
 * Starts disarmed. While it is armed, STALL_AFTER_S without a feed make its thread call on_stall()
 * once, disarm it, set `has_fired` and signal `wakeup`.
 */
void stall_watch_start(struct stall_watch *watch, uv_async_t *wakeup,
                       void (*on_stall)(void *context), void *context);

/* Once it is disarmed, on_stall() is not running and will not be called. */
void stall_watch_arm(struct stall_watch *watch, bool is_armed);

/* Call about once a second. */
void stall_watch_feed(struct stall_watch *watch);

void stall_watch_stop(struct stall_watch *watch);
