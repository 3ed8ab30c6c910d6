/*
 * Shares a line's time between jobs, live polls, slow polls and probes. Jobs and slow polls each
 * have a credit, which their exchanges spend and others' exchanges and idle time refill. So each
 * may have a short burst, and none can keep the others off the line for long.
 */
#pragma once

#include "gateway/bus/schedule/turn.h"

struct shares;

/* free() it. */
struct shares *shares_create(void);

/* Call after each search for a turn: whether jobs, and live polls, were waiting for the line. */
void shares_note_jobs_waiting(struct shares *shares, bool waiting);
void shares_note_live_waiting(struct shares *shares, bool waiting);

/* A job is sending something to the device. */
void shares_note_command(struct shares *shares, const struct device *device, nanos now);

/* No job keeps polls from the device any more. */
void shares_note_rest(struct shares *shares, const struct device *device);

/* Books a turn, which has kept the line until `free_at` with the pause after it. */
void shares_charge(struct shares *shares, const struct turn *turn, nanos free_at, bool any_answers);

/* Books time in which the line was free and unused. */
void shares_idle(struct shares *shares, nanos duration);

/* Whether a job may go while polls wait. */
bool shares_allow_job(const struct shares *shares, bool urgent);

/* Whether jobs have kept polls from the device for too long. */
bool shares_is_neglected(const struct shares *shares, const struct device *device, nanos now);

/* Whether a slow poll may go while live values wait: any on the line, or the device's own. */
bool shares_allow_slow_poll(const struct shares *shares, struct due slow, nanos now);
bool shares_allow_slow_poll_of(const struct shares *shares, const struct device_demand *demand,
                               nanos now);

/* When the next probe may go, on a line where others answer. */
nanos shares_probes_allowed_at(const struct shares *shares);
void shares_allow_probes_now(struct shares *shares);
