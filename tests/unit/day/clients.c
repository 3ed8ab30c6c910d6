/* Clients that give sound requests, forbidden ones and far too many, and that read registers. */
#include <math.h>
#include <string.h>

#include "gateway/base/memory.h"
#include "gateway/bus/schedule/scheduler.h"
#include "tests/unit/day/actors.h"
#include "tests/unit/day/rules.h"

enum {
    MOST_STEPS = 7
};

/* A request in the making. */
struct draft {
    struct world *world;
    struct oven *oven;
    struct errand *errand;
    struct assignment assignments[3];
    size_t count;
};

static const char *const setpoint_paths[COMMANDED_LOOPS] = {"loops/temperature/setpoint",
                                                            "loops/humidity/setpoint"};
static const char *const event_paths[] = {"events/chamber", "events/humidity", "events/aux_cool",
                                          "events/purge"};

static struct draft draft_for(struct oven *oven, struct client *client, const char *what)
{
    struct world *world = oven->world;
    struct errand *errand = allocate(1, sizeof *errand);
    errand->oven = oven;
    errand->what = what;
    errand->client = client;
    errand->forbidden = oven->read_only;
    errand->deadline = world->now + (happens(world, 0.1) ? MILLISECONDS(pick(world, 1, 3000))
                                                         : REQUEST_DEFAULT_TIMEOUT);
    return (struct draft){world, oven, .errand = errand};
}

static bool only_switches_off(const struct oven *oven, const struct errand *errand)
{
    bool is_event = false;
    for (size_t i = 0; i < COUNT_OF(event_paths); i++) {
        is_event |= errand->wishes[0].address == series_at(oven->manual->events, i);
    }
    return is_event && errand->wish_count == 1 && errand->wishes[0].word == 0;
}

static size_t waiting_stops(const struct oven *oven)
{
    return device_jobs(scheduler_device(oven->world->scheduler, oven->address))->stops;
}

/* Only a switch-off may go first like a stop, and it must if the event was last seen on. */
static void judge_precedence(const struct draft *draft, unsigned long number, size_t stops_before)
{
    struct errand *errand = NULL;
    TAILQ_FOREACH (errand, &draft->oven->errands, link) {
        if (errand->number == number) {
            const struct wish *wish = &errand->wishes[0];
            bool is_off = only_switches_off(draft->oven, errand);
            bool is_on = (draft->oven->mirror[wish->address].acknowledged & wish->mask) != 0;
            errand->stops = waiting_stops(draft->oven) > stops_before;
            JUDGE(draft->world, RULE_STOP_FIRST, errand->stops ? is_off : !(is_off && is_on),
                  "#%lu has the wrong precedence", number);
        }
    }
}

/* From here on the errand is the checker's, and may end at any time. */
static struct request signed_request(const struct draft *draft)
{
    struct errand *errand = draft->errand;
    request_rules_open(draft->oven, errand);
    return (struct request){{"day", errand->client},
                            errand->deadline,
                            .reply = {request_rules_result, .context = errand}};
}

static void wish(struct draft *draft, struct wish wish)
{
    draft->errand->wishes[draft->errand->wish_count++] = wish;
}

static void wish_command(struct draft *draft, const struct manual_command *command)
{
    for (size_t i = 0; i < command->wish_count; i++) {
        wish(draft, command->wishes[i]);
    }
}

/* The text has one digit more than the register, so that it must be rounded. */
static void assign_number(struct draft *draft, const char *path, uint16_t address, long steps)
{
    int decimals = (int)draft->oven->decimals + 1;
    double number = (double)(10 * steps + pick(draft->world, -4, 4)) / pow(10, decimals);
    struct assignment *assignment = &draft->assignments[draft->count++];
    *assignment = (struct assignment){path, value_text("%.*f", decimals, number)};
    assignment->value.kind = VALUE_PLAIN;
    wish(draft, (struct wish){address, (uint16_t)steps, .mask = UINT16_MAX});
}

