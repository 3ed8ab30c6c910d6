#include "gateway/bus/station.h"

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

void station_init(struct station *station)
{
    station->alarm = NEVER;
    station->polled_at = LONG_AGO;
    station->stopped_at = LONG_AGO;
    station->commanded_since = NEVER;
    station->probe_backoff = FIRST_BACKOFF;
    for (size_t i = 0; i < MAX_EXCHANGES_IN_WINDOW; i++) {
        station->ends[i] = LONG_AGO;
    }
}

/* When that many more exchanges fit into the controller's allowance. */
static nanos room_at(const struct station *station, unsigned exchanges)
{
    return station->ends[MAX_EXCHANGES_IN_WINDOW - exchanges] + RATE_WINDOW;
}

/* A burst of jobs must not use up the allowance: a poll a second has to fit after it. */
static nanos room_for_job_at(const struct station *station)
{
    nanos allowed = LONG_AGO;
    for (unsigned polls = 0; polls < RATE_WINDOW / RESERVED_POLL_PERIOD; polls++) {
        nanos room = room_at(station, LONGEST_PRESSING_RUN + polls);
        allowed = later(allowed, room - polls * RESERVED_POLL_PERIOD);
    }
    return allowed;
}

nanos station_job_allowed_at(const struct station *station, const struct job *job)
{
    if (job->pressing) {
        return room_at(station, 1);
    }
    return job->stops ? room_at(station, LONGEST_PRESSING_RUN) : room_for_job_at(station);
}

nanos station_poll_allowed_at(const struct station *station, nanos now)
{
    nanos allowed = later(station->ends[0] + POLL_SPACING, room_at(station, 1));
    if (station_is_paced(station)) {
        return later(allowed, station->polled_at + PACED_POLL_PERIOD);
    }
    if (station->job_count > 0 && room_for_job_at(station) > now) {
        allowed = later(allowed, station->polled_at + RESERVED_POLL_PERIOD);
    }
    return allowed;
}

bool station_is_paced(const struct station *station)
{
    return station->active_job != NULL && station->active_job->paced;
}

bool station_paced_poll_is_late(const struct station *station, nanos now)
{
    return now >= station->polled_at + PACED_POLL_PERIOD + SECONDS(1) &&
           plan_due(station->plan, true, now).at <= now;
}

static bool is_unanswered_length(const struct station *station, uint16_t count)
{
    for (size_t i = 0; i < REMEMBERED_LENGTHS; i++) {
        if (station->unanswered_lengths[i] == count) {
            return true;
        }
    }
    return false;
}

bool station_make_distinct(const struct station *station, struct range *range)
{
    const struct read_limits *limits = plan_limits(station->plan);
    while (is_unanswered_length(station, range->count)) {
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

static void record_pace(struct station *station, const struct exchange *exchange)
{
    memmove(station->ends + 1, station->ends, sizeof station->ends - sizeof station->ends[0]);
    station->ends[0] = exchange->ended;

    uint16_t *lengths = station->unanswered_lengths;
    if (exchange->outcome == OUTCOME_OK) {
        /* A controller answers in order, so nothing older is still on its way. */
        memset(lengths, 0, sizeof station->unanswered_lengths);
    } else if (exchange->function == FUNCTION_READ && !exchange_was_answered(exchange)) {
        memmove(lengths + 1, lengths, sizeof station->unanswered_lengths - sizeof *lengths);
        lengths[0] = exchange->range.count;
    }
}

static void put_off_probe(struct station *station, const struct exchange *failure)
{
    if (failure->outcome == OUTCOME_NO_PORT) {
        station->probe_at = failure->ended + NO_PORT_BACKOFF;
        return;
    }
    station->probe_at = failure->ended + station->probe_backoff;
    station->probe_backoff = earlier(2 * station->probe_backoff, LONGEST_BACKOFF);
}

void station_record(struct station *station, const struct exchange *exchange, bool proves_nothing)
{
    if (exchange_was_sent(exchange)) {
        record_pace(station, exchange);
    }
    station->counts.good += exchange->outcome == OUTCOME_OK;
    station->counts.failed += exchange->outcome != OUTCOME_OK;

    if (exchange_was_answered(exchange)) {
        station->failures = 0;
        station->link = LINK_UP;
        /* One that answers probes but no poll goes on backing off. */
        if (plan_is_complete(station->plan)) {
            station->probe_backoff = FIRST_BACKOFF;
        }
    } else if (station->link == LINK_DOWN ||
               (!proves_nothing && ++station->failures == FAILURES_TO_GO_OFFLINE)) {
        station->link = LINK_DOWN;
        put_off_probe(station, exchange);
    }
}

void station_reset_backoff(struct station *station)
{
    station->probe_at = LONG_AGO;
}

bool station_answers(const struct station *station)
{
    return station->link == LINK_UP;
}

struct station_counts station_counts(const struct station *station)
{
    return station->counts;
}

struct plan *station_plan(struct station *station)
{
    return station->plan;
}
