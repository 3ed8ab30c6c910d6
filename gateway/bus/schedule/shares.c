#include "gateway/bus/schedule/shares.h"

/* Jobs may use 3 s at once, stops 3 s more, and then 3 parts of the line to 2 for polls. */
#define JOB_BURST SECONDS(3)
#define STOP_OVERDRAFT SECONDS(3)

/* How long jobs may keep polls from one controller: half of it in a flood. */
#define LONGEST_NEGLECT SECONDS(2)

/* Slow polls alternate with live ones, but may get ahead of them to keep a period. */
#define SLOW_BURST MILLISECONDS(300)
#define SLOW_OVERDRAFT MILLISECONDS(1500)

/* Deep enough that a time-out at the end of an overdraft is paid for too. */
#define DEEPEST_DEBT SECONDS(6)

enum {
    SILENCE_AFTER_FAILED_PROBE = 10, /* times its cost */
    SLOW_POLLS_AHEAD = 2,            /* of the live ones, on one controller */
    TIGHT_POLLS_AHEAD = 4,
};

static void add_job_credit(struct scheduler *scheduler, nanos amount)
{
    scheduler->job_credit =
        later(-DEEPEST_DEBT, earlier(scheduler->job_credit + amount, JOB_BURST));
}

static void add_slow_credit(struct scheduler *scheduler, nanos amount)
{
    scheduler->slow_credit =
        later(-DEEPEST_DEBT, earlier(scheduler->slow_credit + amount, SLOW_BURST));
}

/* Live values that ride along out of their turn are neither paid for nor a payment. */
static void charge_poll(struct scheduler *scheduler, const struct turn *turn, nanos cost)
{
    unsigned *ahead = &turn->device->slow_polls_ahead;
    bool is_flooded = turn->device->job_count > 0 && turn->device->commanded_since != NEVER;
    turn->device->commanded_since = is_flooded ? turn->began - LONGEST_NEGLECT / 2 : NEVER;
    add_job_credit(scheduler, cost * 3 / 2);
    if (turn->for_slow_field) {
        add_slow_credit(scheduler,
                        turn->kind == TURN_SLOW_POLL && scheduler->live_waited ? -cost : 0);
    } else {
        add_slow_credit(scheduler, cost);
    }
    if (turn->device->live_due.at > turn->began) {
        *ahead = 0;
    } else if (range_covers(turn->window.range, turn->device->live_due.range)) {
        *ahead -= *ahead > 0;
    } else {
        *ahead += *ahead < TIGHT_POLLS_AHEAD;
    }
}

void shares_charge(struct scheduler *scheduler)
{
    const struct turn *turn = &scheduler->turn;
    nanos cost = scheduler->free_at - turn->began;
    if (turn->kind == TURN_JOB || turn->for_job) {
        add_job_credit(scheduler, -cost);
    } else if (turn->kind != TURN_PROBE) {
        charge_poll(scheduler, turn, cost);
    } else if (!scheduler_any_answers(scheduler)) {
        add_job_credit(scheduler, cost); /* or a debt would outlast the outage */
    }
    if (turn->device->link == LINK_DOWN) {
        scheduler->probes_allowed_at = scheduler->free_at + SILENCE_AFTER_FAILED_PROBE * cost;
    }
}

void shares_idle(struct scheduler *scheduler, nanos duration)
{
    add_job_credit(scheduler, duration);
    add_slow_credit(scheduler, scheduler->live_waited ? 0 : duration);
}

bool shares_allow_job(const struct scheduler *scheduler, bool urgent)
{
    return scheduler->job_credit > (urgent ? -STOP_OVERDRAFT : 0);
}

bool shares_is_neglected(const struct device *device, nanos now)
{
    return now - device->commanded_since > LONGEST_NEGLECT;
}

static bool is_tight(struct due slow, nanos now)
{
    return slow.deadline - now < SLOW_OVERDRAFT;
}

bool shares_allow_slow_poll(const struct scheduler *scheduler, struct due slow, nanos now)
{
    return scheduler->slow_credit > (is_tight(slow, now) ? -SLOW_OVERDRAFT : 0);
}

/* A controller has a poll only every 500 ms, so its own live values need their half of those. */
bool shares_allow_slow_poll_of(const struct device *device, nanos now)
{
    return device->slow_polls_ahead <
           (is_tight(device->slow_due, now) ? TIGHT_POLLS_AHEAD : SLOW_POLLS_AHEAD);
}
