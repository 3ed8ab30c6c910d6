/* Drives one line's scheduler from the loop, and runs its exchanges on a thread of their own. */
#pragma once

#include <uv.h>

#include "gateway/bus/health.h"
#include "gateway/bus/schedule/scheduler.h"

struct bus;

/* Borrows `config`. Polling begins when the loop runs, so let the devices join before. */
struct bus *bus_create(uv_loop_t *loop, const struct line_config *config);

struct scheduler *bus_scheduler(struct bus *bus);

/* As of the last exchange. For the loop's thread; valid until bus_destroy(). */
const struct bus_health *bus_health(const struct bus *bus);

/* Whether the line's thread has been at one exchange for longer than any can take. */
bool bus_is_hung(const struct bus *bus, nanos now);

/*
 * Waits for the exchange under way, but not beyond `deadline`. Then stops the scheduler and calls
 * `stopped` from the loop.
 */
void bus_stop(struct bus *bus, nanos deadline, void (*stopped)(void *context), void *context);

/* Only after it has stopped and the loop has run out. */
void bus_destroy(struct bus *bus);
