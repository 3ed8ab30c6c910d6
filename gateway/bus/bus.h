/* Drives one line's scheduler from the loop, and runs its exchanges on a thread of their own. */
#pragma once

#include <uv.h>

#include "gateway/bus/health.h"
#include "gateway/bus/schedule/scheduler.h"

struct bus;

/* Copies `config`. The loop may be running, and devices may join and leave at any time. */
struct bus *bus_create(uv_loop_t *loop, const struct line_config *config);

struct scheduler *bus_scheduler(struct bus *bus);

/* As of the last exchange. For the loop's thread; valid until bus_destroy(). */
const struct bus_health *bus_health(const struct bus *bus);

/* Whether the line's thread has been at one exchange for longer than any can take. */
bool bus_is_hung(const struct bus *bus, nanos now);

/*
 * Waits for the exchange under way, but not beyond `deadline`. Then stops the scheduler,
 * closes the port and calls `stopped` from the loop. Call it once. It never blocks the loop: an
 * exchange that outlasts the deadline is left to its thread, which closes the port afterwards.
 */
void bus_stop(struct bus *bus, nanos deadline, void (*stopped)(void *context), void *context);

/* From `stopped` or later. Frees the devices that have not left, too. */
void bus_destroy(struct bus *bus);