static long steps_of(const struct oven *oven, long number)
{
    return number * lround(pow(10, oven->decimals));
}

/* Some lie beyond the limits, and a few would come within them if they wrapped. */
static void assign_setpoint(struct draft *draft, size_t loop)
{
    const struct oven *oven = draft->oven;
    long steps = pick(draft->world, steps_of(oven, loop == 0 ? -60 : 0),
                      steps_of(oven, loop == 0 ? 170 : 100));
    if (happens(draft->world, 0.02)) {
        steps += UINT16_MAX + 1;
        draft->errand->forbidden = true;
    }
    draft->errand->forbidden |=
        loop == 0 && oven->bounded &&
        (steps < steps_of(oven, BOUNDED_LOW) || steps > steps_of(oven, BOUNDED_HIGH));
    assign_number(draft, setpoint_paths[loop], series_at(oven->manual->setpoints, loop), steps);
}

static void assign_event(struct draft *draft)
{
    struct series events = draft->oven->manual->events;
    size_t position = (size_t)pick(draft->world, 0, COUNT_OF(event_paths) - 1);
    bool on = happens(draft->world, 0.5);
    uint16_t bit = (uint16_t)(events.stride == 0 ? 1U << position : 1U);
    draft->errand->forbidden |= position == UNFITTED_EVENT;
    draft->assignments[draft->count++] = (struct assignment){event_paths[position], value_bool(on)};
    wish(draft, (struct wish){series_at(events, position), on ? bit : 0,
                              .mask = events.stride == 0 ? bit : UINT16_MAX});
}

static void give_set(struct oven *oven, struct client *client)
{
    struct draft draft = draft_for(oven, client, "set");
    for (size_t loop = 0; loop < COMMANDED_LOOPS && loop < oven->loops; loop++) {
        if (happens(draft.world, 0.5)) {
            assign_setpoint(&draft, loop);
        }
    }
    if (draft.count == 0 || happens(draft.world, 0.3)) {
        assign_event(&draft);
    }
    struct request request = signed_request(&draft);
    size_t stops = waiting_stops(oven);
    request_set(oven->chamber, &request, draft.assignments, draft.count, draft.world->now);
    judge_precedence(&draft, draft.world->report.requests, stops);
}

static void give_limit(struct oven *oven, struct client *client)
{
    struct draft draft = draft_for(oven, client, "limit");
    draft.errand->forbidden |= !oven->allow_limit_changes || oven->manual->family != FAMILY_570;
    assign_number(&draft, "loops/temperature/limit_high", oven->manual->high_limits.address,
                  steps_of(oven, pick(draft.world, 100, 190)));
    struct request request = signed_request(&draft);
    request_set(oven->chamber, &request, draft.assignments, draft.count, draft.world->now);
}

/* As from Modbus-TCP: a set point or an event, or else a register that only the controller sets. */
static void give_raw_write(struct oven *oven, struct client *client)
{
    const struct manual *manual = oven->manual;
    const uint16_t never_written[] = {0, manual->busy_flag, manual->values.address};
    struct draft draft = draft_for(oven, client, "raw write");
    if (happens(draft.world, 0.2)) {
        draft.errand->forbidden = true;
        wish(&draft, (struct wish){PICK_FROM(draft.world, never_written), 1, .mask = UINT16_MAX});
    } else if (happens(draft.world, 0.5)) {
        uint16_t word = (uint16_t)pick(draft.world, 0, steps_of(oven, 100));
        wish(&draft, (struct wish){manual->setpoints.address, word, .mask = UINT16_MAX});
    } else {
        uint16_t mask = manual->events.stride == 0 ? 1 : UINT16_MAX;
        wish(&draft,
             (struct wish){manual->events.address, happens(draft.world, 0.5), .mask = mask});
    }
    struct wish wished = draft.errand->wishes[0];
    struct request request = signed_request(&draft);
    size_t stops = waiting_stops(oven);
    request_write(oven->chamber, &request,
                  &(struct register_write){wished.address, wished.mask, wished.word}, 1,
                  draft.world->now);
    judge_precedence(&draft, draft.world->report.requests, stops);
}

