/* How the line's time is shared, and how old values may get. */
#include "tests/unit/day/rules.h"

enum {
    OVENS_AT_FULL_PACE = 8
};

#define LONGEST_READ_TIME MILLISECONDS(180)
#define FAILURE_SILENCE MILLISECONDS(250)
#define LONGEST_RETRY SECONDS(30) /* of a register that was refused, or of a probe */
#define SHORTEST_SLOW_PERIOD SECONDS(4)
#define LONGEST_IDLING MILLISECONDS(5)
#define SHARE_MEMORY SECONDS(20)
#define CROWDED_SHARE 0.4

/* A share holds in the long run. This is how far ahead of it one kind of traffic may get. */
#define COMMAND_BURST SECONDS(10)
#define POLL_BURST SECONDS(4)

static nanos cost_of(const struct world *world)
{
    const struct passage *passage = &world->passage;
    bool answered = exchange_was_answered(passage->exchange);
    return world->now - passage->began + later(world->pause, answered ? 0 : FAILURE_SILENCE);
}

static size_t count_ovens(const struct world *world, bool given_up)
{
    size_t count = 0;
    for (size_t i = 0; i < world->oven_count; i++) {
        count += world->ovens[i].given_up == given_up;
    }
    return count;
}

static nanos period_of(const struct oven *oven, enum watched_class watched_class)
{
    static const nanos longest[] = {0, SECONDS(10), SECONDS(30), SECONDS(120)};
    nanos crowd = later((nanos)oven->world->oven_count, OVENS_AT_FULL_PACE);
    return watched_class == WATCHED_LIVE ? oven->poll_period
                                         : longest[watched_class] * crowd / OVENS_AT_FULL_PACE;
}

static bool is_loading(const struct oven *oven)
{
    return oven->world->now - oven->loading_at < SECONDS(1);
}

/* Whether a chamber could have had a live read that was overdue when this exchange began. */
static bool live_values_wait(const struct world *world)
{
    for (size_t i = 0; i < world->oven_count; i++) {
        const struct oven *oven = &world->ovens[i];
        const struct mirrored *value = &oven->mirror[oven->manual->values.address];
        if (oven->online && !is_loading(oven) && value->tried_at == value->read_at &&
            world->passage.began > value->read_at + oven->poll_period &&
            world->passage.began > oven->ends[(oven->exchanges - 1) % RATE_LIMIT] + SECONDS(1)) {
            return true;
        }
    }
    return false;
}

static void pay(nanos *debt, nanos amount)
{
    *debt = later(0, *debt - amount);
}

static void judge_probe_share(struct world *world, nanos cost)
{
    const struct passage *passage = &world->passage;
    bool others_answer = false;
    for (size_t i = 0; i < world->oven_count; i++) {
        others_answer |= world->ovens[i].answers;
    }
    pay(&world->debts.probes, (world->now - world->debts.probes_paid_at) / 10);
    world->debts.probes_paid_at = world->now;
    if (!others_answer) {
        world->debts.probes = 0;
    } else if (passage->oven->given_up && !exchange_was_answered(passage->exchange)) {
        world->debts.probes += cost;
        JUDGE(world, RULE_PROBE_SHARE, world->debts.probes <= POLL_BURST,
              "probes are %.1f s ahead of their share", in_seconds(world->debts.probes));
    }
}

static void judge_merging(struct world *world)
{
    const struct passage *passage = &world->passage;
    struct oven *oven = passage->oven;
    if (oven->last_poll_at > world->disturbed_at + LONGEST_RETRY &&
        range_covers(oven->last_poll, passage->wanted) && !is_loading(oven)) {
        nanos since = passage->began - oven->last_poll_at;
        JUDGE(world, RULE_MERGE, since >= earlier(oven->poll_period / 2, SHORTEST_SLOW_PERIOD),
              "%u: registers from %u are read again after %.3f s", oven->address,
              passage->wanted.address, in_seconds(since));
    }
    oven->last_poll = passage->wanted;
    oven->last_poll_at = passage->began;
}

