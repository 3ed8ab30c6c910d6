#include "gateway/bus/schedule/shares.h"

#include "gateway/base/memory.h"

/* Jobs may use 3 s at once, and stops 3 s more. After that they get 3 parts to 2 for polls. */
#define JOB_BURST SECONDS(3)
#define STOP_OVERDRAFT SECONDS(3)

/* How long jobs may keep polls from one controller. While they keep coming, it is half of this. */
#define LONGEST_NEGLECT SECONDS(2)

/* Slow polls get as much time as live ones, but may overdraw that to keep a period. */
#define SLOW_BURST MILLISECONDS(300)
#define SLOW_OVERDRAFT MILLISECONDS(1500)

/* Deep enough that a time-out at the end of an overdraft is paid for too. */
#define DEEPEST_DEBT SECONDS(6)

enum {
    WAIT_AFTER_FAILED_PROBE = 10, /* times what it cost */
    /* By how many polls one controller's slow fields may get ahead of its live ones. */
    SLOW_POLLS_AHEAD = 2,
    SLOW_POLLS_AHEAD_NEAR_DEADLINE = 4,
};

struct device_share {
    unsigned slow_polls_ahead;
    nanos commanded_since; /* since when jobs have left no room for a poll, or NEVER */
};

struct shares {
    nanos job_credit;
    nanos slow_credit;
    nanos probes_allowed_at;
    bool jobs_wait;
    bool live_waits;
    struct device_share devices[UINT8_MAX + 1]; /* by address */
};

struct shares *shares_create(void)
{
    struct shares *shares = allocate(1, sizeof *shares);
    shares->probes_allowed_at = LONG_AGO;
    for (size_t address = 0; address <= UINT8_MAX; address++) {
        shares->devices[address].commanded_since = NEVER;
    }
    return shares;
}

void shares_note_jobs_waiting(struct shares *shares, bool waiting)
{
    shares->jobs_wait = waiting;
}

void shares_note_live_waiting(struct shares *shares, bool waiting)
{
    shares->live_waits = waiting;
}

void shares_note_command(struct shares *shares, const struct device *device, nanos now)
{
    nanos *since = &shares->devices[device_address(device)].commanded_since;
    *since = earlier(*since, now);
}

void shares_note_rest(struct shares *shares, const struct device *device)
{
    shares->devices[device_address(device)].commanded_since = NEVER;
}

static void add_job_credit(struct shares *shares, nanos amount)
{
    shares->job_credit = later(-DEEPEST_DEBT, earlier(shares->job_credit + amount, JOB_BURST));
}

static void add_slow_credit(struct shares *shares, nanos amount)
{
    shares->slow_credit = later(-DEEPEST_DEBT, earlier(shares->slow_credit + amount, SLOW_BURST));
}

static void charge_poll(struct shares *shares, const struct turn *turn, nanos cost)
{
    struct device_share *share = &shares->devices[device_address(turn->device)];
    bool is_flooded = device_jobs(turn->device)->count > 0 && share->commanded_since != NEVER;
    share->commanded_since = is_flooded ? turn->began - LONGEST_NEGLECT / 2 : NEVER;
    add_job_credit(shares, cost * 3 / 2);

    /* A poll for a slow field that also reads live values neither earns slow credit nor spends it.
     */
    if (!turn->for_slow_field) {
        add_slow_credit(shares, cost);
    } else if (turn->kind == TURN_SLOW_POLL && shares->live_waits) {
        add_slow_credit(shares, -cost);
    }

    if (turn->live_due.at > turn->began) {
        share->slow_polls_ahead = 0;
    } else if (range_covers(turn->window.range, turn->live_due.range)) {
        share->slow_polls_ahead -= share->slow_polls_ahead > 0;
    } else {
        share->slow_polls_ahead += share->slow_polls_ahead < SLOW_POLLS_AHEAD_NEAR_DEADLINE;
    }
}

void shares_charge(struct shares *shares, const struct turn *turn, nanos free_at, bool any_answers)
{
    nanos cost = free_at - turn->began;
    if (turn->kind == TURN_JOB || turn->for_job) {
        add_job_credit(shares, -cost);
    } else if (turn->kind != TURN_PROBE) {
        charge_poll(shares, turn, cost);
    } else if (!any_answers) {
        add_job_credit(shares, cost); /* so that the jobs' debt does not outlast an outage */
    }
    if (device_is_offline(turn->device)) {
        shares->probes_allowed_at = free_at + WAIT_AFTER_FAILED_PROBE * cost;
    }
}

void shares_idle(struct shares *shares, nanos duration)
{
    if (!shares->jobs_wait) {
        add_job_credit(shares, duration);
        add_slow_credit(shares, shares->live_waits ? 0 : duration);
    }
}

bool shares_allow_job(const struct shares *shares, bool urgent)
{
    return shares->job_credit > (urgent ? -STOP_OVERDRAFT : 0);
}

bool shares_is_neglected(const struct shares *shares, const struct device *device, nanos now)
{
    return now - shares->devices[device_address(device)].commanded_since > LONGEST_NEGLECT;
}

static bool is_near_deadline(struct due slow, nanos now)
{
    return slow.deadline - now < SLOW_OVERDRAFT;
}

bool shares_allow_slow_poll(const struct shares *shares, struct due slow, nanos now)
{
    return shares->slow_credit > (is_near_deadline(slow, now) ? -SLOW_OVERDRAFT : 0);
}

/* A controller's rest limits how many polls it gets, and its live values need half of those. */
bool shares_allow_slow_poll_of(const struct shares *shares, const struct device_demand *demand,
                               nanos now)
{
    return shares->devices[device_address(demand->device)].slow_polls_ahead <
           (is_near_deadline(demand->slow, now) ? SLOW_POLLS_AHEAD_NEAR_DEADLINE
                                                : SLOW_POLLS_AHEAD);
}

nanos shares_probes_allowed_at(const struct shares *shares)
{
    return shares->probes_allowed_at;
}

void shares_allow_probes_now(struct shares *shares)
{
    shares->probes_allowed_at = LONG_AGO;
}
