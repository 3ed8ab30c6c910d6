/* A random line: its chambers, their controllers, and the configuration that describes them. */
#include <assert.h>
#include <stdarg.h>
#include <string.h>
#include <unistd.h>

#include "drivers/simulator/commands.h"
#include "gateway/base/memory.h"
#include "gateway/bus/schedule/scheduler.h"
#include "tests/unit/day/actors.h"
#include "tests/unit/day/rules.h"

enum {
    CLOCK_AT_START = 1797843600
};

static const char *const loop_names[] = {"temperature", "humidity", "altitude", "product"};

/* Models that can share a line. The seed takes each mix in turn. */
static const char *const mixes[][3] = {
    {"ezt-570i", "ezt-570i", "ezt-570i"},          {"ezt-570s", "ezt-570s", "ezt-570s"},
    {"ezt-570s", "ezt-570i", "ezt-430i"},          {"ezt-430i", "ezt-430i", "ezt-430i"},
    {"ezt-430i-f4", "ezt-430i-f4", "ezt-430i-f4"},
};

void site_tell(struct oven *oven, const char *format, ...)
{
    char command[128];
    int length = snprintf(command, sizeof command, "%u ", oven->address);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(command + length, sizeof command - (size_t)length, format, arguments);
    va_end(arguments);
    world_trace(oven->world, "simulator: %s", command);

    struct sim_text answer = {0};
    sim_command_run(&oven->world->simulator, command, oven->world->now, &answer);
    assert(strncmp(answer.chars, "ok", 2) == 0);
}

uint16_t site_register(const struct oven *oven, uint16_t address)
{
    sim_controller_advance(oven->controller, oven->world->now);
    const struct sim_core *core = oven->controller->state;
    return core->registers[address];
}

/* Takes over `value`. */
static void set_key(struct oven *oven, const char *key, char *value)
{
    struct sim_text error = {0};
    bool taken =
        oven->controller->model->behaviour->configure(oven->controller->state, key, value, &error);
    assert(taken);
    free(value);
}

static void fit_loops(struct oven *oven, FILE *json)
{
    char kinds[64] = "";
    fputs(", \"loops\": [", json);
    for (size_t i = 0; i < oven->loops; i++) {
        assert(i < COUNT_OF(loop_names));
        fprintf(json, "%s{\"name\": \"%s\"", i > 0 ? ", " : "", loop_names[i]);
        if (i == 0 && oven->bounded) {
            fprintf(json, ", \"min\": %d, \"max\": %d", BOUNDED_LOW, BOUNDED_HIGH);
        }
        if (oven->manual->family == FAMILY_430) {
            fprintf(json, ", \"decimals\": %u", oven->decimals);
        }
        fputs("}", json);
        size_t length = strlen(kinds);
        snprintf(kinds + length, sizeof kinds - length, "%s%s", i > 0 ? "+" : "", loop_names[i]);
    }
    fputs("]", json);
    set_key(oven, "loops", text_format("%s", kinds));
}

static void fit_570(struct world *world, struct oven *oven, FILE *json)
{
    static const size_t loops[] = {1, 2, 2, 2, 4};
    oven->loops = PICK_FROM(world, loops);
    oven->decimals = 1;
    fputs(", \"events\": [\"chamber\", \"aux_cool\", \"purge\"]", json);
    set_key(oven, "events", text_format("1+3+4"));
    set_key(oven, "customer_events", text_format("0"));
    if (happens(world, 0.2)) {
        fputs(", \"monitors\": [\"left\", \"right\"]", json);
        set_key(oven, "monitors", text_format("2"));
    }
    if (happens(world, 0.2)) {
        fputs(", \"options\": [\"defrost\", \"condensation\"]", json);
        set_key(oven, "options", text_format("defrost+condensation"));
    }
    if (world->aligned) {
        site_tell(oven, "aligned on");
    }
}

static void fit_430(struct world *world, struct oven *oven, FILE *json)
{
    oven->loops = (size_t)pick(world, 1, 2);
    oven->decimals = (unsigned)pick(world, 0, 2);
    set_key(oven, "decimals", text_format("%u", oven->decimals));
    fputs(", \"events\": [\"chamber\", null, \"aux_cool\", \"purge\"]", json);
    if (oven->manual->family == FAMILY_430) {
        fprintf(json, ", \"program_codes\": {\"hold\": %d, \"stop\": %d}", SIMULATED_HOLD_CODE,
                SIMULATED_STOP_CODE);
    }
}

