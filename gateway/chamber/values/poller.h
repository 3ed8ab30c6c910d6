/*
 * Keeps a controller's image current. It tells the bus which registers to poll, stores the replies,
 * and has a register read out of turn where a reply gives a reason to.
 */
#pragma once

#include "drivers/recognise.h"
#include "gateway/chamber/values/controller.h"

enum {
    MAX_SCALE_SOURCES = 2 * MAX_LOOPS + 1
};

/* Private. */
struct poller {
    struct controller *controller;
    void (*on_update)(struct poller *poller, nanos now);
    enum likeness likeness; /* since it began to answer */
    bool was_busy;
    bool was_in_maintenance;
    bool was_running;
    struct value clock; /* the controller's own, as read at `clock_read_at` */
    nanos clock_read_at;
    uint16_t scale_words[MAX_SCALE_SOURCES];
    bool knows_scale_word[MAX_SCALE_SOURCES];
};

/*
 * Sets up `controller` and joins the line. `on_update` is called after each exchange with the
 * controller, and at its device's alarm.
 */
void poller_open(struct poller *poller, struct controller *controller,
                 const struct chamber_config *config, struct scheduler *scheduler,
                 void (*on_update)(struct poller *poller, nanos now), nanos now);
void poller_close(struct poller *poller);
