/* Which poll or probe goes next: of those that may, the one that has been due for longest. */
#include "gateway/bus/schedule/search.h"
#include "gateway/bus/schedule/shares.h"
#include "gateway/bus/transport/rtu_frame.h"

/* How late a poll may make a paced job. At 9600 baud, a third poll then often fits between blocks.
 */
#define PACE_SLACK MILLISECONDS(80)

/* The silence after a failed probe and the polls that are then due; and how long it may yield. */
#define PROBE_MARGIN SECONDS(1)
#define PROBE_TIMEOUT SECONDS(4)

#define LONGEST_YIELD SECONDS(30)

static void keep_more_urgent(struct candidate *best, struct device *device, struct due due)
{
    if (best->device == NULL || due.latest < best->due.latest) {
        *best = (struct candidate){device, due};
    }
}

static bool is_polled(const struct device *device)
{
    return device->link != LINK_DOWN && !device_is_paced(device);
}

static bool may_poll_slow(const struct device *device, const struct backlog *backlog, nanos now)
{
    return device->link == LINK_UP &&
           (device != backlog->live.device || shares_allow_slow_poll_of(device, now));
}

struct backlog backlog_of(const struct scheduler *scheduler, nanos now)
{
    struct backlog backlog = {0};
    struct device *device = NULL;
    TAILQ_FOREACH (device, &scheduler->devices, link_in_line) {
        device->live_due = plan_due(device->plan, true, now);
        device->slow_due = plan_due(device->plan, false, now);
        if (device->failures > 0 && now - pacing_last_end(device->pacing) < LONGEST_YIELD) {
            /* It waits behind every controller that was due when it failed. */
            device->live_due.latest =
                later(device->live_due.latest, pacing_last_end(device->pacing));
        }
        if (is_polled(device) && device->live_due.at <= now) {
            keep_more_urgent(&backlog.live, device, device->live_due);
        }
    }
    TAILQ_FOREACH (device, &scheduler->devices, link_in_line) {
        if (is_polled(device) && device->slow_due.at <= now && device->failures == 0 &&
            may_poll_slow(device, &backlog, now)) {
            keep_more_urgent(&backlog.slow, device, device->slow_due);
        }
    }
    return backlog;
}

/* Whether the time-out of a probe would push a slow class past its period. */
static bool would_delay_slow(const struct search *search)
{
    const struct line_config *line = search->scheduler->line;
    const struct device *device = NULL;
    TAILQ_FOREACH (device, &search->scheduler->devices, link_in_line) {
        if (device_answers(device) && is_polled(device) &&
            device->slow_due.deadline < search->now + line->timeout + PROBE_MARGIN) {
            return true;
        }
    }
    return false;
}

struct turn choose_probe(const struct search *search)
{
    struct scheduler *scheduler = search->scheduler;
    struct device *first = NULL;
    struct device *device = NULL;
    TAILQ_FOREACH (device, &scheduler->devices, link_in_line) {
        if (device->link == LINK_DOWN && (first == NULL || device->probe_at < first->probe_at)) {
            first = device;
        }
    }
    if (first == NULL) {
        return (struct turn){0};
    }
    nanos at = later(first->probe_at, device_poll_allowed_at(first, search->now));
    if (scheduler_any_answers(scheduler)) {
        at = later(at, scheduler->probes_allowed_at);
    }
    return has_come(search, would_delay_slow(search) ? at + PROBE_TIMEOUT : at)
               ? (struct turn){TURN_PROBE, first, .window.range = plan_probe(first->plan)}
               : (struct turn){0};
}

static void consider(const struct search *search, struct device *device, bool live,
                     struct candidate *best)
{
    struct due due = live ? device->live_due : device->slow_due;
    if (has_come(search, later(due.at, device_poll_allowed_at(device, search->now)))) {
        keep_more_urgent(best, device, due);
    }
}

static struct turn poll_of(struct candidate chosen, nanos now)
{
    if (chosen.device == NULL) {
        return (struct turn){0};
    }
    struct window window = plan_window(chosen.device->plan, chosen.due.field, now);
    return (struct turn){window.live ? TURN_LIVE_POLL : TURN_SLOW_POLL, chosen.device,
                         .window = window};
}

static struct device *after(const struct device *device)
{
    struct device *next = TAILQ_NEXT(device, link_in_line);
    return next != NULL ? next : TAILQ_FIRST(&device->scheduler->devices);
}

/*
 * While exchanges fail, polls the controller that is most likely to answer. Only four time-outs fit
 * into the 5 s after which the line counts as silent, so the choice matters: first the controller
 * that answered last, then the one halfway round the list from it, then that one's neighbours.
 */
struct turn choose_line_check(const struct search *search)
{
    struct scheduler *scheduler = search->scheduler;
    if (!silence_is_suspected(&scheduler->silence, search->now)) {
        return (struct turn){0};
    }
    size_t count = 0;
    size_t first = 0;
    struct device *device = NULL;
    TAILQ_FOREACH (device, &scheduler->devices, link_in_line) {
        first = device == scheduler->last_to_answer ? count : first;
        count++;
    }
    first += scheduler->line_checks > 0 ? count / 2 : 0;
    device = TAILQ_FIRST(&scheduler->devices);
    for (size_t i = 0; i < first + count; i++, device = after(device)) {
        if (i >= first && device_answers(device) && device->failures == 0 && is_polled(device) &&
            device_poll_allowed_at(device, search->now) <= search->now) {
            struct turn turn = poll_of((struct candidate){device, device->live_due}, search->now);
            turn.checks_line = true;
            return turn;
        }
    }
    return (struct turn){0};
}

/* Its chances are few, so it takes the first. */
struct turn choose_poll_of_paced(const struct search *search)
{
    struct candidate live = {0};
    struct device *device = NULL;
    TAILQ_FOREACH (device, &search->scheduler->devices, link_in_line) {
        if (device_is_paced(device)) {
            consider(search, device, true, &live);
        }
    }
    return poll_of(live, search->now);
}

/* One poll always fits between two writes, or a line with a long pause would get none. */
static bool would_delay_paced(const struct search *search, const struct turn *poll)
{
    const struct scheduler *scheduler = search->scheduler;
    nanos free_at = search->now + scheduler_pause(scheduler) +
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
    struct device *device = NULL;
    TAILQ_FOREACH (device, &search->scheduler->devices, link_in_line) {
        if (device_is_paced(device)) {
            continue;
        }
        if (device->job_count == 0 &&
            search->now >= pacing_last_end(device->pacing) + POLL_SPACING) {
            device->commanded_since = NEVER; /* its polls have their chance now */
        }
        if (device->link != LINK_DOWN) {
            consider(search, device, true, &live);
        }
        /* After a failure a live read comes first: it tells a dead controller from a bad read. */
        if (may_poll_slow(device, &search->backlog, search->now) &&
            (device->failures == 0 || live.device == NULL)) {
            consider(search, device, false, &slow);
        }
    }
    bool slow_goes =
        slow.device != NULL &&
        (live.device == NULL || shares_allow_slow_poll(search->scheduler, slow.due, search->now));
    struct turn poll = poll_of(slow_goes ? slow : live, search->now);
    poll.for_slow_field = slow_goes;
    return poll.kind == TURN_NONE || would_delay_paced(search, &poll) ? (struct turn){0} : poll;
}