static void give_named_command(struct oven *oven, struct client *client, size_t index)
{
    const struct manual_command *command = &oven->manual->commands[index];
    struct draft draft = draft_for(oven, client, command->name);
    wish_command(&draft, command);
    draft.errand->stops = index == COMMAND_STOP;
    struct request request = signed_request(&draft);
    request_command(oven->chamber, &request, command->name,
                    &(struct assignment){command->argument, value_scaled(1, 0)},
                    command->argument != NULL, draft.world->now);
}

static void give_command(struct oven *oven, struct client *client)
{
    give_named_command(oven, client,
                       (size_t)pick(oven->world, 0, (long)oven->manual->command_count - 1));
}

static void give_cancel(struct oven *oven, struct client *client)
{
    struct draft draft = draft_for(oven, client, COMMAND_CANCEL);
    draft.errand->forbidden = false;
    draft.errand->cancels = true;
    struct request request = signed_request(&draft);
    request_command(oven->chamber, &request, COMMAND_CANCEL, NULL, 0, draft.world->now);
}

/* The number gives its name and its length. Valid until the next call. */
static const struct profile *numbered_profile(unsigned number)
{
    static struct profile profile;
    profile = (struct profile){.step_count = 1 + number % MOST_STEPS};
    snprintf(profile.name, sizeof profile.name, "P%06u", number);
    for (size_t i = 0; i < profile.step_count; i++) {
        profile.steps[i] =
            (struct profile_step){.setpoints = {(double)i + 20}, .seconds = 60, .events = 1};
    }
    return &profile;
}

static unsigned pick_profile(struct world *world)
{
    return (unsigned)pick(world, 0, 999999);
}

/* Of an EZT-430i's blocks only the header is known, and the simulator takes any steps. */
static void encode_block(const struct oven *oven, const struct profile *profile, size_t block,
                         uint16_t words[MAX_BLOCK_WORDS])
{
    if (oven->manual->family == FAMILY_570) {
        oven->config.model->profiles->encode(profile, block, words);
        return;
    }
    memset(words, 0, oven->manual->block_words * sizeof *words);
    if (block == 0) {
        char name[15];
        snprintf(name, sizeof name, "%-14.14s", profile->name);
        words[6] = (uint16_t)profile->step_count;
        for (size_t i = 0; i < 7; i++) {
            words[7 + i] = (uint16_t)(name[2 * i] | name[2 * i + 1] << 8);
        }
    }
}

/* Valid until the next call. */
static struct load load_of(const struct oven *oven, const struct profile *profile)
{
    static uint16_t words[(MOST_STEPS + 1) * MAX_BLOCK_WORDS];
    size_t size = oven->manual->block_words;
    if (oven->manual->family != FAMILY_430) {
        return (struct load){.profile = profile};
    }
    for (size_t block = 0; block <= profile->step_count; block++) {
        encode_block(oven, profile, block, words + block * size);
    }
    return (struct load){.words = words, .rows = profile->step_count + 1, .words_in_row = size};
}

/* Steps that cannot be read cannot be held to a loop's bounds. */
static bool forbids_loads(const struct oven *oven)
{
    return oven->read_only || (oven->bounded && oven->manual->family == FAMILY_430);
}

static void give_load(struct oven *oven, struct client *client)
{
    struct draft draft = draft_for(oven, client, COMMAND_LOAD);
    const struct profile *profile = numbered_profile(pick_profile(draft.world));
    bool starts = happens(draft.world, 0.6);
    if (starts) {
        wish_command(&draft, &oven->manual->commands[COMMAND_START]);
    }
    draft.errand->loads = true;
    draft.errand->forbidden = forbids_loads(oven);
    memcpy(draft.errand->profile_name, profile->name, sizeof draft.errand->profile_name);
    struct request request = signed_request(&draft);
    struct load load = load_of(oven, profile);
    request_load(oven->chamber, &request, &load, &(struct assignment){"start", value_bool(starts)},
                 1, draft.world->now);
}

