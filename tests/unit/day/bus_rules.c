/* The pace of the line, the shape of a read, and when a chamber is offline. */
#include "tests/unit/day/rules.h"

enum {
    LONGEST_READ = 60,
    LONGEST_PROBE = 4, /* one register, widened to differ from three that timed out */
    FAILURES_TO_GO_OFFLINE = 3,
    PROBES_TO_BACK_OFF = 7,
};

#define POLL_SPACING MILLISECONDS(500)
#define GUARD_SILENCE MILLISECONDS(200) /* the longest frame, which may have just begun */
#define LONGEST_BACKOFF SECONDS(30)

static void judge_pace(struct world *world)
{
    const struct oven *oven = world->passage.oven;
    JUDGE(world, RULE_PAUSE, world->now >= world->silent_until, "%.3f s too soon",
          in_seconds(world->silent_until - world->now));
    if (oven->exchanges > 0 && world->passage.client == NULL) {
        nanos rest = world->now - oven->ends[(oven->exchanges - 1) % RATE_LIMIT];
        JUDGE(world, RULE_POLL_SPACING, rest >= POLL_SPACING, "%u: polled after %.3f s",
              oven->address, in_seconds(rest));
    }
    if (oven->exchanges >= RATE_LIMIT) {
        nanos span = world->now - oven->ends[oven->exchanges % RATE_LIMIT];
        JUDGE(world, RULE_RATE, span >= RATE_WINDOW, "%u: 31 in %.3f s", oven->address,
              in_seconds(span));
    }
}

static void judge_read(struct world *world)
{
    const struct passage *passage = &world->passage;
    const struct oven *oven = passage->oven;
    struct range range = passage->exchange->range;
    bool in_one_block = range.address / LONGEST_READ == (range_end(range) - 1) / LONGEST_READ;
    JUDGE(world, RULE_WINDOW,
          range.count >= 1 && range.count <= LONGEST_READ && range_end(range) <= MIRROR_SIZE &&
              range_covers(range, passage->wanted) && (in_one_block || !world->aligned),
          "%u: %u registers from %u", oven->address, range.count, range.address);
    if (oven->unanswered_count != 0) {
        JUDGE(world, RULE_LATE_REPLY, range.count != oven->unanswered_count,
              "%u: %u registers again after a time-out", oven->address, range.count);
    }
}

static void judge_probe(struct world *world)
{
    const struct passage *passage = &world->passage;
    const struct oven *oven = passage->oven;
    JUDGE(world, RULE_PROBE,
          passage->exchange->function == FUNCTION_READ &&
              passage->exchange->range.count <= LONGEST_PROBE,
          "%u is offline, and gets more than a short read", oven->address);
    if (oven->probes >= PROBES_TO_BACK_OFF) {
        JUDGE(world, RULE_PROBE, world->now - oven->probed_at >= LONGEST_BACKOFF,
              "%u: probe %u comes after %.1f s", oven->address, oven->probes + 1,
              in_seconds(world->now - oven->probed_at));
    }
}

void bus_rules_begin(struct world *world)
{
    judge_pace(world);
    if (world->passage.exchange->function == FUNCTION_READ) {
        judge_read(world);
    }
    if (world->passage.oven->given_up) {
        judge_probe(world);
    }
}

static void note_answer(struct world *world, struct oven *oven)
{
    bool line_was_silent = true;
    for (size_t i = 0; i < world->oven_count; i++) {
        line_was_silent &= !world->ovens[i].answers;
    }
    /* It may have been the line that failed, which is a reason to try the others again. */
    for (size_t i = 0; line_was_silent && i < world->oven_count; i++) {
        world->ovens[i].probes = 0;
    }
    if (!oven->answers) {
        oven->answers_since = world->disturbed_at = world->now;
    }
    oven->answers = true;
    oven->given_up = false;
    oven->failures = oven->probes = 0;
}

static void note_failure(struct world *world, struct oven *oven)
{
    if (oven->given_up) {
        oven->probes = exchange_was_sent(world->passage.exchange) ? oven->probes + 1 : 0;
    } else if (!world->passage.for_reader && ++oven->failures == FAILURES_TO_GO_OFFLINE) {
        oven->answers = false;
        oven->given_up = true;
    }
    oven->probed_at = world->now;
}

void bus_rules_end(struct world *world)
{
    const struct passage *passage = &world->passage;
    const struct exchange *exchange = passage->exchange;
    struct oven *oven = passage->oven;
    bool is_read = exchange->function == FUNCTION_READ;
    if (passage->takes_late_reply && is_read) {
        JUDGE(world, RULE_LATE_REPLY, exchange->outcome != OUTCOME_OK,
              "%u: a late reply was taken for registers from %u", oven->address,
              exchange->range.address);
    }
    if (exchange_was_sent(exchange)) {
        bool timed_out = exchange->outcome == OUTCOME_SILENCE;
        oven->ends[oven->exchanges++ % RATE_LIMIT] = world->now;
        oven->unanswered_count = is_read && timed_out ? exchange->range.count : 0;
        world->silent_until = world->now + later(world->pause, timed_out ? GUARD_SILENCE : 0);
    }
    if (exchange->outcome != OUTCOME_OK && !oven->given_up) {
        world->disturbed_at = world->failed_at = world->now;
    }
    if (exchange_was_answered(exchange)) {
        world->unanswered_for = 0;
        note_answer(world, oven);
    } else {
        world->unanswered_for += world->now - passage->began;
        note_failure(world, oven);
    }
}

void bus_rules_after(struct world *world)
{
    const struct oven *oven = world->passage.oven;
    if (oven->given_up) {
        JUDGE(world, RULE_OFFLINE, !oven->online && TAILQ_EMPTY(&oven->errands),
              "%u is online, or keeps an order, after three failures", oven->address);
    }
}
