/*
 * The scheduler orders all traffic on one line. It does no I/O and reads no clock: its caller asks
 * for the next exchange, runs it, and reports back. It keeps the pause between exchanges, and tells
 * devices and jobs what came of theirs. docs/architecture.md lists its rules. It is for one thread.
 */
#pragma once

#include "gateway/bus/schedule/turn.h"

struct scheduler;

/* Borrows `line`. `wake` is called when scheduler_next() may have a new answer; it may be NULL. */
struct scheduler *scheduler_create(const struct line_config *line, void (*wake)(void *context),
                                   void *context);

/* Call scheduler_stop() first. Frees the devices that have not left, too. */
void scheduler_destroy(struct scheduler *scheduler);

/*
 * Adds a controller, at any time. No other device on the line may have its address. The line's
 * pause grows to the controller's if that is longer. Callbacks get setup->owner.
 */
struct device *scheduler_join(struct scheduler *scheduler, uint8_t address,
                              const struct plan_setup *setup, const struct device_ops *ops);

/*
 * Takes a device off its line and frees it, at any time but from one of the scheduler's callbacks.
 * Before this returns, its jobs are aborted and its owner gets a last on_update, in which it no
 * longer answers. An exchange under way runs to its end and is dropped; its job is told that the
 * reply was lost.
 */
void scheduler_leave(struct device *device, nanos now);

/* Changes how often a device's live fields are polled. */
void scheduler_set_live_period(struct device *device, nanos period);

/* Begins no exchange before `until`, which may be NEVER. A later call replaces an earlier one. */
void scheduler_hold(struct scheduler *scheduler, nanos until);

/* The device with that address, or NULL. */
struct device *scheduler_device(const struct scheduler *scheduler, uint8_t address);

/* The exchange to run now, or NULL. Either way, call again at `*wake_at` at the latest. */
struct exchange *scheduler_next(struct scheduler *scheduler, nanos now, nanos *wake_at);

/* What the exchange under way is for. Its kind is TURN_NONE if there is none. */
const struct turn *scheduler_turn(const struct scheduler *scheduler);

/* Call when the exchange from scheduler_next() has its outcome and its end. */
void scheduler_finish(struct scheduler *scheduler);

/* With no exchange under way: aborts every job, since the process has stood still. */
void scheduler_expire_jobs(struct scheduler *scheduler, nanos now);

/* With no exchange under way: aborts every job and takes every device offline for good. */
void scheduler_stop(struct scheduler *scheduler, nanos now);
