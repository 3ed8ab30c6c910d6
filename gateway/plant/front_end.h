/*
 * A front end, as the daemon sees it. It takes a new configuration in two steps, so that a reload
 * which any front end refuses changes nothing in the others.
 */
#pragma once

#include "gateway/plant/plant.h"

struct front_end {
    bool (*is_on)(const struct config *config);
    /* Borrows `config`. Logs why if it returns NULL, and the loop must then run on to free it. */
    void *(*start)(uv_loop_t *loop, struct plant *plant, const struct config *config);
    /* At any time. It lets go of the plant at once, and frees itself as the loop runs on. */
    void (*stop)(void *running);

    /*
     * Does all that can fail, such as binding a new port, and logs why if it does. After a success,
     * commit() or cancel() follows before the loop runs again.
     */
    bool (*prepare)(void *running, const struct config *next);
    /* Borrows `next` in place of the old configuration. The plant has been changed by now. */
    void (*commit)(void *running, const struct config *next);
    void (*cancel)(void *running); /* may be NULL */
};
