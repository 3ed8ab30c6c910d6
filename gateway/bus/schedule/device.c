#include "gateway/bus/schedule/device.h"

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
}

/* A burst of jobs must not use up the allowance: a poll a second has to fit after it. */
static nanos room_for_job_at(const struct device *device)
{
    nanos allowed = LONG_AGO;
    for (unsigned polls = 0; polls < RATE_WINDOW / RESERVED_POLL_PERIOD; polls++) {
        nanos room = pacing_room_at(device->pacing, LONGEST_PRESSING_RUN + polls);
        allowed = later(allowed, room - polls * RESERVED_POLL_PERIOD);
    }
    return allowed;
}

nanos device_job_allowed_at(const struct device *device, const struct job *job)
{
    if (job->pressing) {
        return pacing_room_at(device->pacing, 1);
    }
    return job->stops ? pacing_room_at(device->pacing, LONGEST_PRESSING_RUN)
                      : room_for_job_at(device);
}

nanos device_poll_allowed_at(const struct device *device, nanos now)
{
    nanos allowed =
        later(pacing_last_end(device->pacing) + POLL_SPACING, pacing_room_at(device->pacing, 1));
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
