/*
 * A bus is one line at work. It asks the scheduler for each exchange, has a worker thread run it
 * through the transport, and keeps the line's health and fault log. All calls are for the loop's
 * thread, and none of them waits for an exchange.
 */
#pragma once

#include <uv.h>

#include "gateway/bus/health.h"
#include "gateway/bus/schedule/scheduler.h"

struct bus;

/* Copies `config`. The loop may be running, and devices may join and leave at any time. */
struct bus *bus_create(uv_loop_t *loop, const struct line_config *config);

struct scheduler *bus_scheduler(struct bus *bus);

/* See scheduler_hold(). */
void bus_hold(struct bus *bus, nanos until);

/* Takes `gap` and `gap_is_given` from `config`, from the next exchange on. */
void bus_set_gap(struct bus *bus, const struct line_config *config);

/* As of the last exchange. Valid until bus_destroy(). */
const struct bus_health *bus_health(const struct bus *bus);

/* Whether the worker has been in one exchange for longer than all the time-outs allow. */
bool bus_is_hung(const struct bus *bus, nanos now);

/*
 * Waits for the exchange under way, but not beyond `deadline`. Then stops the scheduler,
 * closes the port and calls `stopped` from the loop. Call it once. It never blocks the loop: an
 * exchange that outlasts the deadline is left to its thread, which closes the port afterwards.
 */
void bus_stop(struct bus *bus, nanos deadline, void (*stopped)(void *context), void *context);

/* From `stopped` or later. Frees the devices that have not left, too. */
void bus_destroy(struct bus *bus);
