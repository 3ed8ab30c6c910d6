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
        .observer = {.on_result = count_result},
    };
    for (size_t i = 0; i < shown->loop_count; i++) {
        struct site_loop *loop = &shown->loops[i];
        loop->name = config->equipment.loops[i].name;
        loop->value = loop_point(chamber, loop->name, "value");
        loop->setpoint = loop_point(chamber, loop->name, "setpoint");
    }
    chamber_observe(chamber, &shown->observer);
}

static double number_or_nan(const struct chamber *chamber, const struct point *point)
{
    struct value value = chamber_sample(chamber, point)->value;
    return chamber_is_online(chamber) && value.kind == VALUE_NUMBER ? value.number : (double)NAN;
}

void site_record(struct site *site, nanos now)
{
    for (size_t i = 0; i < site->chamber_count; i++) {
        struct site_chamber *shown = &site->chambers[i];
        for (size_t j = 0; j < shown->loop_count; j++) {
            struct site_loop *loop = &shown->loops[j];
            trend_record(&loop->trend, now - site->started,
                         number_or_nan(shown->chamber, loop->value),
                         number_or_nan(shown->chamber, loop->setpoint));
        }
    }
}