static void judge_poll(struct world *world, nanos cost)
{
    struct debts *debts = &world->debts;
    pay(&debts->commands, 2 * cost);
    if (world->passage.is_live) {
        pay(&debts->slow_polls, cost);
    } else if (live_values_wait(world)) {
        debts->slow_polls += cost;
        JUDGE(world, RULE_LIVE_SHARE, debts->slow_polls <= POLL_BURST,
              "slow polls are %.1f s ahead of their share", in_seconds(debts->slow_polls));
    }
    world->slow_share += ((world->passage.for_slow_field ? 1 : 0) - world->slow_share) *
                         (double)cost / (double)SHARE_MEMORY;
    judge_merging(world);
}

void share_rules_end(struct world *world)
{
    const struct passage *passage = &world->passage;
    struct debts *debts = &world->debts;
    nanos cost = cost_of(world);
    judge_probe_share(world, cost);
    nanos idle = later(0, passage->began - world->free_at);
    world->free_at = passage->began + cost;
    if (!live_values_wait(world)) {
        pay(&debts->commands, idle);
        pay(&debts->slow_polls, idle);
    } else if (passage->began - world->commanded_at > RATE_WINDOW) {
        JUDGE(world, RULE_NO_IDLING, idle <= LONGEST_IDLING, "for %.3f s", in_seconds(idle));
    }
    if (passage->client != NULL && live_values_wait(world)) {
        debts->commands += cost;
        JUDGE(world, RULE_POLL_SHARE, debts->commands <= COMMAND_BURST,
              "commands are %.1f s ahead of their share", in_seconds(debts->commands));
    } else if (passage->client == NULL && !passage->is_probe) {
        judge_poll(world, cost);
    }
}

nanos share_rules_worst_round(const struct world *world, bool live)
{
    nanos round = 0;
    for (size_t i = 0; i < world->oven_count; i++) {
        const struct manual *manual = world->ovens[i].manual;
        round +=
            (live ? manual->live_reads : manual->slow_reads) * (LONGEST_READ_TIME + world->pause);
    }
    /* Half of a third of the line. One controller alone is slower still, for its own rests. */
    return 6 * round + SECONDS(live ? 15 : 30);
}

static void judge_age(struct world *world, const struct oven *oven, struct watched watched,
                      nanos worst_round)
{
    const struct mirrored *mirrored = &oven->mirror[watched.address];
    bool live = watched.watched_class == WATCHED_LIVE;
    nanos period = period_of(oven, watched.watched_class);
    nanos wait = world->now - later(later(mirrored->tried_at, oven->answers_since),
                                    live ? LONG_AGO : oven->loading_at);
    nanos timeout = mirrored->tried_at > mirrored->read_at ? later(period, LONGEST_RETRY) : period;
    JUDGE(world, RULE_STARVATION, wait <= timeout + worst_round,
          "%u: register %u has waited %.1f s", oven->address, watched.address, in_seconds(wait));
    /* A line that gives the slow classes half of its time is too crowded for their periods. */
    bool has_settled = mirrored->read_at > world->disturbed_at + worst_round / 3;
    if (!live && has_settled && world->slow_share < CROWDED_SHARE) {
        JUDGE(world, RULE_PERIOD, wait <= period, "%u: register %u is %.2f s old", oven->address,
              watched.address, in_seconds(wait));
    }
}

/* Those that are offline take turns at a tenth of the line. */
static void judge_probing(struct world *world, const struct oven *oven)
{
    nanos turn = 12 * (world->timeout + later(world->pause, FAILURE_SILENCE) + LONGEST_READ_TIME);
    nanos wait = world->now - oven->probed_at;
    world->most_given_up = later(world->most_given_up, (nanos)count_ovens(world, true));
    JUDGE(world, RULE_STARVATION,
          wait <= LONGEST_RETRY + COMMAND_BURST + world->most_given_up * turn,
          "%u has not been probed for %.1f s", oven->address, in_seconds(wait));
}

void share_rules_step(struct world *world)
{
    const nanos worst_rounds[] = {share_rules_worst_round(world, false),
                                  share_rules_worst_round(world, true)};
    if (count_ovens(world, true) == 0) {
        world->most_given_up = 0;
    }
    for (size_t i = 0; i < world->oven_count; i++) {
        const struct oven *oven = &world->ovens[i];
        if (oven->given_up) {
            judge_probing(world, oven);
            continue;
        }
        for (size_t k = 0; k < oven->manual->watched_count; k++) {
            struct watched watched = oven->manual->watched[k];
            judge_age(world, oven, watched, worst_rounds[watched.watched_class == WATCHED_LIVE]);
        }
    }
}
