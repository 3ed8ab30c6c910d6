/* Whose turn it is, and what a client is answered. */
#include <string.h>

#include "tests/unit/day/actors.h"
#include "tests/unit/day/rules.h"

/* After this, commands have their full credit again and a controller its whole allowance. */
#define CALM SECONDS(15)
#define LONGEST_COMMAND SECONDS(60) /* past its deadline */
#define LONGEST_LOAD SECONDS(1800)

void request_rules_open(struct oven *oven, struct errand *errand)
{
    struct world *world = oven->world;
    errand->number = ++world->report.requests;
    errand->given_at = world->now;
    errand->alone = errand->client->open_errands++ == 0;
    errand->on_calm_line = world->now - later(world->commanded_at, world->failed_at) > CALM;
    TAILQ_INSERT_TAIL(&oven->errands, errand, link);
    world_trace(world, "%2u is given #%lu by client %td: %s%s", oven->address, errand->number,
                errand->client - world->clients, errand->what,
                errand->forbidden ? " (forbidden)" : "");
}

static bool holds_profile(const struct oven *oven, const char *name)
{
    struct series layout = oven->manual->name;
    for (size_t i = 0; name[i] != '\0'; i++) {
        uint16_t word = site_register(oven, (uint16_t)(layout.address + i / layout.stride));
        if ((char)(word >> 8 * (i % layout.stride)) != name[i]) {
            return false;
        }
    }
    return true;
}

/* A load that has arrived queues again to be started. */
static bool awaits_its_start(const struct oven *oven, const struct errand *errand)
{
    return errand->loads && errand->wish_count > 0 && errand->sent[errand->wish_count - 1] == 0 &&
           holds_profile(oven, errand->profile_name);
}

/* The one that has begun, or else the client's oldest of that kind. */
static struct errand *errand_of(const struct passage *passage)
{
    struct errand *next = NULL;
    struct errand *errand = NULL;
    TAILQ_FOREACH (errand, &passage->oven->errands, link) {
        if (errand->client != passage->client || errand->cancels) {
            continue;
        }
        if (errand->begun && errand->stops == passage->is_stop) {
            return errand;
        }
        next = next == NULL && errand->stops == passage->is_stop ? errand : next;
    }
    return next;
}

/* On one controller, as `first` begins. */
static void judge_turn(struct world *world, const struct errand *first)
{
    struct errand *other = NULL;
    TAILQ_FOREACH (other, &world->passage.oven->errands, link) {
        if (other == first || other->begun) {
            continue;
        }
        if (other->client == first->client) {
            /* Its client has had a turn, even if it spent that on a stop. */
            memset(other->overtaken_by, 0, sizeof other->overtaken_by);
        }
        if (other->stops != first->stops) {
            JUDGE(world, RULE_STOP_FIRST, first->stops, "#%lu goes before the stop #%lu",
                  first->number, other->number);
        } else if (other->alone && other->client != first->client && !first->relays) {
            unsigned times = ++other->overtaken_by[first->client - world->clients];
            JUDGE(world, RULE_TURNS, times <= 2, "#%lu is one client's third to go before #%lu",
                  first->number, other->number);
        }
    }
}

/* While exchanges fail, live polls of other controllers may go first to test the line, for 5 s. */
static bool checks_line(const struct world *world)
{
    const struct passage *passage = &world->passage;
    return passage->is_live && passage->oven->failures == 0 && world->unanswered_for > 0 &&
           world->unanswered_for < SECONDS(5) + world->timeout;
}

static void judge_precedence(struct world *world)
{
    if (checks_line(world)) {
        return;
    }
    for (size_t i = 0; i < world->oven_count; i++) {
        struct errand *errand = TAILQ_FIRST(&world->ovens[i].errands);
        if (errand != NULL && errand->on_calm_line && !errand->begun) {
            JUDGE(world, RULE_COMMAND_FIRST, world->passage.client != NULL,
                  "a poll goes before #%lu", errand->number);
            errand->on_calm_line = false;
        }
    }
}