static void add_oven(struct world *world, struct oven *oven, const char *model, FILE *json)
{
    static const int poll_ms[] = {500, 1000, 1000, 1000, 3000, 20000};
    struct sim_text error = {0};
    oven->world = world;
    oven->address = (uint8_t)(oven - world->ovens + 1);
    oven->manual = manual_of(model);
    oven->bounded = happens(world, 0.4);
    oven->read_only = oven->address > 1 && happens(world, 0.1);
    oven->allow_limit_changes = happens(world, 0.3);
    oven->poll_period = MILLISECONDS(PICK_FROM(world, poll_ms));
    oven->controller = sim_line_add(&world->simulator, oven->address,
                                    sim_model_named(model, &error), CLOCK_AT_START, &error);
    assert(oven->manual != NULL && oven->controller != NULL);
    world->pause = later(world->pause, oven->manual->pause);

    fprintf(json,
            "{\"name\": \"oven%u\", \"address\": %u, \"model\": \"%s\", \"poll_ms\": %d, "
            "\"read_only\": %s, \"allow_limit_changes\": %s",
            oven->address, oven->address, model, (int)(oven->poll_period / MILLISECONDS(1)),
            oven->read_only ? "true" : "false", oven->allow_limit_changes ? "true" : "false");
    (oven->manual->family == FAMILY_570 ? fit_570 : fit_430)(world, oven, json);
    fit_loops(oven, json);
    fputs("}", json);
}

static void draw_line(struct world *world, FILE *json)
{
    static const size_t sizes[] = {1, 2, 3, 4, 6, 8, 8, 12, 31};
    static const int timeouts_ms[] = {300, 1000, 1000};
    const char *const *mix = mixes[world->setup->seed % COUNT_OF(mixes)];
    world->oven_count = PICK_FROM(world, sizes);
    world->client_count = (size_t)pick(world, 2, MAX_CLIENTS);
    world->timeout = MILLISECONDS(PICK_FROM(world, timeouts_ms));
    world->turnaround = MILLISECONDS(pick(world, 2, 30));
    world->aligned = happens(world, 0.2);
    fprintf(json,
            "{\"name\": \"day\", \"buses\": [{\"name\": \"line\", \"port\": \"none\", "
            "\"timeout_ms\": %d, \"aligned_reads\": %s, \"chambers\": [",
            (int)(world->timeout / MILLISECONDS(1)), world->aligned ? "true" : "false");
    for (size_t i = 0; i < world->oven_count; i++) {
        fputs(i > 0 ? ", " : "", json);
        add_oven(world, &world->ovens[i], mix[i % COUNT_OF(mixes[0])], json);
    }
    fputs("]}]}", json);
    snprintf(world->report.rig, sizeof world->report.rig, "%zu x %s%s%s, %zu clients",
             world->oven_count, mix[0], strcmp(mix[0], mix[1]) != 0 ? " and others" : "",
             world->aligned ? ", aligned" : "", world->client_count);
}

static void wake(void *context)
{
    struct world *world = context;
    world->woken = true;
}

static void start_gateway(struct world *world)
{
    const struct bus_config *bus = &world->config->buses[0];
    world->line = bus->line;
    world->scheduler = scheduler_create(&world->line, wake, world);
    for (size_t i = 0; i < world->oven_count; i++) {
        struct oven *oven = &world->ovens[i];
        oven->config = bus->chambers[i];
        if (world->setup->sabotage != NULL) {
            world->setup->sabotage(&world->line, &oven->config);
        }
        oven->chamber = chamber_create(&oven->config, world->scheduler,
                                       (struct chamber_past){.first_seq = 1}, 0);
        oven->recovers_at = NEVER;
        oven->reading = (struct reading){.oven = oven, .asked_at = NEVER};
        TAILQ_INIT(&oven->errands);
        report_rules_observe(oven);
    }
}

void site_build(struct world *world)
{
    sim_line_init(&world->simulator, 0, 0, (struct sim_observer){0}, 0);
    char path[] = P_tmpdir "/day-XXXXXX";
    FILE *json = must_have(fdopen(mkstemp(path), "w"));
    draw_line(world, json);
    fclose(json);
    world->config = must_have(config_load(path, stderr));
    unlink(path);
    start_gateway(world);
}

void site_demolish(struct world *world)
{
    for (size_t i = 0; i < world->oven_count; i++) {
        chamber_destroy(world->ovens[i].chamber, world->now);
    }
    scheduler_destroy(world->scheduler);
    sim_line_release(&world->simulator);
    config_free(world->config);
}
