/* The clock of a day, and its weather. */
#include <math.h>
#include <stdarg.h>

#include "gateway/base/memory.h"
#include "gateway/bus/schedule/scheduler.h"
#include "tests/unit/day/actors.h"
#include "tests/unit/day/rules.h"

#define LONGEST_WAKE_DELAY MILLISECONDS(2)
#define RELAY_INTERVAL MILLISECONDS(700)

enum {
    ACT_REQUEST,
    ACT_FLOOD,
    ACT_READ,
    ACT_MISHAP,
    ACT_RELAY,
    ACT_COUNT,
};

struct agenda {
    nanos acts[ACT_COUNT];
    nanos scheduler;
    nanos mending;
};

const char *rule_text(enum rule rule)
{
    static const char *const texts[] = {
#define X(constant, text) text,
        DAY_RULES(X)
#undef X
    };
    return texts[rule];
}

void world_blame(struct world *world, enum rule rule, const char *format, ...)
{
    struct day_report *report = &world->report;
    if (report->broken) {
        return;
    }
    report->broken = true;
    report->rule = rule;
    report->broken_at = world->now;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(report->detail, sizeof report->detail, format, arguments);
    va_end(arguments);
}

static bool is_tracing(const struct world *world)
{
    return world->setup->trace != NULL && world->now >= world->setup->trace_from &&
           !world->report.broken;
}

void world_trace(const struct world *world, const char *format, ...)
{
    if (!is_tracing(world)) {
        return;
    }
    va_list arguments;
    va_start(arguments, format);
    fprintf(world->setup->trace, "%10.3f ", in_seconds(world->now));
    vfprintf(world->setup->trace, format, arguments);
    fputc('\n', world->setup->trace);
    va_end(arguments);
}

/* A quarter of the spells are calm, and long enough to show that the periods hold. */
static struct weather draw_weather(struct world *world)
{
    static const nanos request_intervals[] = {SECONDS(2), SECONDS(8), SECONDS(40)};
    static const double fault_rates[] = {0, 0, 0.02, 0.15};
    struct weather weather = {world->now + SECONDS(pick(world, 200, 700)), NEVER, NEVER, NEVER,
                              .mishap_interval = NEVER};
    if (happens(world, 0.25)) {
        return weather;
    }
    weather.until = world->now + SECONDS(pick(world, 30, 300));
    weather.request_interval = PICK_FROM(world, request_intervals);
    weather.flood_interval = happens(world, 0.3) ? MILLISECONDS(pick(world, 50, 600)) : NEVER;
    weather.flooded_ovens = (size_t)pick(world, 1, (long)world->oven_count);
    weather.flood_of_stops = happens(world, 0.15);
    weather.read_interval = happens(world, 0.3) ? SECONDS(3) : NEVER;
    weather.mishap_interval = happens(world, 0.6) ? SECONDS(pick(world, 5, 60)) : NEVER;
    weather.fault_rate = PICK_FROM(world, fault_rates);
    return weather;
}

static nanos next_act(struct world *world, int act)
{
    const struct weather *weather = &world->weather;
    const nanos means[] = {weather->request_interval, weather->flood_interval,
                           weather->read_interval, weather->mishap_interval, RELAY_INTERVAL};
    if (means[act] == NEVER) {
        return NEVER;
    }
    return world->now + 1 + (nanos)(-log(1 - erand48(world->chance)) * (double)means[act]);
}

static void act(struct world *world, struct agenda *agenda)
{
    static void (*const acts[])(struct world *) = {clients_request, clients_flood, clients_read,
                                                   mishaps_strike, clients_relay};
    bool changes = world->now >= world->weather.until;
    if (changes) {
        world->weather = draw_weather(world);
    }
    for (int i = 0; i < ACT_COUNT; i++) {
        if (world->now >= agenda->acts[i]) {
            acts[i](world);
        }
        if (changes || world->now >= agenda->acts[i]) {
            agenda->acts[i] = next_act(world, i);
        }
    }
    agenda->mending = mishaps_mend(world);
}

static struct passage labelled(struct world *world, struct exchange *exchange)
{
    const struct turn *turn = scheduler_turn(world->scheduler);
    /* A command's read is replaced by a probe where it could be mistaken for an earlier one. */
    const struct job *job = turn->job;
    const struct job *active = device_jobs(turn->device)->active;
    if (turn->kind == TURN_PROBE && active != NULL && active->pressing) {
        job = active;
    }
    struct passage passage = {
        .exchange = exchange,
        .oven = &world->ovens[exchange->device - 1],
        .began = world->now,
        .wanted = turn->window.range,
        .for_reader = turn->window.on_request,
        .is_stop = job != NULL && job->stops,
        .is_probe = turn->kind == TURN_PROBE,
        .for_slow_field = turn->for_slow_field,
        .is_live = turn->kind == TURN_LIVE_POLL,
    };
    for (size_t i = 0; job != NULL && i < world->client_count; i++) {
        passage.client = job->client == &world->clients[i] ? &world->clients[i] : passage.client;
    }
    return passage;
}

