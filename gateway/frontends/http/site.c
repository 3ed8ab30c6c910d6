#include "gateway/frontends/http/site.h"

#include <assert.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "gateway/base/memory.h"
#include "gateway/chamber/chamber.h"

struct site *site_create(const char *name, size_t buses, size_t chambers, nanos now)
{
    struct site *site = allocate(1, sizeof *site);
    site->name = name;
    site->started = now;
    site->buses = allocate(buses, sizeof *site->buses);
    site->chambers = allocate(chambers, sizeof *site->chambers);
    return site;
}

void site_destroy(struct site *site)
{
    for (size_t i = 0; i < site->chamber_count; i++) {
        chamber_unobserve(&site->chambers[i].observer);
        free(site->chambers[i].loops);
    }
    free(site->chambers);
    free(site->buses);
    free(site);
}

void site_add_bus(struct site *site, const struct line_config *line,
                  const struct bus_health *health)
{
    site->buses[site->bus_count++] = (struct site_bus){line, health};
}

static void count_result(struct chamber_observer *observer, struct chamber *chamber,
                         const struct result *result)
{
    (void)chamber;
    struct site_chamber *shown = CONTAINER_OF(observer, struct site_chamber, observer);
    (*(result->error == NULL ? &shown->good_requests : &shown->failed_requests))++;
}

/*
 * A good value is recorded for as long as it is good, so a slow line leaves no holes. Once it is
 * not, what was recorded since its last reading is erased, so the gap begins at that reading.
 */
static double follow(const struct site_chamber *shown, struct site_loop *loop,
                     enum trend_series series)
{
    const struct sample *sample = chamber_sample(shown->chamber, loop->points[series]);
    bool is_good = sample->value.kind == VALUE_NUMBER;
    if (loop->was_good[series] && !is_good) {
        trend_erase_after(&loop->trend, series, sample->read_at - shown->started);
    }
    loop->was_good[series] = is_good;
    return is_good ? sample->value.number : (double)NAN;
}

static void record(struct site_chamber *shown, nanos when)
{
    shown->recorded_at = later(shown->recorded_at, when);
    for (size_t i = 0; i < shown->loop_count; i++) {
        struct site_loop *loop = &shown->loops[i];
        double value = follow(shown, loop, TREND_VALUE);
        double setpoint = follow(shown, loop, TREND_SETPOINT);
        trend_record(&loop->trend, shown->recorded_at - shown->started, value, setpoint);
    }
}

/* Records a change at the time of its reading, however soon the next one follows. */
static void on_samples(struct chamber_observer *observer, struct chamber *chamber,
                       const struct changes *changes)
{
    nanos read_at = LONG_AGO;
    for (size_t i = 0; i < changes->count; i++) {
        read_at = later(read_at, chamber_sample(chamber, changes->points[i])->read_at);
    }
    record(CONTAINER_OF(observer, struct site_chamber, observer), read_at);
}

static const struct point *loop_point(const struct chamber *chamber, const char *loop,
                                      const char *leaf)
{
    char path[PATH_SIZE];
    snprintf(path, sizeof path, "loops/%s/%s", loop, leaf);
    const struct point *point = point_map_find(chamber_points(chamber), path);
    assert(point != NULL); /* every model's loops have a value and a set point */
    return point;
}

void site_add_chamber(struct site *site, struct chamber *chamber)
{
    const struct chamber_config *config = chamber_config(chamber);
    struct site_chamber *shown = &site->chambers[site->chamber_count++];
    *shown = (struct site_chamber){
        .chamber = chamber,
        .name = config->name,
        .bus = site->buses[site->bus_count - 1].line->name,
        .loops = allocate(config->equipment.loop_count, sizeof *shown->loops),
        .loop_count = config->equipment.loop_count,
        .started = site->started,
        .recorded_at = site->started,
        .observer = {.on_samples = on_samples, .on_result = count_result},
    };
    for (size_t i = 0; i < shown->loop_count; i++) {
        struct site_loop *loop = &shown->loops[i];
        loop->name = config->equipment.loops[i].name;
        loop->points[TREND_VALUE] = loop_point(chamber, loop->name, "value");
        loop->points[TREND_SETPOINT] = loop_point(chamber, loop->name, "setpoint");
    }
    chamber_observe(chamber, &shown->observer);
}

void site_record(struct site *site, nanos now)
{
    for (size_t i = 0; i < site->chamber_count; i++) {
        chamber_catch_up(site->chambers[i].chamber, now);
        record(&site->chambers[i], now);
    }
}