static void begin_relay(struct oven *oven, struct client *client)
{
    if (client->relays_to == NULL && !client->awaits_result && oven->manual->block_words > 0) {
        client->relays_to = oven;
        client->profile_number = pick_profile(oven->world);
        client->next_block = 0;
    }
}

static void relay_block(struct client *client)
{
    struct oven *oven = client->relays_to;
    const struct profile *profile = numbered_profile(client->profile_number);
    size_t block = client->next_block++;
    size_t size = oven->manual->block_words;
    uint16_t words[MAX_BLOCK_WORDS];
    struct register_write writes[MAX_BLOCK_WORDS];
    encode_block(oven, profile, block, words);
    for (size_t i = 0; i < size; i++) {
        size_t address = oven->manual->profile_area[0].address + block * size + i;
        writes[i] = (struct register_write){(uint16_t)address, UINT16_MAX, words[i]};
    }
    struct draft draft = draft_for(oven, client, "block");
    draft.errand->loads = draft.errand->relays = client->awaits_result = true;
    draft.errand->forbidden = forbids_loads(oven);
    draft.errand->continues_relay = block > 0;
    if (block == profile->step_count) {
        memcpy(draft.errand->profile_name, profile->name, sizeof draft.errand->profile_name);
        client->relays_to = NULL;
    }
    struct request request = signed_request(&draft);
    request_write(oven->chamber, &request, writes, size, draft.world->now);
}

void clients_relay(struct world *world)
{
    for (size_t i = 0; i < world->client_count; i++) {
        struct client *client = &world->clients[i];
        struct oven *oven = client->relays_to;
        if (oven == NULL || client->awaits_result) {
            continue;
        }
        if (happens(world, 0.03)) {
            world_trace(world, "client %zu hangs up", i);
            client->relays_to = NULL;
            chamber_forget_client(oven->chamber, client, world->now);
        } else {
            relay_block(client);
        }
    }
}

void clients_request(struct world *world)
{
    static void (*const kinds[])(struct oven *, struct client *) = {
        give_set,     give_set,     give_set,     give_set,       give_set,       give_command,
        give_command, give_command, give_command, give_raw_write, give_raw_write, give_limit,
        give_load,    give_load,    give_cancel,  begin_relay,
    };
    /* Half go to one chamber, so that they meet there. */
    struct oven *oven = happens(world, 0.5) ? &world->ovens[0] : pick_oven(world);
    struct client *client = &world->clients[pick(world, 0, (long)world->client_count - 1)];
    PICK_FROM(world, kinds)(oven, client);
}

/* The first client floods the first chamber, and the second those after it too. */
void clients_flood(struct world *world)
{
    long last = (long)world->weather.flooded_ovens - 1;
    bool second = last > 0 && happens(world, 0.6);
    struct oven *oven = &world->ovens[second ? pick(world, 1, last) : 0];
    if (world->weather.flood_of_stops) {
        give_named_command(oven, &world->clients[second], COMMAND_STOP);
    } else {
        give_set(oven, &world->clients[second]);
    }
}

void clients_read(struct world *world)
{
    struct oven *oven = pick_oven(world);
    struct reading *reading = &oven->reading;
    if (reading->asked_at != NEVER) {
        return;
    }
    struct range span = PICK_FROM(world, oven->manual->readable);
    long count = pick(world, 1, (long)earlier(span.count, MAX_CLIENT_READ));
    reading->read = (struct register_read){
        .address = (uint16_t)(span.address + pick(world, 0, span.count - count)),
        .count = (uint16_t)count,
        .done = report_rules_read,
    };
    reading->asked_at = world->disturbed_at = world->now;
    world_trace(world, "%2u is asked for %u+%ld", oven->address, reading->read.address, count);
    chamber_read(oven->chamber, &reading->read, world->now);
}