static void trace_passage(const struct world *world)
{
    static const char *const outcomes[] = {"ok",       "exception", "silence", "corrupt",
                                           "mismatch", "echo",      "noise",   "no port"};
    const struct passage *passage = &world->passage;
    const struct exchange *exchange = passage->exchange;
    bool is_write = exchange->function == FUNCTION_WRITE;
    world_trace(world, "%2u %s %u%c%d for %s #%lu: %s in %.3f s", exchange->device,
                exchange->function == FUNCTION_READ ? "read" : "write", exchange->range.address,
                is_write ? '=' : '+',
                is_write ? (int16_t)exchange->words[0] : exchange->range.count,
                passage->client != NULL ? "order"
                : passage->is_probe     ? "probe"
                : passage->is_live      ? "live poll"
                                        : "slow poll",
                passage->errand != NULL ? passage->errand->number : 0, outcomes[exchange->outcome],
                in_seconds(exchange->ended - world->now));
}

static void begin(struct world *world, struct exchange *exchange)
{
    JUDGE(world, RULE_PAUSE, world->passage.exchange == NULL, "two exchanges at once");
    JUDGE(world, RULE_ASKED_FOR, exchange->device >= 1 && exchange->device <= world->oven_count,
          "an exchange with address %u", exchange->device);
    if (world->report.broken) {
        abort(); /* the scheduler can no longer be stopped */
    }
    world->passage = labelled(world, exchange);
    request_rules_begin(world);
    bus_rules_begin(world);
    write_rules_begin(world);
    wire_carry(world);
    trace_passage(world);
}

static void finish(struct world *world)
{
    world->report.exchanges++;
    world->report.failed_exchanges += world->passage.exchange->outcome != OUTCOME_OK;
    share_rules_end(world);
    bus_rules_end(world);
    write_rules_end(world);
    report_rules_end(world);
    scheduler_finish(world->scheduler);
    bus_rules_after(world);
    world->passage.exchange = NULL;
    world->woken = true;
}

/* The scheduler is asked only when it has said so, and a little late, as by a real timer. */
static void step(struct world *world, struct agenda *agenda)
{
    act(world, agenda);
    while (world->woken || world->now >= agenda->scheduler) {
        world->woken = false;
        struct exchange *exchange =
            scheduler_next(world->scheduler, world->now, &agenda->scheduler);
        agenda->scheduler = later(agenda->scheduler, world->now + 1);
        agenda->scheduler += pick(world, 0, LONGEST_WAKE_DELAY);
        if (exchange != NULL) {
            begin(world, exchange);
        }
    }
    share_rules_step(world);
    request_rules_step(world);
    report_rules_step(world);

    const struct exchange *under_way = world->passage.exchange;
    nanos next = earlier(earlier(agenda->scheduler, agenda->mending), world->weather.until);
    for (int i = 0; i < ACT_COUNT; i++) {
        next = earlier(next, agenda->acts[i]);
    }
    world->now = under_way != NULL ? earlier(next, under_way->ended) : next;
    if (under_way != NULL && world->now == under_way->ended) {
        finish(world);
    }
}

static void stop(struct world *world)
{
    if (world->passage.exchange != NULL) {
        world->now = world->passage.exchange->ended;
        finish(world);
    }
    for (size_t i = 0; i < world->oven_count; i++) {
        world->ovens[i].answers = false;
    }
    scheduler_stop(world->scheduler, world->now);
    for (size_t i = 0; i < world->oven_count; i++) {
        const struct oven *oven = &world->ovens[i];
        JUDGE(world, RULE_ANSWER, TAILQ_EMPTY(&oven->errands) && oven->reading.asked_at == NEVER,
              "%u: a request was left unanswered at the end", oven->address);
    }
}

struct day_report day_run(const struct day_setup *setup)
{
    struct world *world = allocate(1, sizeof *world);
    unsigned scattered = setup->seed * 2654435761U;
    world->setup = setup;
    world->chance[1] = (unsigned short)scattered;
    world->chance[2] = (unsigned short)(scattered >> 16U);
    world->commanded_at = LONG_AGO;
    site_build(world);

    struct agenda agenda = {.acts = {NEVER, NEVER, NEVER, NEVER, NEVER}};
    while (world->now < setup->duration && !world->report.broken) {
        step(world, &agenda);
    }
    stop(world);
    site_demolish(world);
    struct day_report report = world->report;
    free(world);
    return report;
}
