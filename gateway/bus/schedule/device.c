#include "gateway/bus/schedule/device.h"

#include <assert.h>
#include <stdlib.h>

#include "gateway/base/memory.h"

enum {
    FAILURES_TO_GO_OFFLINE = 3,
    LONGEST_PRESSING_RUN = 3, /* a read of the busy flag, a read of a word of bits, the write */
    RESERVED_POLLS = 10,
    RESERVED_FOR_STOP = 4, /* its own run, and the last read of the job that it waits for */
    EVEN_BURST = 6,        /* exchanges by which replaceable jobs may run ahead of an even pace */
};

#define RESERVED_POLL_PERIOD SECONDS(1)
#define PACED_POLL_SLACK SECONDS(1)
#define FIRST_BACKOFF MILLISECONDS(500)
#define LONGEST_BACKOFF SECONDS(30)
#define STEADY_BACKOFF SECONDS(1)

/* During a stream of set points. Their read-backs refresh the live values in between. */
#define POLL_PERIOD_IN_STREAM MILLISECONDS(1500)

/* Long enough for half of 31 controllers to time out once, and the others to be read. */
#define LONGEST_YIELD SECONDS(30)

/* A controller that has answered after a failure this recently is more likely unlucky than dead. */
#define RECENT_RECOVERY SECONDS(120)

enum link {
    LINK_UNTRIED,
    LINK_UP,
    LINK_DOWN,
};

struct device {
    struct device_line *line;
    uint8_t address;
    struct pace pace;
    struct plan *plan;
    struct pacing *pacing;
    const struct device_jobs *jobs;
    nanos polled_at;

    const struct device_ops *ops;
    void *owner;
    nanos alarm;

    enum link link;
    bool shares_address;
    unsigned failures; /* in a row */
    nanos recovered_at;
    nanos probe_backoff;
    nanos probe_at;
    struct device_counts counts;
};

struct device *device_create(struct device_line *line, uint8_t address, struct pacing *pacing,
                             const struct plan_setup *setup, const struct device_ops *ops)
{
    assert(setup->pace.exchanges_in_10_s >= LONGEST_PRESSING_RUN + RESERVED_POLLS &&
           setup->pace.exchanges_in_10_s <= MAX_EXCHANGES_IN_10_S);
    struct device *device = allocate(1, sizeof *device);
    *device = (struct device){
        .line = line,
        .address = address,
        .pace = setup->pace,
        .plan = plan_create(setup, line->config, address),
        .pacing = pacing,
        .jobs = job_queue_of(line->jobs, address),
        .polled_at = LONG_AGO,
        .recovered_at = LONG_AGO,
        .ops = ops,
        .owner = setup->owner,
        .alarm = NEVER,
        .probe_backoff = FIRST_BACKOFF,
    };
    return device;
}

void device_destroy(struct device *device)
{
    plan_destroy(device->plan);
    free(device);
}

bool device_answers(const struct device *device)
{
    return device->link == LINK_UP;
}

bool device_is_offline(const struct device *device)
{
    return device->link == LINK_DOWN;
}

bool device_shares_address(const struct device *device)
{
    return device->shares_address;
}

struct device_counts device_counts(const struct device *device)
{
    return device->counts;
}

nanos device_line_silent_at(const struct device *device)
{
    return device->line->silence.found_at;
}

struct plan *device_plan(struct device *device)
{
    return device->plan;
}

struct device_line *device_line(const struct device *device)
{
    return device->line;
}

uint8_t device_address(const struct device *device)
{
    return device->address;
}

const struct pace *device_pace(const struct device *device)
{
    return &device->pace;
}

const struct device_jobs *device_jobs(const struct device *device)
{
    return device->jobs;
}

void device_wake(struct device *device)
{
    if (device->line->wake != NULL) {
        device->line->wake(device->line->context);
    }
}

void device_set_alarm(struct device *device, nanos when)
{
    device->alarm = when;
}

bool device_submit(struct device *device, struct job *job)
{
    assert(device_answers(device));
    if (!job_queue_add(device->line->jobs, job, device->address)) {
        return false;
    }
    device_wake(device);
    return true;
}

static nanos room_at(const struct device *device, unsigned exchanges)
{
    return pacing_room_at(device->pacing, &device->pace, exchanges);
}

static bool has_transfer(const struct device *device)
{
    return device->jobs->active != NULL && device->jobs->active->kind == JOB_TRANSFER;
}

/* A burst of jobs must not use up the allowance: a stop, and a poll a second, must fit after it. */
static nanos room_for_job_at(const struct device *device)
{
    nanos allowed =
        room_at(device, LONGEST_PRESSING_RUN + (has_transfer(device) ? 0 : RESERVED_FOR_STOP));
    for (unsigned polls = 0; polls < RESERVED_POLLS; polls++) {
        nanos room = room_at(device, LONGEST_PRESSING_RUN + polls);
        allowed = later(allowed, room - polls * RESERVED_POLL_PERIOD);
    }
    return allowed;
}

/*
 * If a stream of set points spent the allowance at once, the last one would wait for most of 10 s.
 * So replaceable jobs begin at an even pace, and the newest never waits for long.
 */
static nanos even_pace_at(const struct device *device)
{
    unsigned limit = device->pace.exchanges_in_10_s - 2 * LONGEST_PRESSING_RUN;
    nanos allowed = LONG_AGO;
    for (unsigned ahead = 1; EVEN_BURST + ahead <= limit; ahead++) {
        nanos end = pacing_earlier_end(device->pacing, EVEN_BURST + ahead);
        allowed = later(allowed, end + SECONDS(10) * ahead / (limit - EVEN_BURST));
    }
    return allowed;
}

