/* Which poll or probe goes next: of those that may, the one that has been due for longest. */
#include "gateway/bus/frame.h"
#include "gateway/bus/search.h"
#include "gateway/bus/shares.h"

/* How late a poll may make a paced job. At 9600 baud, a third poll then often fits between blocks.
 */
#define PACE_SLACK MILLISECONDS(80)

/* The silence after a failed probe and the polls that are then due; and how long it may yield. */
#define PROBE_MARGIN SECONDS(1)
#define PROBE_PATIENCE SECONDS(4)

static void keep_more_urgent(struct candidate *best, struct station *station, struct due due)
{
    if (best->station == NULL || due.latest < best->due.latest) {
        *best = (struct candidate){station, due};
    }
}

static bool is_polled(const struct station *station)
{
    return station->link != LINK_DOWN && !station_is_paced(station);
}

static bool may_poll_slow(const struct station *station, const struct backlog *backlog, nanos now)
{
    return station->link == LINK_UP &&
           (station != backlog->live.station || shares_allow_slow_poll_of(station, now));
}

struct backlog backlog_of(const struct scheduler *scheduler, nanos now)
{
    struct backlog backlog = {0};
    struct station *station = NULL;
    TAILQ_FOREACH (station, &scheduler->stations, link_in_line) {
        station->live_due = plan_due(station->plan, true, now);
        station->slow_due = plan_due(station->plan, false, now);
        if (is_polled(station) && station->live_due.at <= now) {
            keep_more_urgent(&backlog.live, station, station->live_due);
        }
    }
    TAILQ_FOREACH (station, &scheduler->stations, link_in_line) {
        if (is_polled(station) && station->slow_due.at <= now && station->failures == 0 &&
            may_poll_slow(station, &backlog, now)) {
            keep_more_urgent(&backlog.slow, station, station->slow_due);
        }
    }
    return backlog;
}

/* Whether the time-out of a probe would push a slow class past its period. */
static bool would_delay_slow(const struct search *search)
{
    const struct line_config *line = search->scheduler->line;
    const struct station *station = NULL;
    TAILQ_FOREACH (station, &search->scheduler->stations, link_in_line) {
        if (station_answers(station) && is_polled(station) &&
            station->slow_due.deadline < search->now + line->timeout + PROBE_MARGIN) {
            return true;
        }
    }
    return false;
}

struct turn choose_probe(const struct search *search)
{
    struct scheduler *scheduler = search->scheduler;
    struct station *first = NULL;
    struct station *station = NULL;
    TAILQ_FOREACH (station, &scheduler->stations, link_in_line) {
        if (station->link == LINK_DOWN && (first == NULL || station->probe_at < first->probe_at)) {
            first = station;
        }
    }
    if (first == NULL) {
        return (struct turn){0};
    }
    nanos at = later(first->probe_at, station_poll_allowed_at(first, search->now));
    if (scheduler_any_answers(scheduler)) {
        at = later(at, scheduler->probes_allowed_at);
    }
    return has_come(search, would_delay_slow(search) ? at + PROBE_PATIENCE : at)
               ? (struct turn){TURN_PROBE, first, .window.range = plan_probe(first->plan)}
               : (struct turn){0};
}

static void consider(const struct search *search, struct station *station, bool live,
                     struct candidate *best)
{
    struct due due = live ? station->live_due : station->slow_due;
    if (has_come(search, later(due.at, station_poll_allowed_at(station, search->now)))) {
        keep_more_urgent(best, station, due);
    }
}

static struct turn poll_of(struct candidate chosen, nanos now)
{
    if (chosen.station == NULL) {
        return (struct turn){0};
    }
    struct window window = plan_window(chosen.station->plan, chosen.due.field, now);
    return (struct turn){window.live ? TURN_LIVE_POLL : TURN_SLOW_POLL, chosen.station,
                         .window = window};
}

/* Its chances are few, so it takes the first. */
struct turn choose_poll_of_paced(const struct search *search)
{
    struct candidate live = {0};
    struct station *station = NULL;
    TAILQ_FOREACH (station, &search->scheduler->stations, link_in_line) {
        if (station_is_paced(station)) {
            consider(search, station, true, &live);
        }
    }
    return poll_of(live, search->now);
}

/* One poll always fits between two writes, or a line with a long pause would get none. */
static bool would_delay_paced(const struct search *search, const struct turn *poll)
{
    const struct scheduler *scheduler = search->scheduler;
    nanos free_at = search->now + line_pause(scheduler->line) +
                    frame_duration(scheduler->line, FUNCTION_READ, poll->window.range.count);
    const struct job *job = NULL;
    TAILQ_FOREACH (job, &scheduler->jobs, link) {
        if (job->paced && !scheduler->job_went_last && free_at > job->not_before + PACE_SLACK &&
            !has_come(search, job->not_before)) {
            return true;
        }
    }
    return false;
}

struct turn choose_poll(const struct search *search)
{
    struct candidate live = {0};
    struct candidate slow = {0};
    struct station *station = NULL;
    TAILQ_FOREACH (station, &search->scheduler->stations, link_in_line) {
        if (station_is_paced(station)) {
            continue;
        }
        if (station->job_count == 0 && search->now >= station->ends[0] + POLL_SPACING) {
            station->commanded_since = NEVER; /* its polls have their chance now */
        }
        if (station->link != LINK_DOWN) {
            consider(search, station, true, &live);
        }
        /* After a failure a live read comes first: it tells a dead controller from a bad read. */
        if (may_poll_slow(station, &search->backlog, search->now) &&
            (station->failures == 0 || live.station == NULL)) {
            consider(search, station, false, &slow);
        }
    }
    bool slow_goes =
        slow.station != NULL &&
        (live.station == NULL || shares_allow_slow_poll(search->scheduler, slow.due, search->now));
    struct turn poll = poll_of(slow_goes ? slow : live, search->now);
    poll.for_slow_field = slow_goes;
    return poll.kind == TURN_NONE || would_delay_paced(search, &poll) ? (struct turn){0} : poll;
}
