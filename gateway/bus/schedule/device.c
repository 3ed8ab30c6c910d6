#include "gateway/bus/schedule/device.h"

#include <string.h>

enum {
    FAILURES_TO_GO_OFFLINE = 3,
    LONGEST_PRESSING_RUN = 3, /* the busy flag, a word of bits, the write */
};

#define RATE_WINDOW SECONDS(10)
#define RESERVED_POLL_PERIOD SECONDS(1)
#define PACED_POLL_PERIOD SECONDS(5)
#define FIRST_BACKOFF MILLISECONDS(500)
#define LONGEST_BACKOFF SECONDS(30)
#define NO_PORT_BACKOFF SECONDS(1)

void device_init(struct device *device)
{
    device->alarm = NEVER;
    device->polled_at = LONG_AGO;
    device->stopped_at = LONG_AGO;
    device->commanded_since = NEVER;
    device->probe_backoff = FIRST_BACKOFF;
    for (size_t i = 0; i < MAX_EXCHANGES_IN_WINDOW; i++) {
        device->ends[i] = LONG_AGO;
    }
}

/* When that many more exchanges fit into the controller's allowance. */
static nanos room_at(const struct device *device, unsigned exchanges)
{
    return device->ends[MAX_EXCHANGES_IN_WINDOW - exchanges] + RATE_WINDOW;
}

/* A burst of jobs must not use up the allowance: a poll a second has to fit after it. */
static nanos room_for_job_at(const struct device *device)
{
    nanos allowed = LONG_AGO;
    for (unsigned polls = 0; polls < RATE_WINDOW / RESERVED_POLL_PERIOD; polls++) {
        nanos room = room_at(device, LONGEST_PRESSING_RUN + polls);
        allowed = later(allowed, room - polls * RESERVED_POLL_PERIOD);
    }
    return allowed;
}

nanos device_job_allowed_at(const struct device *device, const struct job *job)
{
    if (job->pressing) {
        return room_at(device, 1);
    }
    return job->stops ? room_at(device, LONGEST_PRESSING_RUN) : room_for_job_at(device);
}

nanos device_poll_allowed_at(const struct device *device, nanos now)
{
    nanos allowed = later(device->ends[0] + POLL_SPACING, room_at(device, 1));
    if (device_is_paced(device)) {
        return later(allowed, device->polled_at + PACED_POLL_PERIOD);
    }
    if (device->job_count > 0 && room_for_job_at(device) > now) {
        allowed = later(allowed, device->polled_at + RESERVED_POLL_PERIOD);
    }
    return allowed;
}

bool device_is_paced(const struct device *device)
{
    return device->active_job != NULL && device->active_job->paced;
}

bool device_paced_poll_is_late(const struct device *device, nanos now)
{
    return now >= device->polled_at + PACED_POLL_PERIOD + SECONDS(1) &&
           plan_due(device->plan, true, now).at <= now;
}

static bool is_unanswered_length(const struct device *device, uint16_t count)
{
    for (size_t i = 0; i < REMEMBERED_LENGTHS; i++) {
        if (device->unanswered_lengths[i] == count) {
            return true;
        }
    }
    return false;
}

bool device_make_distinct(const struct device *device, struct range *range)
{
    const struct read_limits *limits = plan_limits(device->plan);
    while (is_unanswered_length(device, range->count)) {
        struct range up = range_between(range->address, range_end(*range) + 1);
        struct range down = range_between(range->address - 1U, range_end(*range));
        if (layout_allows(limits, up)) {
            *range = up;
        } else if (range->address > 0 && layout_allows(limits, down)) {
            *range = down;
        } else {
            return false;
        }
    }
    return true;
}

static void record_pace(struct device *device, const struct exchange *exchange)
{
    memmove(device->ends + 1, device->ends, sizeof device->ends - sizeof device->ends[0]);
    device->ends[0] = exchange->ended;

    uint16_t *lengths = device->unanswered_lengths;
    if (exchange->outcome == OUTCOME_OK) {
        /* A controller answers in order, so nothing older is still on its way. */
        memset(lengths, 0, sizeof device->unanswered_lengths);
    } else if (exchange->function == FUNCTION_READ && !exchange_was_answered(exchange)) {
        memmove(lengths + 1, lengths, sizeof device->unanswered_lengths - sizeof *lengths);
        lengths[0] = exchange->range.count;
    }
}

static void put_off_probe(struct device *device, const struct exchange *failure)
{
    if (failure->outcome == OUTCOME_NO_PORT) {
        device->probe_at = failure->ended + NO_PORT_BACKOFF;
        return;
    }
    device->probe_at = failure->ended + device->probe_backoff;
    device->probe_backoff = earlier(2 * device->probe_backoff, LONGEST_BACKOFF);
}

void device_record(struct device *device, const struct exchange *exchange, bool proves_nothing)
{
    if (exchange_was_sent(exchange)) {
        record_pace(device, exchange);
    }
    device->counts.good += exchange->outcome == OUTCOME_OK;
    device->counts.failed += exchange->outcome != OUTCOME_OK;

    if (exchange_was_answered(exchange)) {
        device->failures = 0;
        device->link = LINK_UP;
        /* One that answers probes but no poll goes on backing off. */
        if (plan_is_complete(device->plan)) {
            device->probe_backoff = FIRST_BACKOFF;
        }
    } else if (device->link == LINK_DOWN ||
               (!proves_nothing && ++device->failures == FAILURES_TO_GO_OFFLINE)) {
        device->link = LINK_DOWN;
        put_off_probe(device, exchange);
    }
}

void device_reset_backoff(struct device *device)
{
    device->probe_at = LONG_AGO;
}

bool device_answers(const struct device *device)
{
    return device->link == LINK_UP;
}

struct device_counts device_counts(const struct device *device)
{
    return device->counts;
}

struct plan *device_plan(struct device *device)
{
    return device->plan;
}
