/* What observers and readers are told, against a mirror of what the wire has shown. */
#include <math.h>

#include "gateway/base/memory.h"
#include "tests/unit/day/rules.h"

#define HEARTBEAT SECONDS(10)

static void on_availability(void *context, const struct chamber *chamber)
{
    struct oven *oven = context;
    struct world *world = oven->world;
    oven->online = chamber_is_online(chamber);
    world->report.outages += !oven->online && oven->given_up;
    world_trace(world, "%2u is %s", oven->address, oven->online ? "online" : "offline");
    if (oven->online) {
        JUDGE(world, RULE_OFFLINE, oven->answers && oven->state_at == world->now,
              "%u is online without a fresh state", oven->address);
        return;
    }
    /* A controller that refuses its live values is of no more use than a silent one. */
    JUDGE(world, RULE_OFFLINE, !oven->answers || oven->refused_at >= oven->online_since,
          "%u is offline after %u failures", oven->address, oven->failures);
}

static void on_samples(void *context, const struct chamber *chamber, const struct changes *changes)
{
    struct oven *oven = context;
    struct world *world = oven->world;
    oven->seq += changes->state;
    JUDGE(world, RULE_HEARTBEAT, chamber_status(chamber)->seq == oven->seq, "%u skips a number",
          oven->address);
    oven->state_at = changes->state || changes->heartbeat ? world->now : oven->state_at;
    oven->online_since = oven->online ? oven->online_since : world->now;
}

void report_rules_observe(struct oven *oven)
{
    oven->observer =
        (struct chamber_observer){.on_availability = on_availability, .on_samples = on_samples};
    oven->temperature = point_map_find(chamber_points(oven->chamber), "loops/temperature/value");
    chamber_observe(oven->chamber, &oven->observer, oven);
}

void report_rules_end(struct world *world)
{
    const struct passage *passage = &world->passage;
    const struct exchange *exchange = passage->exchange;
    struct oven *oven = passage->oven;
    if (exchange->function == FUNCTION_WRITE && exchange->outcome == OUTCOME_OK) {
        oven->mirror[exchange->range.address].acknowledged = exchange->words[0];
    }
    if (exchange->function != FUNCTION_READ || passage->is_probe) {
        return;
    }
    oven->refused_at = exchange->outcome != OUTCOME_OK ? world->now : oven->refused_at;
    for (unsigned address = passage->wanted.address; address < range_end(passage->wanted);
         address++) {
        uint16_t word = exchange->words[address - exchange->range.address];
        oven->mirror[address].tried_at = world->now;
        if (exchange->outcome == OUTCOME_OK) {
            unsigned long number = passage->errand != NULL ? passage->errand->number : 0;
            oven->mirror[address] = (struct mirrored){world->now, world->now, number, word, word};
        }
    }
}

static void judge_temperature(struct world *world, const struct oven *oven)
{
    const struct mirrored *mirrored = &oven->mirror[oven->manual->values.address];
    struct value value = chamber_sample(oven->chamber, oven->temperature)->value;
    if (value.kind != VALUE_NULL) {
        JUDGE(world, RULE_TRUTH,
              mirrored->read_at >= oven->answers_since &&
                  lround(value.number * pow(10, oven->decimals)) == (int16_t)mirrored->word,
              "%u shows %g; its register gave %d, %.1f s ago", oven->address, value.number,
              (int16_t)mirrored->word, in_seconds(world->now - mirrored->read_at));
    }
}

void report_rules_step(struct world *world)
{
    nanos timeout = share_rules_worst_round(world, false);
    for (size_t i = 0; i < world->oven_count; i++) {
        const struct oven *oven = &world->ovens[i];
        if (oven->online) {
            JUDGE(world, RULE_HEARTBEAT, world->now - oven->state_at <= HEARTBEAT,
                  "%u has had no state for 10 s", oven->address);
        }
        if (oven->online && oven == world->passage.oven) {
            judge_temperature(world, oven);
        }
        if (oven->answers && !oven->online) {
            nanos since = later(oven->answers_since, oven->refused_at);
            JUDGE(world, RULE_STARVATION, world->now - since <= timeout,
                  "%u answers, and is still offline", oven->address);
        }
        if (oven->reading.asked_at != NEVER) {
            JUDGE(world, RULE_ANSWER,
                  world->now - later(oven->reading.asked_at, oven->loading_at) <= timeout,
                  "%u: a reader has no answer", oven->address);
        }
    }
}

void report_rules_read(struct register_read *read, const struct error *error)
{
    struct oven *oven = CONTAINER_OF(read, struct reading, read)->oven;
    struct world *world = oven->world;
    JUDGE(world, RULE_ANSWER, oven->reading.asked_at != NEVER, "%u: a reader is answered twice",
          oven->address);
    oven->reading.asked_at = NEVER;
    for (unsigned i = 0; error == NULL && i < read->count; i++) {
        unsigned address = read->address + i;
        const struct mirrored *mirrored = &oven->mirror[address];
        bool shows_load = address == oven->manual->busy_flag && read->words[i] == 1;
        JUDGE(world, RULE_TRUTH,
              oven->online && mirrored->read_at >= oven->answers_since &&
                  (read->words[i] == mirrored->word || read->words[i] == mirrored->acknowledged ||
                   shows_load),
              "%u: a reader gets %u from register %u, which gave %u, %.1f s ago", oven->address,
              read->words[i], address, mirrored->word, in_seconds(world->now - mirrored->read_at));
    }
}
