/* What may be written, and what must be read before and after. */
#include "tests/unit/day/rules.h"

enum {
    MOST_ATTEMPTS = 3
};

#define FLAG_LIFETIME SECONDS(1)
#define LONGEST_PREPARATION SECONDS(4) /* from a command's own busy check to its write */

/* The index of the wish that a write fulfils, or -1. */
static int wish_of(const struct errand *errand, const struct exchange *write)
{
    for (size_t i = 0; write->function == FUNCTION_WRITE && i < errand->wish_count; i++) {
        const struct wish *wish = &errand->wishes[i];
        unsigned mask = wish->mask != 0 ? wish->mask : UINT16_MAX;
        if (wish->address == write->range.address && ((write->words[0] ^ wish->word) & mask) == 0) {
            return (int)i;
        }
    }
    return -1;
}

static bool is_part_of_load(const struct manual *manual, const struct exchange *write)
{
    bool in_area = false;
    for (size_t i = 0; i < COUNT_OF(manual->profile_area); i++) {
        in_area |= range_covers(manual->profile_area[i], write->range);
    }
    return in_area && (manual->block_words > 0) == (write->function == FUNCTION_WRITE_BLOCK);
}

bool write_rules_is_blind_stop(const struct world *world)
{
    return world->passage.is_stop && world->passage.oven->failed_flag_polls >= MOST_ATTEMPTS;
}

static void judge_first_write(struct world *world, const struct errand *errand)
{
    const struct oven *oven = world->passage.oven;
    const struct mirrored *flag = &oven->mirror[oven->manual->busy_flag];
    nanos age = world->now - flag->read_at;
    bool is_fresh = age <= (flag->read_for == errand->number ? LONGEST_PREPARATION : FLAG_LIFETIME);
    JUDGE(world, RULE_BUSY_CHECK, (flag->word != 1 && is_fresh) || write_rules_is_blind_stop(world),
          "#%lu writes; the flag was read as %u, %.2f s ago", errand->number, flag->word,
          in_seconds(age));
    /* A load has begun once it shows as waiting for the controller or for room on the line. */
    if (!errand->loads) {
        JUDGE(world, RULE_DEADLINE, world->now <= errand->deadline, "#%lu begins %.3f s late",
              errand->number, in_seconds(world->now - errand->deadline));
    }
}

static void judge_bits(struct world *world, const struct errand *errand, const struct wish *wish)
{
    const struct oven *oven = world->passage.oven;
    const struct mirrored *before = &oven->mirror[wish->address];
    uint16_t word = world->passage.exchange->words[0];
    JUDGE(world, RULE_FRESH_BITS,
          before->read_for == errand->number && before->read_at > oven->written_at &&
              world->now - before->read_at <= LONGEST_PREPARATION &&
              ((word ^ before->word) & ~wish->mask) == 0,
          "#%lu writes %#x; %#x was read %.2f s ago", errand->number, word, before->word,
          in_seconds(world->now - before->read_at));
}

static void judge_wish(struct world *world, const struct errand *errand, size_t index)
{
    const struct oven *oven = world->passage.oven;
    const struct manual *manual = oven->manual;
    const struct wish *wish = &errand->wishes[index];
    if (!is_part_of_load(manual, world->passage.exchange) || wish->once) {
        JUDGE(world, RULE_ONCE, errand->sent[index] < (wish->once ? 1 : MOST_ATTEMPTS),
              "#%lu writes register %u again", errand->number, wish->address);
    }
    if (wish->mask != 0 && wish->mask != UINT16_MAX) {
        judge_bits(world, errand, wish);
    }
    if (wish->address == manual->setpoints.address && manual->high_limits.address != 0) {
        int16_t limit = (int16_t)oven->mirror[manual->high_limits.address].word;
        JUDGE(world, RULE_LIMITS, (int16_t)wish->word <= limit, "#%lu writes %d; the limit is %d",
              errand->number, (int16_t)wish->word, limit);
    }
}

void write_rules_begin(struct world *world)
{
    const struct passage *passage = &world->passage;
    const struct exchange *write = passage->exchange;
    const struct errand *errand = passage->errand;
    if (write->function == FUNCTION_READ) {
        return;
    }
    int index = errand != NULL ? wish_of(errand, write) : -1;
    bool is_asked_for =
        errand != NULL && !errand->forbidden &&
        (index >= 0 || (errand->loads && is_part_of_load(passage->oven->manual, write)));
    JUDGE(world, RULE_ASKED_FOR, is_asked_for, "%u: function %d writes %d to register %u",
          passage->oven->address, write->function, (int16_t)write->words[0], write->range.address);
    if (!is_asked_for) {
        return;
    }
    if (errand->writes == 0 && !errand->continues_relay) {
        judge_first_write(world, errand);
    }
    if (index >= 0) {
        judge_wish(world, errand, (size_t)index);
    }
}

static void look_for_effects(struct errand *errand, const struct exchange *read)
{
    for (size_t i = 0; i < errand->wish_count; i++) {
        const struct wish *wish = &errand->wishes[i];
        if (errand->sent[i] > 0 && covers(read->range, wish->address)) {
            uint16_t word = read->words[wish->address - read->range.address];
            errand->seen[i] |= ((word ^ wish->word) & wish->mask) == 0;
        }
    }
}

void write_rules_end(struct world *world)
{
    const struct passage *passage = &world->passage;
    const struct exchange *exchange = passage->exchange;
    struct errand *errand = passage->errand;
    if (passage->client == NULL && !passage->is_probe &&
        covers(passage->wanted, passage->oven->manual->busy_flag)) {
        unsigned *failed = &passage->oven->failed_flag_polls;
        *failed = exchange->outcome == OUTCOME_OK ? 0 : *failed + 1;
    }
    if (exchange->function == FUNCTION_READ && exchange->outcome == OUTCOME_OK) {
        TAILQ_FOREACH (errand, &passage->oven->errands, link) {
            look_for_effects(errand, exchange);
        }
    } else if (exchange->function != FUNCTION_READ && exchange_was_sent(exchange) &&
               errand != NULL) {
        int index = wish_of(errand, exchange);
        errand->writes++;
        passage->oven->written_at = world->now;
        if (index >= 0) {
            errand->sent[index]++;
            errand->seen[index] = false;
        }
    }
}
