#include "gateway/bus/schedule/arbiter.h"

#include "gateway/bus/transport/rtu_frame.h"

/* A stop that comes no more often than this never waits for its controller's polls. */
#define RARE_STOP_INTERVAL SECONDS(10)

/* How late a poll may make a paced job. At 9600 baud a third poll then often fits between blocks.
 */
#define PACE_SLACK MILLISECONDS(80)

/* What a failed probe costs beyond its time-out: the pause, and the polls that are due by then. */
#define PROBE_MARGIN SECONDS(1)

/* How long a probe waits if it would make a slow class late. */
#define LONGEST_PROBE_DELAY SECONDS(4)

struct search {
    const struct contest *contest;
    nanos now;
    nanos wake_at;
    /* The most urgent polls that are due, even if their controllers must still rest; or NULL. */
    const struct device_demand *live_backlog;
    const struct device_demand *slow_backlog;
};

/* If the time has not come, the scheduler is to be woken then. */
static bool has_come(struct search *search, nanos when)
{
    if (when > search->now) {
        search->wake_at = earlier(search->wake_at, when);
    }
    return when <= search->now;
}

static struct due due_of(const struct device_demand *demand, bool live)
{
    return live ? demand->live : demand->slow;
}

static void keep_more_urgent(const struct device_demand **best, const struct device_demand *demand,
                             bool live)
{
    if (*best == NULL || due_of(demand, live).latest < due_of(*best, live).latest) {
        *best = demand;
    }
}

static bool is_polled(const struct device_demand *demand)
{
    return !demand->is_offline && !demand->is_paced;
}

static bool may_poll_slow(const struct search *search, const struct device_demand *demand)
{
    return demand->answers &&
           (demand != search->live_backlog ||
            shares_allow_slow_poll_of(search->contest->shares, demand, search->now));
}

static void find_backlog(struct search *search)
{
    const struct contest *contest = search->contest;
    for (size_t i = 0; i < contest->count; i++) {
        const struct device_demand *demand = &contest->demands[i];
        if (is_polled(demand) && demand->live.at <= search->now) {
            keep_more_urgent(&search->live_backlog, demand, true);
        }
    }
    for (size_t i = 0; i < contest->count; i++) {
        const struct device_demand *demand = &contest->demands[i];
        if (is_polled(demand) && demand->slow.at <= search->now && !demand->is_failing &&
            may_poll_slow(search, demand)) {
            keep_more_urgent(&search->slow_backlog, demand, false);
        }
    }
}

/* The index of the device with that address, or 0 if there is none. */
static size_t index_of(const struct contest *contest, uint8_t address)
{
    size_t i = contest->count - 1;
    while (i > 0 && device_address(contest->demands[i].device) != address) {
        i--;
    }
    return i;
}

/* A poll needs a rest before it, which a controller never gets if it is commanded without end. */
static bool must_let_poll_in(const struct search *search, const struct device_demand *demand)
{
    const struct device_jobs *jobs = device_jobs(demand->device);
    if (demand->is_paced) {
        return demand->poll_is_overdue;
    }
    if (jobs->stops > 0 && search->now - jobs->stopped_at > RARE_STOP_INTERVAL) {
        return false;
    }
    return shares_is_neglected(search->contest->shares, demand->device, search->now) &&
           (demand == search->live_backlog || demand == search->slow_backlog);
}

static bool may_run(const struct job *job, void *context)
{
    struct search *search = context;
    const struct contest *contest = search->contest;
    const struct device_demand *demand = &contest->demands[index_of(contest, job->address)];
    bool polls_wait = search->live_backlog != NULL || search->slow_backlog != NULL;
    bool overdrawn = !shares_allow_job(contest->shares, job_is_urgent(job, search->now));
    if (!job->pressing && ((polls_wait && overdrawn) || must_let_poll_in(search, demand))) {
        return false;
    }
    return has_come(search, later(job->not_before, device_job_allowed_at(demand->device, job)));
}

static struct turn choose_job(struct search *search)
{
    const struct contest *contest = search->contest;
    struct job *job = job_queue_choose(contest->line->jobs, search->now, may_run, search);
    if (job == NULL) {
        return (struct turn){0};
    }
    return (struct turn){TURN_JOB, contest->demands[index_of(contest, job->address)].device,
                         .job = job};
}

static struct turn poll_of(const struct device_demand *demand, bool live, nanos now)
{
    if (demand == NULL) {
        return (struct turn){0};
    }
    struct window window =
        plan_window(device_plan(demand->device), due_of(demand, live).field, now);
    return (struct turn){window.live ? TURN_LIVE_POLL : TURN_SLOW_POLL, demand->device,
                         .window = window, .live_due = demand->live, .for_slow_field = !live};
}

/*
 * While exchanges fail, polls the controller that is most likely to answer. Only four time-outs fit
 * into the 5 s after which the line counts as silent, so the choice matters: first the controller
 * that answered last, then the one halfway round the list from it, then that one's neighbours.
 */