nanos device_job_allowed_at(const struct device *device, const struct job *job)
{
    bool has_begun = device->jobs->active == job;
    if (job->pressing || (has_begun && device->jobs->stops > 0)) {
        return room_at(device, 1);
    }
    if (job->stops) {
        return room_at(device, LONGEST_PRESSING_RUN);
    }
    if (job->kind == JOB_REPLACEABLE) {
        return has_begun ? room_at(device, 1 + RESERVED_FOR_STOP) : even_pace_at(device);
    }
    return room_for_job_at(device);
}

/*
 * Polls leave room in the allowance for a stop. After a recent stop they do not, or a flood of
 * stops would shut them out.
 */
static nanos room_for_poll_at(const struct device *device, nanos now)
{
    bool has_had_stop = now - device->jobs->stopped_at < SECONDS(10);
    return room_at(device, has_had_stop || has_transfer(device) ? 1 : 1 + RESERVED_FOR_STOP);
}

struct device_demand device_demand(struct device *device, nanos now)
{
    nanos last_end = pacing_last_end(device->pacing);
    nanos rested_at = last_end + device->pace.poll_rest;
    struct device_demand demand = {
        .device = device,
        .answers = device_answers(device),
        .is_offline = device_is_offline(device),
        .is_failing = device->failures > 0,
        .is_paced = device_jobs_are_paced(device->jobs),
        .is_at_rest = device->jobs->count == 0 && now >= rested_at,
        .live = plan_due(device->plan, true, now),
        .slow = plan_due(device->plan, false, now),
        .poll_allowed_at = later(rested_at, room_for_poll_at(device, now)),
        .probe_at = device->probe_at,
    };
    if (demand.is_paced) {
        nanos next_poll_at = device->polled_at + device->pace.paced_poll_period;
        demand.poll_allowed_at = later(demand.poll_allowed_at, next_poll_at);
        demand.poll_is_overdue = now >= next_poll_at + PACED_POLL_SLACK && demand.live.at <= now;
    } else if (device->jobs->count > 0) {
        /* While jobs wait for the allowance, polls take no more of it than is reserved for them. */
        bool in_stream = device->jobs->active == NULL && even_pace_at(device) > now;
        nanos period = in_stream && demand.live.at > now - SECONDS(10) ? POLL_PERIOD_IN_STREAM
                       : in_stream || room_for_job_at(device) > now    ? RESERVED_POLL_PERIOD
                                                                       : 0;
        demand.poll_allowed_at = later(demand.poll_allowed_at, device->polled_at + period);
    }
    if (demand.is_failing && now - last_end < LONGEST_YIELD &&
        now - device->recovered_at > RECENT_RECOVERY) {
        /* It may be dead, so it waits behind every controller that was due when it failed. */
        demand.live.latest = later(demand.live.latest, last_end);
    }
    return demand;
}

void device_note_poll(struct device *device, nanos began)
{
    device->polled_at = began;
}

static void put_off_probe(struct device *device, const struct exchange *failure)
{
    /* A shared address needs many probes to be trusted again, so they must not grow rare. */
    if (failure->outcome == OUTCOME_NO_PORT || device->shares_address) {
        device->probe_at = failure->ended + STEADY_BACKOFF;
        return;
    }
    device->probe_at = failure->ended + device->probe_backoff;
    device->probe_backoff = earlier(2 * device->probe_backoff, LONGEST_BACKOFF);
}

bool device_record(struct device *device, const struct exchange *exchange, bool proves_nothing)
{
    bool was_offline = device_is_offline(device);
    device->counts.good += exchange->outcome == OUTCOME_OK;
    device->counts.failed += exchange->outcome != OUTCOME_OK;
    device->shares_address = exchange->shared_address == device->address;
    if (exchange_was_answered(exchange)) {
        if (device->failures > 0 && !was_offline) {
            device->recovered_at = exchange->ended;
        }
        device->failures = 0;
        device->link = LINK_UP;
        /* A controller that answers probes but no poll goes on backing off. */
        if (plan_is_complete(device->plan)) {
            device->probe_backoff = FIRST_BACKOFF;
        }
    } else if (was_offline || (!proves_nothing && ++device->failures == FAILURES_TO_GO_OFFLINE)) {
        device->link = LINK_DOWN;
        put_off_probe(device, exchange);
    }
    if (was_offline == device_is_offline(device)) {
        return false;
    }
    plan_restart(device->plan, exchange->ended);
    return true;
}

void device_deliver(struct device *device, struct range range, const struct exchange *exchange,
                    nanos began)
{
    plan_was_read(device->plan, range, began);
    const uint16_t *words = exchange->words + (range.address - exchange->range.address);
    device->ops->on_words(device->owner, range, words, exchange->ended);
}

void device_notify(struct device *device, nanos now)
{
    device->ops->on_update(device->owner, now);
    plan_note_progress(device->plan);
}

nanos device_check_alarm(struct device *device, nanos now)
{
    if (device->alarm <= now) {
        device->alarm = NEVER;
        device_notify(device, now);
    }
    return device->alarm;
}

void device_probe_now(struct device *device)
{
    device->probe_at = LONG_AGO;
}

void device_note_shared_address(struct device *device, nanos now)
{
    device->shares_address = true;
    if (!device_is_offline(device)) {
        plan_restart(device->plan, now);
        device_stop(device, JOB_OFFLINE, now);
    }
}

void device_stop(struct device *device, enum job_end reason, nanos now)
{
    device->link = LINK_DOWN;
    job_queue_abort(device->line->jobs, device->address, reason, now);
    device_notify(device, now);
}
