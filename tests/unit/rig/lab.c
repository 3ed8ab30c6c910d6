#include "tests/unit/rig/lab.h"

#include <stdio.h>
#include <stdlib.h>

#include "gateway/bus/bus.h"
#include "tests/unit/rig/simulation.h"

static struct bus {
    struct line_config config;
    struct scheduler *scheduler;
    struct simulation *simulation;
    bool has_controller[UINT8_MAX + 1];
    struct exchange *under_way;
    struct bus_health health;
} line;

static nanos now = SECONDS(1000);

/* NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp): the linker's name */
nanos __wrap_clock_now(void);
nanos __wrap_clock_now(void)
{
    return now;
}
/* NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */

struct bus *bus_create(uv_loop_t *loop, const struct line_config *config)
{
    (void)loop;
    line = (struct bus){*config, .health.port_open = true};
    line.scheduler = scheduler_create(&line.config, NULL, NULL);
    line.simulation = simulation_create(&line.config, now);
    return &line;
}

struct scheduler *bus_scheduler(struct bus *bus)
{
    return bus->scheduler;
}

void bus_hold(struct bus *bus, nanos until)
{
    scheduler_hold(bus->scheduler, until);
}

void bus_set_gap(struct bus *bus, const struct line_config *config)
{
    bus->config.gap = config->gap;
    bus->config.gap_is_given = config->gap_is_given;
}

const struct bus_health *bus_health(const struct bus *bus)
{
    return &bus->health;
}

bool bus_is_hung(const struct bus *bus, nanos when)
{
    (void)bus, (void)when;
    return false;
}

void bus_stop(struct bus *bus, nanos deadline, void (*stopped)(void *context), void *context)
{
    (void)deadline;
    if (bus->under_way != NULL) {
        now = later(now, bus->under_way->ended);
        scheduler_finish(bus->scheduler);
    }
    scheduler_stop(bus->scheduler, now);
    stopped(context);
}

void bus_destroy(struct bus *bus)
{
    simulation_destroy(bus->simulation);
    scheduler_destroy(bus->scheduler);
}

void lab_open(struct lab *lab, const char *state_dir, const char *profile_dir)
{
    assert_int_equal(uv_loop_init(&lab->loop), 0);
    lab->plant =
        plant_create(&lab->loop, &(struct config){"lab", state_dir, .profile_dir = profile_dir});
    const struct model *model = model_named("ezt-570i");
    lab->bus = plant_add_bus(
        lab->plant,
        &(struct line_config){"line", "/dev/ttyS0", .baud = model->baud, .parity = model->parity,
                              .gap = MILLISECONDS(model->pause_ms), .timeout = SECONDS(1)});
}

static void destroy(void *plant)
{
    plant_destroy(plant);
}

void lab_close(struct lab *lab)
{
    plant_stop(lab->plant, now, destroy, lab->plant);
    uv_run(&lab->loop, UV_RUN_DEFAULT);
    assert_int_equal(uv_loop_close(&lab->loop), 0);
}

struct chamber_config lab_chamber(const char *model, const char *name, uint8_t address)
{
    struct chamber_config config = {
        .address = address,
        .unit = address,
        .model = model_named(model),
        .type = model_named(model)->types,
        .equipment = {.loops = {channel_named("temperature", 'C')},
                      .loop_count = 1,
                      .events = {"chamber"},
                      .temperature_unit = 'C'},
        .poll_period = SECONDS(1),
    };
    snprintf(config.name, sizeof config.name, "%s", name);
    return config;
}

const struct chamber *lab_add(struct lab *lab, const char *name, uint8_t address)
{
    if (!line.has_controller[address]) {
        line.has_controller[address] = true;
        simulation_add(line.simulation, address, "ezt-570i", "");
        char command[32];
        snprintf(command, sizeof command, "%u still on", address);
        lab_tell(command);
    }
    struct chamber_config config = lab_chamber("ezt-570i", name, address);
    const struct chamber *chamber = plant_add_chamber(lab->bus, &config);
    for (nanos give_up_at = now + SECONDS(120); !chamber_is_online(chamber);) {
        assert_true(now < give_up_at);
        lab_run(lab, MILLISECONDS(100));
    }
    return chamber;
}

void lab_run(struct lab *lab, nanos duration)
{
    uv_run(&lab->loop, UV_RUN_NOWAIT);
    for (nanos until = now + duration; now < until;) {
        nanos wake_at = NEVER;
        struct exchange *exchange = scheduler_next(line.scheduler, now, &wake_at);
        if (exchange != NULL) {
            line.under_way = exchange;
            simulation_serve(line.simulation, exchange, now);
        }
        nanos ends_at = line.under_way != NULL ? line.under_way->ended : NEVER;
        now = later(now, earlier(until, earlier(wake_at, ends_at)));
        if (now >= ends_at) {
            line.under_way = NULL;
            scheduler_finish(line.scheduler);
        }
    }
}

void lab_stall(nanos duration)
{
    now += duration;
}

const char *lab_tell(const char *command)
{
    return simulation_command(line.simulation, command, now);
}