static struct turn choose_line_check(const struct search *search)
{
    const struct contest *contest = search->contest;
    const struct silence *silence = &contest->line->silence;
    if (contest->count == 0 || !silence_is_suspected(silence, search->now)) {
        return (struct turn){0};
    }
    size_t first = index_of(contest, silence->last_to_answer);
    first += silence->was_checked ? contest->count / 2 : 0;
    for (size_t i = 0; i < contest->count; i++) {
        const struct device_demand *demand = &contest->demands[(first + i) % contest->count];
        if (demand->answers && !demand->is_failing && !demand->is_paced &&
            demand->poll_allowed_at <= search->now) {
            struct turn turn = poll_of(demand, true, search->now);
            turn.checks_line = true;
            return turn;
        }
    }
    return (struct turn){0};
}

/* Keeps the more urgent of `*best` and this poll, if this one is due and allowed. */
static void consider(struct search *search, const struct device_demand *demand, bool live,
                     const struct device_demand **best)
{
    if (has_come(search, later(due_of(demand, live).at, demand->poll_allowed_at))) {
        keep_more_urgent(best, demand, live);
    }
}

/* A controller with a paced job gets few live reads, so they go before other polls. */
static struct turn choose_poll_of_paced(struct search *search)
{
    const struct device_demand *live = NULL;
    for (size_t i = 0; i < search->contest->count; i++) {
        if (search->contest->demands[i].is_paced) {
            consider(search, &search->contest->demands[i], true, &live);
        }
    }
    return poll_of(live, true, search->now);
}

static struct turn choose_probe(struct search *search)
{
    const struct contest *contest = search->contest;
    const struct device_demand *first = NULL;
    nanos slow_deadline = NEVER;
    for (size_t i = 0; i < contest->count; i++) {
        const struct device_demand *demand = &contest->demands[i];
        if (demand->is_offline && (first == NULL || demand->probe_at < first->probe_at)) {
            first = demand;
        }
        if (demand->answers && is_polled(demand)) {
            slow_deadline = earlier(slow_deadline, demand->slow.deadline);
        }
    }
    if (first == NULL) {
        return (struct turn){0};
    }
    nanos at = later(first->probe_at, first->poll_allowed_at);
    if (contest->any_answers) {
        at = later(at, shares_probes_allowed_at(contest->shares));
    }
    if (slow_deadline < search->now + contest->line->config->timeout + PROBE_MARGIN) {
        at += LONGEST_PROBE_DELAY;
    }
    if (!has_come(search, at)) {
        return (struct turn){0};
    }
    return (struct turn){TURN_PROBE, first->device,
                         .window.range = plan_probe(device_plan(first->device))};
}

/* One poll is always let in between two blocks, or a line with a long pause would get none. */
static bool would_delay_paced_job(struct search *search, const struct turn *poll)
{
    const struct contest *contest = search->contest;
    nanos free_at = search->now + contest->pause +
                    frame_duration(contest->line->config, FUNCTION_READ, poll->window.range.count);
    nanos block_at = job_queue_next_block_at(contest->line->jobs, search->now);
    return !contest->job_went_last && free_at > block_at + PACE_SLACK &&
           !has_come(search, block_at);
}

static struct turn choose_poll(struct search *search)
{
    const struct contest *contest = search->contest;
    const struct device_demand *live = NULL;
    const struct device_demand *slow = NULL;
    for (size_t i = 0; i < contest->count; i++) {
        const struct device_demand *demand = &contest->demands[i];
        if (demand->is_at_rest) {
            shares_note_rest(contest->shares, demand->device);
        }
        if (!is_polled(demand)) {
            continue;
        }
        consider(search, demand, true, &live);
        /* After a failure a live read comes first: it tells a dead controller from a bad read. */
        if (may_poll_slow(search, demand) && (!demand->is_failing || live == NULL)) {
            consider(search, demand, false, &slow);
        }
    }
    bool slow_goes =
        slow != NULL &&
        (live == NULL || shares_allow_slow_poll(contest->shares, slow->slow, search->now));
    struct turn poll = poll_of(slow_goes ? slow : live, !slow_goes, search->now);
    return poll.kind == TURN_NONE || would_delay_paced_job(search, &poll) ? (struct turn){0} : poll;
}

struct turn arbiter_choose(const struct contest *contest, nanos *wake_at)
{
    struct search search = {contest, contest->now, .wake_at = NEVER};
    find_backlog(&search);
    shares_note_live_waiting(contest->shares, search.live_backlog != NULL);
    struct turn turn = choose_job(&search);
    if (turn.job == NULL || !(turn.job->pressing || turn.job->stops || turn.job->paced)) {
        struct turn check = choose_line_check(&search);
        turn = check.kind != TURN_NONE ? check : turn;
    }
    if (turn.kind == TURN_NONE) {
        turn = choose_poll_of_paced(&search);
    }
    if (turn.kind == TURN_NONE) {
        turn = choose_probe(&search);
    }
    if (turn.kind == TURN_NONE) {
        turn = choose_poll(&search);
    }
    if (turn.kind == TURN_NONE) {
        *wake_at = earlier(*wake_at, search.wake_at);
    }
    turn.began = contest->now;
    return turn;
}