void request_rules_begin(struct world *world)
{
    struct passage *passage = &world->passage;
    judge_precedence(world);
    if (passage->client == NULL) {
        return;
    }
    struct errand *errand = passage->errand = errand_of(passage);
    JUDGE(world, RULE_ASKED_FOR, errand != NULL, "%u: an exchange for a client without an order",
          passage->oven->address);
    if (errand == NULL) {
        return;
    }
    const struct errand *other = NULL;
    TAILQ_FOREACH (other, &passage->oven->errands, link) {
        JUDGE(world, RULE_UNBROKEN,
              other == errand || !other->begun || awaits_its_start(passage->oven, other),
              "#%lu comes between the exchanges of #%lu", errand->number, other->number);
    }
    if (!errand->begun) {
        judge_turn(world, errand);
    }
    errand->begun = true;
}

void request_rules_step(struct world *world)
{
    for (size_t i = 0; i < world->oven_count; i++) {
        struct oven *oven = &world->ovens[i];
        const struct errand *errand = NULL;
        TAILQ_FOREACH (errand, &oven->errands, link) {
            bool may_last = errand->begun || errand->cancels;
            nanos timeout = errand->loads ? LONGEST_LOAD : may_last ? LONGEST_COMMAND : 0;
            JUDGE(world, RULE_ANSWER, world->now <= errand->deadline + timeout + MILLISECONDS(5),
                  "#%lu has no result", errand->number);
            world->commanded_at = world->disturbed_at = world->now;
            oven->loading_at = errand->loads ? world->now : oven->loading_at;
        }
    }
    for (size_t i = 0; i < world->client_count; i++) {
        struct oven *oven = world->clients[i].relays_to;
        if (oven != NULL) {
            oven->loading_at = world->commanded_at = world->disturbed_at = world->now;
        }
    }
}

static void judge_success(struct oven *oven, const struct errand *errand)
{
    struct world *world = oven->world;
    world->report.done_requests++;
    JUDGE(world, RULE_ANSWER, !errand->forbidden, "#%lu is forbidden, and ok", errand->number);
    for (size_t i = 0; i < errand->wish_count; i++) {
        JUDGE(world, RULE_CONFIRMED,
              errand->wishes[i].mask != 0 ? errand->seen[i] : errand->sent[i],
              "#%lu is ok, but register %u has not shown it", errand->number,
              errand->wishes[i].address);
    }
    if (errand->profile_name[0] != '\0') {
        world->report.loaded_profiles++;
        JUDGE(world, RULE_CONFIRMED, holds_profile(oven, errand->profile_name),
              "#%lu is ok, but the controller holds another profile", errand->number);
    }
}

static void judge_failure(struct oven *oven, const struct errand *errand, const struct error *error)
{
    struct world *world = oven->world;
    if (strstr(error->message, "nothing was written") != NULL && errand->profile_name[0] == '\0') {
        JUDGE(world, RULE_ANSWER, errand->writes == 0, "#%lu wrote, and is told: %s",
              errand->number, error->message);
    }
    if (error->code == ERROR_UNKNOWN_OUTCOME || error->code == ERROR_NOT_APPLIED) {
        JUDGE(world, RULE_ANSWER, errand->writes > 0, "#%lu did not write, and is told: %s",
              errand->number, error->message);
    }
    if (error->code == ERROR_EXPIRED && !errand->loads) {
        JUDGE(world, RULE_DEADLINE, world->now >= errand->deadline, "#%lu expires early",
              errand->number);
    }
}

void request_rules_result(void *context, const struct result *result)
{
    struct errand *errand = context;
    struct oven *oven = errand->oven;
    struct world *world = oven->world;
    world_trace(world, "%2u answers #%lu: %s", oven->address, errand->number,
                result->error != NULL ? result->error->message : "ok");
    if (result->error == NULL) {
        judge_success(oven, errand);
    } else {
        judge_failure(oven, errand, result->error);
    }
    struct client *client = errand->client;
    if (errand->relays) {
        client->awaits_result = false;
        client->relays_to = result->error == NULL ? client->relays_to : NULL;
    }
    client->open_errands--;
    world->passage.errand = world->passage.errand == errand ? NULL : world->passage.errand;
    TAILQ_REMOVE(&oven->errands, errand, link);
    free(errand);
}
